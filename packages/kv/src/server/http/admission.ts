import type { IncomingMessage } from "node:http";
import type { Clock } from "@nic/core";
import { CALL_ROUTE } from "../../api/calls.js";
import { mayWaitInQueue } from "./lock-routes.js";
import { declaresTooMuch } from "./uploads.js";

const MIB = 1024 * 1024;

/** What the large bodies of all unanswered writes may declare together. */
export const MAX_ADMITTED_BYTES = 32 * MIB;
/** The lower limits that hold while a write has waited for `SLOW_MS`. A burst that is served sooner is not refused. */
export const WHILE_SLOW = { requests: 1024, bytes: 8 * MIB } as const;
export const SLOW_MS = 1000;
/** A body up to this size counts as no bytes, so large writes cannot keep small ones out. */
const SMALL_BYTES = 16 * 1024;
const REVIEW_MS = 100;

/** Decides from its headers alone whether the replica has room for a write. */
export class Admission {
  /** Oldest first. */
  private readonly admitted = new Map<IncomingMessage, { readonly bytes: number; readonly at: number }>();
  private bytes = 0;
  private isSlow = false;
  private reviewedAt = Number.NEGATIVE_INFINITY;

  constructor(private readonly clock: Pick<Clock, "now">) {}

  /** Whether `request` may go on. If so, it counts against the limits until it is released. */
  admit(request: IncomingMessage): boolean {
    const { method, url, headers } = request;
    if ((method !== "PUT" && method !== "DELETE" && method !== "POST") || declaresTooMuch(request)) return true;
    const declared = Number(headers["content-length"]);
    const bytes = declared > SMALL_BYTES ? declared : 0;
    // Such a call may be a read or a watch, which waits by design, as does a request for a lock. Both have limits.
    if (bytes === 0 && (url === CALL_ROUTE || mayWaitInQueue(url))) return true;

    const now = this.clock.now();
    if (now - this.reviewedAt >= REVIEW_MS) this.review(now);
    if (this.isSlow && this.admitted.size >= WHILE_SLOW.requests) return false;
    if (bytes > 0 && this.bytes + bytes > (this.isSlow ? WHILE_SLOW.bytes : MAX_ADMITTED_BYTES)) return false;
    this.admitted.set(request, { bytes, at: now });
    this.bytes += bytes;
    return true;
  }

  release(request: IncomingMessage): void {
    this.bytes -= this.admitted.get(request)?.bytes ?? 0;
    this.admitted.delete(request);
  }

  /** A slow sender gives up its room, or headers alone could keep others out. `Uploads` limits what it has sent. */
  private review(now: number): void {
    this.reviewedAt = now;
    this.isSlow = false;
    for (const [request, { at }] of this.admitted) {
      if (now - at < SLOW_MS) return;
      if (request.complete) this.isSlow = true;
      else this.release(request);
    }
  }
}
