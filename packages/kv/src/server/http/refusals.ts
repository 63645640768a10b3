import type { IncomingMessage, ServerResponse } from "node:http";
import type { Clock } from "@nic/core";
import { Problem } from "./problem.js";
import { discardRest } from "./uploads.js";

/** How fast the bodies of refused writes are read and thrown away, on all connections together. */
export const DISCARD_BYTES_PER_MS = 32 * 1024;
/** What a refusal counts for on top of its body. */
const REFUSAL_BYTES = 16 * 1024;
/** A connection that would have to wait for longer is closed after this time, with its body unread. */
export const MAX_HOLD_MS = 10_000;

const { status, headers, body } = new Problem("overloaded", "Too many writes wait at this replica. Try again later.");
const HEADERS = { ...headers, "content-length": Buffer.byteLength(body) };

/**
 * Answers the writes that were not admitted. The whole answer leaves at once, but the connection then waits for its
 * turn before the body is discarded and its next request is served. So callers that retry without a pause are slowed
 * down by TCP, and refusing them takes a bounded share of the replica's time.
 */
export class Refusals {
  /** When the refusals so far will have had their turns. */
  private freeAt = Number.NEGATIVE_INFINITY;

  constructor(private readonly clock: Clock) {}

  /** `awaitsContinue` says that the caller has not been asked for its body, which therefore may never come. */
  refuse(incoming: IncomingMessage, outgoing: ServerResponse, awaitsContinue: boolean): void {
    if (awaitsContinue) {
      outgoing.writeHead(status, { ...HEADERS, connection: "close" }).end(body);
      return;
    }
    const now = this.clock.now();
    const holdMs = Math.max(0, this.freeAt - now);
    const closes = holdMs > MAX_HOLD_MS;
    const bytes = REFUSAL_BYTES + (Number(incoming.headers["content-length"]) || 0);
    if (!closes) this.freeAt = now + holdMs + bytes / DISCARD_BYTES_PER_MS;
    outgoing.writeHead(status, closes ? { ...HEADERS, connection: "close" } : HEADERS).write(body);

    const finish = async (): Promise<void> => {
      if (!closes) await discardRest(incoming);
      if (incoming.complete) outgoing.end();
      else outgoing.destroy();
    };
    // The answer ends only then, and Node gives the next request no socket until it has.
    outgoing.once("close", this.clock.schedule(Math.min(holdMs, MAX_HOLD_MS), finish));
  }
}
