import type { IncomingMessage } from "node:http";
import { type Replica, ReplicaError, type StateView } from "@nic/replica";
import type { Mesh } from "@nic/transport-ws";
import { Hono } from "hono";
import type { Command, Outcome } from "../store/commands.js";
import { type Entry, readEntry } from "../store/records.js";
import { decodeKey, KEY_ROUTE } from "./key-path.js";
import { INERT_HEADERS, Problem } from "./problem.js";
import { checkWriteOptions, consistencyOf } from "./request-options.js";
import { reportStatus } from "./status.js";
import { Uploads } from "./uploads.js";

/** What the server hands to the routes with each request. */
export interface Bindings {
  readonly incoming: IncomingMessage;
  /** The rest of the path after `KEY_ROUTE`, untouched. The routes' own URL lacks it. */
  readonly encodedKey: string;
}

export type Routes = Hono<{ Bindings: Bindings }>;

/** What the routes serve. */
export interface Backend {
  readonly replica: Replica<Outcome>;
  readonly mesh: Pick<Mesh, "status">;
  /** Hears of each error that is our own fault. */
  readonly onBug: (error: Error) => void;
}

/** The HTTP API. */
export function createRoutes({ replica, mesh, onBug }: Backend): Routes {
  const routes: Routes = new Hono();
  const uploads = new Uploads();

  async function write(command: Command): Promise<Response> {
    const outcome = await replica.submit(command);
    if (outcome.kind === "missing") throw noSuchKey();
    if (outcome.kind === "invalid") throw new Error("The state machine refused a command that the routes had passed.");
    return json({ revision: outcome.revision }, command.op === "put" ? etag(outcome.revision) : {});
  }

  routes.put(KEY_ROUTE, async ({ env }) => {
    const key = decodeKey(env.encodedKey);
    checkWriteOptions(env.incoming);
    return write({ op: "put", key, value: await uploads.read(env.incoming) });
  });

  routes.delete(KEY_ROUTE, ({ env }) => {
    const key = decodeKey(env.encodedKey);
    checkWriteOptions(env.incoming);
    return write({ op: "delete", key });
  });

  routes.get(KEY_ROUTE, async ({ env }) => {
    const key = decodeKey(env.encodedKey);
    const query = (state: StateView): Entry | undefined => readEntry(state, key);
    const entry = consistencyOf(env.incoming) === "local" ? replica.readLocal(query) : await replica.read(query);
    if (!entry) throw noSuchKey();
    // The length is spelled out so that HEAD has it too.
    const content = { "content-type": "application/octet-stream", "content-length": String(entry.value.length) };
    return new Response(entry.value, { headers: { ...INERT_HEADERS, ...content, ...etag(entry.revision) } });
  });

  routes.get("/v1/status", () => json(reportStatus(replica, mesh)));
  routes.get("/healthz", () => json({ alive: true }));
  routes.get("/readyz", () => {
    if (replica.status().ready) return json({ ready: true });
    throw new Problem("unavailable", "This replica cannot commit now. /v1/status shows which members it reaches.");
  });

  for (const path of new Set(routes.routes.map((route) => route.path))) {
    const methods = routes.routes.filter((route) => route.path === path).map((route) => route.method);
    const allow = [...methods, ...(methods.includes("GET") ? ["HEAD"] : [])].sort().join(", ");
    routes.all(path, () => new Problem("wrong-method", `This path takes ${allow}.`, { allow }).toResponse());
  }
  routes.notFound(() => new Problem("no-such-route", `No such path. Keys are at ${KEY_ROUTE}{key}.`).toResponse());
  routes.onError((error) => {
    const problem = problemOf(error);
    if (!problem) onBug(error);
    return (problem ?? new Problem("internal", "An internal error. A write may have been applied.")).toResponse();
  });
  return routes;
}

function problemOf(error: Error): Problem | undefined {
  if (error instanceof Problem) return error;
  if (!(error instanceof ReplicaError)) return undefined;
  // 503 promises that nothing was applied, so a code gets it by being listed here and never by default.
  switch (error.code) {
    case "OUTCOME_UNKNOWN":
      return new Problem("outcome-unknown", error.message);
    case "OVERLOADED":
      return new Problem("overloaded", error.message);
    case "UNAVAILABLE":
    case "CLOSED":
      return new Problem("unavailable", error.message);
    case "STORAGE_FAILED":
    case "MACHINE_FAILED":
      return new Problem("unavailable", "This replica has halted. Its log says why.");
    default:
      return undefined;
  }
}

function noSuchKey(): Problem {
  return new Problem("no-such-key", "There is no such key.");
}

function etag(revision: number): Record<string, string> {
  return { etag: `"${revision}"` };
}

function json(body: unknown, headers: Record<string, string> = {}): Response {
  return new Response(`${JSON.stringify(body)}\n`, {
    headers: { ...INERT_HEADERS, "content-type": "application/json", ...headers },
  });
}
