import type { IncomingMessage } from "node:http";
import type { Replica } from "@nic/replica";
import type { Mesh } from "@nic/transport-ws";
import { Hono } from "hono";
import { CALL_ROUTE, CREDENTIAL_HEADER, TICKET_HEADER } from "../../api/calls.js";
import { bufferOf } from "../../api/json.js";
import { APPROVALS_ROUTE, MEMBERS_ROUTE } from "../../api/members.js";
import type { StatusReport } from "../../api/status.js";
import { keyNeeded, type SignedCallHandler } from "../../store/signed-call-handler.js";
import type { Store } from "../../store/store.js";
import { conditionsOf, isNotModified } from "./conditions.js";
import { ACTIVITY_ROUTE, addDashboardRoutes } from "./dashboard-routes.js";
import { refusalOf, WATCH_ROUTE } from "./event-stream.js";
import { isOutOfDescriptors } from "./file-descriptors.js";
import { checkOpenRequest, checkRequest, type Guard } from "./guard.js";
import { KEY_ROUTE } from "./key-path.js";
import { answerKey } from "./key-requests.js";
import { addKeyRoutes } from "./key-routes.js";
import { addLeaseRoutes } from "./lease-routes.js";
import { addLockRoutes } from "./lock-routes.js";
import { Problem } from "./problem.js";
import { disconnectSignalOf, json, jsonText, notModified, problemOf } from "./replies.js";
import { checkWriteHeaders } from "./request-options.js";
import type { Routes } from "./router.js";
import { reportStatus } from "./status.js";
import { checkJsonCost, Uploads } from "./uploads.js";
import { addWatchRoute } from "./watch-route.js";

/** What the routes serve. */
export interface Backend {
  readonly store: Store;
  readonly signedCalls: SignedCallHandler;
  readonly guard: Guard;
  readonly replica: Replica;
  readonly mesh: Pick<Mesh, "status">;
  /** The fields of the status that neither the replica nor the mesh has. */
  readonly moreStatus?: () => Pick<StatusReport, "fastPath" | "blocks">;
  /** Hears of each error that is our own fault. */
  readonly onBug: (error: Error) => void;
  /** Adds further routes, which stand behind the same guard. One for `/` takes the place of the page's. */
  readonly addRoutes?: (routes: Routes, uploads: Uploads) => void;
}

/** What shows no data, and so needs no client key. */
const KEYLESS_PATHS = ["/v1/status", "/v1/cluster", ACTIVITY_ROUTE, MEMBERS_ROUTE, APPROVALS_ROUTE];

function isRead({ method }: IncomingMessage): boolean {
  return method === "GET" || method === "HEAD";
}

/** The HTTP API. */
export function createRoutes(backend: Backend): Routes {
  const { store, signedCalls, guard, replica, mesh, moreStatus, onBug, addRoutes } = backend;
  const routes: Routes = new Hono();
  const uploads = new Uploads();
  const guardWithKeys = { ...guard, localOnly: false };

  function admit(incoming: IncomingMessage, path: string): void {
    const isData = path.startsWith("/v1/") && !KEYLESS_PATHS.includes(path);
    if (!signedCalls.wantsKeys) {
      checkOpenRequest(guard, incoming, path, isData);
      return;
    }
    checkRequest(guardWithKeys, incoming, path);
    if (isData && path !== CALL_ROUTE) throw keyNeeded();
  }

  function explain(error: Error): Problem {
    const problem = problemOf(error);
    if (!problem) onBug(error);
    return problem ?? new Problem("internal", "An internal error. A write may have been applied.");
  }

  async function readCall(incoming: IncomingMessage): Promise<Uint8Array> {
    checkWriteHeaders(incoming);
    const body = await uploads.read(incoming);
    // What gives JSON its structure is ASCII, and Latin-1 is the quickest to decode.
    checkJsonCost(bufferOf(body).toString("latin1"), "call");
    return body;
  }

  routes.answerKey = async (incoming, encodedKey) => {
    try {
      admit(incoming, KEY_ROUTE);
      const { epoch } = store;
      const answer = await answerKey(store, uploads, incoming, encodedKey);
      if (epoch !== store.epoch && isRead(incoming)) admit(incoming, KEY_ROUTE);
      return answer;
    } catch (error) {
      return explain(error as Error);
    }
  };
  routes.use(async ({ env: { incoming }, req: { path } }, next) => {
    admit(incoming, path);
    const { epoch } = store;
    await next();
    // A read may be what shows this replica that the cluster now has client keys. A watch looks out for that itself.
    if (epoch !== store.epoch && isRead(incoming) && path !== WATCH_ROUTE) admit(incoming, path);
  });
  routes.use(async (context, next) => {
    const { incoming } = context.env;
    const conditions = isRead(incoming) ? conditionsOf(incoming) : undefined;
    await next();
    // An error comes before the conditions. A watch has begun by now, so it looks at them itself.
    if (!conditions || !context.res.ok || context.req.path === WATCH_ROUTE || !isNotModified(conditions)) return;
    // Hono would copy the headers of a response that is still set.
    context.res = undefined;
    context.res = notModified();
  });
  routes.post(CALL_ROUTE, async ({ env: { incoming, outgoing } }) => {
    if (signedCalls.wantsKeys) outgoing.setHeader(TICKET_HEADER, signedCalls.ticket());
    const credential = incoming.headers[CREDENTIAL_HEADER]?.toString();
    return jsonText(await signedCalls.answer(credential, () => readCall(incoming), disconnectSignalOf(outgoing)));
  });
  addKeyRoutes(routes, store, uploads);
  addLeaseRoutes(routes, store, uploads);
  addLockRoutes(routes, store, uploads);
  addWatchRoute(routes, store, (incoming) => admit(incoming, WATCH_ROUTE), onBug);
  routes.get("/v1/status", () => json({ ...reportStatus(replica, mesh), ...moreStatus?.() }));
  routes.get("/healthz", () => json({ alive: true }));
  routes.get("/readyz", () => {
    if (replica.status().ready) return json({ ready: true });
    throw new Problem("unavailable", "This replica cannot commit now. /v1/status shows which members it reaches.");
  });
  addRoutes?.(routes, uploads);
  addDashboardRoutes(routes, replica);

  for (const path of new Set(routes.routes.filter(({ method }) => method !== "ALL").map((route) => route.path))) {
    const methods = routes.routes.filter((route) => route.path === path).map((route) => route.method);
    const allow = [...new Set(methods), ...(methods.includes("GET") ? ["HEAD"] : [])].sort().join(", ");
    routes.all(path, () => new Problem("wrong-method", `This path takes ${allow}.`, { allow }).toResponse());
  }
  routes.notFound(() => new Problem("no-such-route", `No such path. Keys are at ${KEY_ROUTE}{key}.`).toResponse());
  routes.onError((error, { env: { incoming } }) => {
    // A 503 promises that nothing was applied, which is certain only of a read.
    const mayRetry = isOutOfDescriptors(error) && isRead(incoming);
    const problem = mayRetry ? new Problem("overloaded", "This replica is out of file descriptors.") : explain(error);
    return refusalOf(problem, incoming);
  });
  return routes;
}
