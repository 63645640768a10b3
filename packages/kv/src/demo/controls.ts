import type { IncomingMessage } from "node:http";
import { Hono } from "hono";
import { DEMO } from "../api/defaults.js";
import { reasonOf, UsageError } from "../api/errors.js";
import { INERT_HEADERS, Problem } from "../server/http/problem.js";
import { disconnectSignalOf, json, problemOf } from "../server/http/replies.js";
import type { Routes } from "../server/http/router.js";
import { Uploads } from "../server/http/uploads.js";
import { parseDemoCommand } from "./commands.js";
import { httpRequest } from "./http-request.js";
import type { InteractiveDemo } from "./interactive.js";

/** What the page asks of a replica. */
const RELAYED = [
  ["GET", "/v1/activity"],
  ["GET", "/v1/cluster"],
  ["GET", "/v1/kv"],
  ["POST", "/v1/txn"],
] as const;

/**
 * The routes of the demo's own port, at `origin`. They outlive every replica, so a page can restart the one that served
 * it, and meanwhile look through another.
 */
export function createControls(demo: InteractiveDemo, origin: string): Routes {
  const routes: Routes = new Hono();
  const uploads = new Uploads();
  const pages = (): string[] =>
    demo.cluster.ports.flatMap((port) =>
      [DEMO.host, "localhost"].map((host) => new URL(`http://${host}:${port}`).origin),
    );

  routes.use(({ env: { incoming, outgoing } }, next) => {
    outgoing.setHeader("access-control-allow-origin", callerOf(incoming, origin, pages()));
    return next();
  });
  routes.get("/state", () => json(demo.story.state));
  routes.post("/command", async ({ env: { incoming } }) => {
    await demo.perform(parseDemoCommand(Buffer.from(await uploads.read(incoming)).toString(), demo.names));
    return json(demo.story.state);
  });
  for (const [method, path] of RELAYED) {
    routes.on(method, `/:name${path}`, async ({ env: { incoming, outgoing }, req }) => {
      const replica = demo.cluster.replicas.find(({ name }) => name === req.param("name"));
      if (!replica) throw new Problem("no-such-route", "The demo has no such replica.");
      const { name, child } = replica;
      const body = method === "POST" ? await uploads.read(incoming) : undefined;
      const url = `${child.endpoint}${path}${new URL(req.url).search}`;
      const { status, text } = await httpRequest(url, { method, body, signal: disconnectSignalOf(outgoing) }).catch(
        (error) => {
          throw new Problem("outcome-unknown", `${name} does not answer: ${reasonOf(error)}.`);
        },
      );
      return new Response(text, { status, headers: { ...INERT_HEADERS, "content-type": "application/json" } });
    });
  }
  routes.notFound(() => new Problem("no-such-route", "No such path.").toResponse());
  routes.onError((error) => {
    const problem =
      problemOf(error) ?? new Problem(error instanceof UsageError ? "bad-request" : "internal", error.message);
    return problem.toResponse();
  });
  return routes;
}

/** The origin of the page that asks. Throws a `Problem` unless that is one of `pages`. */
function callerOf({ headers }: IncomingMessage, origin: string, pages: readonly string[]): string {
  // A domain that was pointed at this address shows in `Host`, and any other site's page in `Origin`.
  if (`http://${headers.host}` !== origin) throw new Problem("unknown-host", `The demo answers only at ${origin}.`);
  if (headers.origin === undefined || !pages.includes(headers.origin)) {
    throw new Problem("cross-origin", `Only the page of a demo replica may use this port. Open ${pages[0]}.`);
  }
  return headers.origin;
}
