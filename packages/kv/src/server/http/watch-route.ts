import type { IncomingMessage, ServerResponse } from "node:http";
import { setImmediate as nextTurn } from "node:timers/promises";
import { RESPONSE_ALREADY_SENT } from "@hono/node-server/utils/response";
import { documentOf } from "../../api/documents.js";
import type { AnswerOf, Change } from "../../api/outcomes.js";
import { printable } from "../../output/terminal.js";
import type { Store } from "../../store/store.js";
import { Backlog } from "./backlog.js";
import { conditionsOf, isNotModified } from "./conditions.js";
import { errorEventOf, positionOf, STREAM_HEADERS, WATCH_ROUTE } from "./event-stream.js";
import { Problem } from "./problem.js";
import { disconnectSignalOf, notModified, problemOf } from "./replies.js";
import { parametersOf, prefixOf, wholeNumber } from "./request-options.js";
import type { Routes } from "./router.js";

const MAX_WATCHES = 1024;
/** What all watchers together may leave unread. Past it, the one that has been stuck longest is cut off. */
const MAX_UNREAD_BYTES = 64 * 1024 * 1024;
/** Well within the time after which proxies drop a quiet connection. */
const HEARTBEAT_MS = 15_000;
const MAX_REVISION = Number.MAX_SAFE_INTEGER - 1;

/** Adds `GET /v1/watch`. `admit` throws if the caller may no longer read. */
export function addWatchRoute(
  routes: Routes,
  store: Store,
  admit: (incoming: IncomingMessage) => void,
  onBug: (error: Error) => void,
): void {
  const backlog = new Backlog(MAX_UNREAD_BYTES);
  let watches = 0;

  async function follow(outgoing: ServerResponse, prefix: string, from: number): Promise<void> {
    const left = disconnectSignalOf(outgoing);
    try {
      for (let next = from, admittedIn = store.epoch; !left.aborted; ) {
        const page = await store.changes(prefix, next, HEARTBEAT_MS, left);
        if (admittedIn !== store.epoch) admit(outgoing.req);
        admittedIn = store.epoch;
        if (page.kind === "compacted") throw compacted(page);
        next = page.through + 1;
        // Without an event, the reader's position still moves past the changes to other keys.
        await send(outgoing, page.changes.map(eventOf).join("") || positionOf(page.through), backlog);
      }
    } catch (error) {
      const problem = problemOf(error);
      if (problem) outgoing.write(errorEventOf(problem));
      else onBug(error as Error);
    }
    outgoing.end();
  }

  routes.get(WATCH_ROUTE, async ({ env: { incoming, outgoing } }) => {
    const parameters = parametersOf(incoming, ["prefix", "from"]);
    const prefix = prefixOf(parameters, "prefix");
    const asked = wholeNumber('parameter "from"', parameters.get("from"), 0, MAX_REVISION);
    const seen = wholeNumber("header Last-Event-ID", incoming.headers["last-event-id"]?.toString(), 0, MAX_REVISION);
    // A browser reconnects to the same URL, so the header has to win.
    const from = seen === undefined ? (asked ?? (await store.query<"head">({ op: "head" })).revision + 1) : seen + 1;

    const first = await store.changes(prefix, from, 0);
    admit(incoming);
    if (first.kind === "compacted") throw compacted(first);
    if (isNotModified(conditionsOf(incoming))) return notModified();
    if (incoming.method === "HEAD") return new Response(null, { headers: STREAM_HEADERS });
    if (watches >= MAX_WATCHES) throw new Problem("overloaded", `This replica already serves ${MAX_WATCHES} watches.`);
    watches++;
    // A reader that reconnects before its first event resumes here. One that asked for the whole history asks again.
    const position = seen === undefined && asked !== undefined && asked <= 1 ? "" : positionOf(from - 1);
    outgoing.writeHead(200, STREAM_HEADERS).write(`${position}: from revision ${Math.max(from, 1)}\n\n`);
    void follow(outgoing, prefix, from).finally(() => watches--);
    return RESPONSE_ALREADY_SENT;
  });
}

/** JSON has no line breaks, so a key or a value cannot pass for a field of the stream. */
function eventOf(change: Change): string {
  return `id: ${change.revision}\ndata: ${printable(JSON.stringify(documentOf(change)))}\n\n`;
}

function compacted({ oldest }: AnswerOf<"compacted">): Problem {
  const advice = "List the keys again, and watch from the revision after the list's.";
  const cause = "The revision to go on from is older than that, or from before a restore.";
  return new Problem("compacted", `The history now starts at revision ${oldest}. ${cause} ${advice}`);
}

/** Resolves when the reader can take more, or is gone. */
async function send(outgoing: ServerResponse, text: string, backlog: Backlog): Promise<void> {
  const chunk = Buffer.from(text);
  if (!outgoing.destroyed && !outgoing.write(chunk)) {
    backlog.add(outgoing, chunk.length);
    await new Promise<void>((resolve) => {
      const done = (): void => {
        outgoing.off("drain", done).off("close", done);
        resolve();
      };
      outgoing.on("drain", done).on("close", done);
    });
    backlog.release(outgoing);
  }
  // A fast reader far back in the history would otherwise keep the event loop to itself.
  await nextTurn();
}
