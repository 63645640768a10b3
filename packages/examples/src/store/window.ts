import type { StateView } from "@nic/replica";
import { bufferOf, fromJson } from "../wire/json.js";
import type { Retention } from "./limits.js";
import { type Draft, type Head, keyIn, Table, writeJson } from "./records.js";

// S4: the latest first answers, each under a digest that covers an id and the whole of its command. A faulty member
// that puts other bytes under the same id therefore makes another record, and cannot take this one's place.

const SIZE_BYTES = 4;
/** A mark moves in steps of this share of the window, so that replicas a few writes apart give the same one. */
const MARK_STEPS = 128;

/** The answer that was recorded under `digest`, and its size. */
export function recall<T>(state: StateView, digest: string): { readonly answer: T; readonly size: number } | undefined {
  const record = state.get(answerKey(digest));
  return record && { answer: fromJson(bufferOf(record).toString()) as T, size: record.length };
}

/** Records an answer under a digest that has none, and drops the oldest ones to make room. */
export function remember({ state, head, retention }: Draft, digest: string, answer: unknown): void {
  const key = answerKey(digest);
  const size = writeJson(state, key, answer);
  const order = Buffer.concat([Buffer.alloc(SIZE_BYTES), key]);
  order.writeUInt32BE(size);
  state.put(keyIn(Table.answerOrder, head.windowEnd++), order);
  head.windowBytes += size;

  while (head.windowEnd - head.windowStart > retention.window.count || head.windowBytes > retention.window.bytes) {
    const position = keyIn(Table.answerOrder, head.windowStart++);
    const oldest = state.get(position);
    if (!oldest) throw new Error("The window of answers has a gap.");
    head.windowBytes -= bufferOf(oldest).readUInt32BE();
    state.delete(oldest.subarray(SIZE_BYTES));
    state.delete(position);
  }
}

/** A recent position in the window, for a client to name in its next requests. */
export function markOf(head: Head, { window }: Retention): number {
  const step = Math.ceil(window.count / MARK_STEPS);
  const rounded = head.windowEnd - (head.windowEnd % step);
  // Large answers can make the window so short that a rounded mark would be about to leave it.
  return rounded - head.windowStart >= (head.windowEnd - head.windowStart) / 2 ? rounded : head.windowEnd;
}

/**
 * Whether a request that names the position `since` and has no record is surely new. Had it been applied, its record
 * would stand at `since` or later, and so would still be here. That makes a replay fail however late it comes.
 */
export function covers(head: Head, since: number): boolean {
  return head.windowStart <= since && since <= head.windowEnd;
}

function answerKey(digest: string): Uint8Array {
  return Buffer.concat([Uint8Array.of(Table.answers), Buffer.from(digest, "hex")]);
}
