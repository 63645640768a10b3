import { bufferOf } from "../api/json.js";
import { MAX_VALUE_BYTES } from "../api/limits.js";
import type { Entry } from "../api/outcomes.js";
import { Work } from "./budget.js";
import { type Draft, keyIn, packNumbers, readEntry, Table } from "./records.js";
import { Rules } from "./rules.js";

// The index of large values. A record is read and hashed whole, so without it neither a condition on a large value nor
// the cost of replacing one could be known cheaply. A value from before the index gets its place when it is next read.

export const LARGE_BYTES = 16 * 1024;
/** The id of the entry's lease follows, if it has one. */
const SUMMARY_BYTES = 12;

/** What is known of an entry without its value. */
export interface Summary {
  readonly revision: number;
  readonly size: number;
  readonly lease?: number | undefined;
}

export function summaryOf({ revision, value, lease }: Entry): Summary {
  return { revision, size: value.length, lease };
}

export function readSummary(draft: Draft, key: string): Summary | undefined {
  const record = draft.head.rules >= Rules.budgeted ? draft.state.get(keyIn(Table.summaries, key)) : undefined;
  if (record) {
    const bytes = bufferOf(record);
    const lease = bytes.length > SUMMARY_BYTES ? bytes.readDoubleBE(SUMMARY_BYTES) : undefined;
    return { revision: bytes.readDoubleBE(), size: bytes.readUInt32BE(8), lease };
  }
  const entry = readEntry(draft.state, key);
  updateSummary(draft, key, undefined, entry);
  return entry && summaryOf(entry);
}

export function updateSummary({ state, head }: Draft, key: string, before?: Entry, after?: Entry): void {
  if (head.rules < Rules.budgeted) return;
  if (after && after.value.length >= LARGE_BYTES) {
    const record = Buffer.allocUnsafe(SUMMARY_BYTES);
    record.writeUInt32BE(after.value.length, record.writeDoubleBE(after.revision));
    state.put(keyIn(Table.summaries, key), after.lease ? Buffer.concat([record, packNumbers(after.lease)]) : record);
  } else if (before && before.value.length >= LARGE_BYTES) state.delete(keyIn(Table.summaries, key));
}

/** About what it costs to replace a value of `before` bytes. Each is hashed twice, and one of them goes into the history. */
export function workOfChange(key: string, before: number, after: number): number {
  return Work.read + Work.write + (4 * key.length + 2 * before + 3 * after) * Work.byte;
}

/** Whether the budget admits a change that leaves `size` bytes under `key`. With room for any old value, it does not look. */
export function admitsChange(draft: Draft, key: string, size: number): boolean {
  const { budget } = draft;
  if (budget.fits(workOfChange(key, MAX_VALUE_BYTES, size))) return true;
  if (!budget.admits(workOfChange(key, 0, size))) return false;
  return budget.admits(workOfChange(key, readSummary(draft, key)?.size ?? 0, size));
}
