import type { StateView } from "@nic/replica";
import { bufferOf, fromJson, toJson } from "../api/json.js";
import type { Retention } from "../api/limits.js";
import { Work } from "./budget.js";
import { type Draft, type Head, keyIn, mostDropped, Table } from "./records.js";

// The first answer to each recent write, so that a retry gets it again and is not applied twice (S4). Each is under a
// digest that covers an id and the whole of its command. A faulty member that puts other bytes under the same id
// therefore makes another record, and cannot take this one's place.

const SIZE_BYTES = 4;
/** An answer is stored in pieces, because escapes in its keys can make it larger than a record of the state may be. */
const PIECE_BYTES = 2 * 1024 * 1024;
/** A mark moves in steps of this share of the window, so that replicas a few writes apart give the same one. */
const MARK_STEPS = 128;

/** The answer that was recorded under `digest`, and its size. */
export function recall<T>(state: StateView, digest: string): { readonly answer: T; readonly size: number } | undefined {
  const name = Buffer.from(digest, "hex");
  const pieces: Uint8Array[] = [];
  for (let piece = state.get(pieceKey(name, 0)); piece; piece = state.get(pieceKey(name, pieces.length))) {
    pieces.push(piece);
  }
  if (pieces.length === 0) return undefined;
  const record = Buffer.concat(pieces);
  return { answer: fromJson(record.toString()) as T, size: record.length };
}

/** Records an answer under a digest that has none, and drops the oldest ones to make room. */
export function remember({ state, head, retention, budget }: Draft, digest: string, answer: unknown): void {
  const name = Buffer.from(digest, "hex");
  const record = Buffer.from(toJson(answer));
  for (let i = 0; i * PIECE_BYTES < record.length; i++) {
    state.put(pieceKey(name, i), record.subarray(i * PIECE_BYTES, (i + 1) * PIECE_BYTES));
  }
  const order = Buffer.concat([Buffer.alloc(SIZE_BYTES), name]);
  order.writeUInt32BE(record.length);
  state.put(keyIn(Table.answerOrder, head.windowEnd++), order);
  head.windowBytes += record.length;
  budget.charge(record.length * Work.json);

  const { count, bytes } = retention.window;
  let left = mostDropped(head, record.length);
  while (left-- > 0 && (head.windowEnd - head.windowStart > count || head.windowBytes > bytes)) {
    const position = keyIn(Table.answerOrder, head.windowStart++);
    const oldest = state.get(position);
    if (!oldest) throw new Error("The window of answers has a gap.");
    const size = bufferOf(oldest).readUInt32BE();
    head.windowBytes -= size;
    budget.charge(size * Work.byte);
    for (let i = 0; i * PIECE_BYTES < size; i++) state.delete(pieceKey(oldest.subarray(SIZE_BYTES), i));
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

function pieceKey(name: Uint8Array, index: number): Uint8Array {
  return Buffer.concat([Uint8Array.of(Table.answers), name, Uint8Array.of(index)]);
}
