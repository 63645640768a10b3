import type { Change, Entry } from "../api/outcomes.js";
import { Work } from "./budget.js";
import { appendChange, keepReplaced } from "./history.js";
import { updateLeaseKeys } from "./lease-records.js";
import { type Draft, keyIn, packEntry, Table } from "./records.js";
import { updateSummary } from "./summaries.js";

/** Times to live are exact up to 2 to this power, in seconds. */
const TTL_BITS = 12;

/**
 * The time to live that a key is counted with: its own, rounded up by at most 0.05%. Within one class, keys expire in
 * the order of their revisions, and there are fewer than 31,000 classes. So a replica times classes, and not keys.
 */
export function classOf(ttl: number): number {
  const step = 2 ** Math.max(0, 32 - Math.clz32(ttl) - TTL_BITS);
  return Math.ceil(ttl / step) * step;
}

/** Takes a key from `before` to `after` in the entries, the indexes and the checksum. */
export function replaceEntry(draft: Draft, key: string, before: Entry | undefined, after: Entry | undefined): void {
  const { state } = draft;
  if (after) state.put(keyIn(Table.entries, key), packEntry(after));
  else state.delete(keyIn(Table.entries, key));
  if (before?.ttl && !before.lease) state.delete(keyIn(Table.expiries, classOf(before.ttl), before.revision));
  if (after?.ttl && !after.lease) {
    state.put(keyIn(Table.expiries, classOf(after.ttl), after.revision), Buffer.from(key));
    draft.expiring.push(classOf(after.ttl));
  }
  if (before?.lease || after?.lease) updateLeaseKeys(state, key, before, after);
  updateSummary(draft, key, before, after);
  draft.budget.charge(((before?.value.length ?? 0) + (after?.value.length ?? 0)) * Work.byte);
  draft.checksumChange.replace(before, after);
}

/** Makes a change, whose revision must be the next one. */
export function commitChange(draft: Draft, before: Entry | undefined, change: Change): void {
  replaceEntry(draft, change.key, before, change.type === "put" ? change : undefined);
  if (before) keepReplaced(draft, before);
  draft.head.revision = change.revision;
  appendChange(draft, change);
}
