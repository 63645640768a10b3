import type { IncomingMessage } from "node:http";
import { finished } from "node:stream/promises";
import { MAX_CALL_ITEMS } from "../../api/calls.js";
import { measureJson } from "../../api/json-cost.js";
import { MAX_JSON_BYTES, MAX_VALUE_BYTES, MAX_WRITE_BYTES } from "../../api/limits.js";
import { Problem } from "./problem.js";
import { TurnQueue } from "./turn-queue.js";

/** The memory for all the values that are still arriving. Once one is whole, the replica's own limits take over. */
export const MAX_UPLOAD_BYTES = 64 * MAX_VALUE_BYTES;

const DISCARD_MS = 1000;
/** How much of a body takes as long to check and submit as a small write does. */
const BYTES_PER_WORK = { value: 32 * 1024, json: 1024 } as const;
/** A buffer grows at once to the size that the request declares, if it has sent at least this share of that. */
const TRUSTED_SHARE = 1 / 4;
const ONLY_CHUNKED = /^[ \t,]*chunked[ \t,]*$/i;
const NOTHING = new Uint8Array(0);

function limitOf({ method }: IncomingMessage): number {
  return method === "POST" ? MAX_JSON_BYTES : MAX_VALUE_BYTES;
}

/** Whether a body follows the headers. */
export function declaresBody({ headers }: IncomingMessage): boolean {
  return headers["transfer-encoding"] !== undefined || Number(headers["content-length"]) > 0;
}

/** Whether a request says in advance that its body is too large. */
export function declaresTooMuch(request: IncomingMessage): boolean {
  return Number(request.headers["content-length"]) > limitOf(request);
}

/**
 * Throws away the rest of a refused body, for a bounded time. Many clients send all of it before they read anything,
 * and if we hung up first they would see a broken connection in place of the reason.
 */
export async function discardRest(request: IncomingMessage): Promise<void> {
  const neverComing = request.headers.expect !== undefined && declaresTooMuch(request);
  if (request.complete || neverComing) return;
  // The answer goes out all the same if time runs out or the client leaves.
  await finished(request.resume(), { signal: AbortSignal.timeout(DISCARD_MS) }).catch(() => undefined);
}

/** Reads request bodies, within a limit for each and a limit for all of them together. */
export class Uploads {
  private heldBytes = 0;
  private readonly turns = new TurnQueue();

  /**
   * The whole body, in a turn of the event loop that has room for the work on it. It rejects with a `Problem` at the
   * first byte too many, and keeps nothing that comes after.
   */
  read(request: IncomingMessage): Promise<Uint8Array> {
    if (declaresTooMuch(request)) return Promise.reject(tooLarge(request));
    // Node takes the chunks apart, and would pass on what is in them still encoded.
    const codings = request.headers["transfer-encoding"];
    if (codings && !ONLY_CHUNKED.test(codings)) {
      const detail = "The only Transfer-Encoding that is supported is chunked. Nothing was written.";
      return Promise.reject(new Problem("unsupported", detail));
    }
    return new Promise((resolve, reject) => {
      // One growing buffer: a list of chunks would cost far more than their bytes if they came one byte at a time.
      let buffer: Uint8Array = NOTHING;
      let length = 0;
      const declared = Number(request.headers["content-length"]);

      const settle = (problem?: Problem): void => {
        request.off("data", onData).off("end", settle).off("close", onClose);
        const release = (): void => {
          this.heldBytes -= buffer.length;
          if (problem) reject(problem);
          else resolve(length === buffer.length ? buffer : buffer.subarray(0, length));
        };
        const turn = problem ? undefined : this.turns.enter(workOf(request, length));
        if (turn) void turn.then(release);
        else release();
      };
      const onClose = (): void => settle(new Problem("bad-request", "The connection closed before the value ended."));
      const onData = (chunk: Uint8Array): void => {
        const needed = length + chunk.length;
        if (needed > buffer.length) {
          const wanted = needed >= declared * TRUSTED_SHARE ? declared : 2 * buffer.length;
          const size = Math.min(limitOf(request), Math.max(needed, wanted));
          const full = this.heldBytes + size - buffer.length > MAX_UPLOAD_BYTES;
          if (needed > size || full) {
            settle(
              needed > size ? tooLarge(request) : new Problem("overloaded", "Too many values are arriving at once."),
            );
            return;
          }
          this.heldBytes += size - buffer.length;
          const grown = Buffer.allocUnsafe(size);
          grown.set(buffer);
          buffer = grown;
        }
        buffer.set(chunk, length);
        length = needed;
      };
      request.on("data", onData).on("end", settle).on("close", onClose);
    });
  }
}

function workOf({ method }: IncomingMessage, bytes: number): number {
  return 1 + bytes / (method === "POST" ? BYTES_PER_WORK.json : BYTES_PER_WORK.value);
}

function tooLarge(request: IncomingMessage): Problem {
  const what = request.method === "POST" ? "body" : "value";
  return new Problem("value-too-large", `A ${what} may take up to ${limitOf(request)} bytes.`);
}

/**
 * The most list items and fields in a body, all levels together. A valid transaction has fewer than 2,000. A call of
 * the client has up to 6 for every 65 bytes that its writes may weigh.
 */
const MAX_JSON_ITEMS = { transaction: 8192, call: MAX_CALL_ITEMS } as const;
/** Enough for an escape in place of every character of the largest write, in base64. */
const MAX_BLANKS_AND_ESCAPES = 2 * MAX_WRITE_BYTES;

/** Throws a `Problem` if the body `text` would be costly to parse. */
export function checkJsonCost(text: string, what: keyof typeof MAX_JSON_ITEMS): void {
  const most = MAX_JSON_ITEMS[what];
  if (text.length <= most) return;
  const { items, blanksAndEscapes } = measureJson(text, most, MAX_BLANKS_AND_ESCAPES);
  if (items > most) throw new Problem("bad-request", `The ${what} has or nests more than ${most} items and fields.`);
  if (blanksAndEscapes > MAX_BLANKS_AND_ESCAPES) {
    throw new Problem("value-too-large", `The ${what} has more than ${MAX_BLANKS_AND_ESCAPES} blanks and escapes.`);
  }
}
