import type { StateView } from "@nic/replica";
import type { BackupRecord, RestoreStep } from "../api/commands.js";
import { MAX_LEASES, MAX_LOAD_RECORDS, MAX_RESTORED_REVISION } from "../api/limits.js";
import type { Entry, Outcome } from "../api/outcomes.js";
import { Work } from "./budget.js";
import { classOf, replaceEntry } from "./changes.js";
import { isWithinLimits, LEASE_WORK, type Lease, readLease, readLeases } from "./lease-records.js";
import { createLease, removeLease } from "./leases.js";
import {
  type Draft,
  keyIn,
  nextRevision,
  RANGE_COST,
  readEntries,
  readEntry,
  readJson,
  Table,
  writeJson,
} from "./records.js";
import { Rules } from "./rules.js";
import { stateHashOf } from "./state-hash.js";
import { admitsChange, workOfChange } from "./summaries.js";

const PROGRESS_KEY = keyIn(Table.restore);
const CLEAR_BYTES = 8 * 1024 * 1024;

/** Which backup the entries come from, or `null` if they have to go, and how many of its records are in. */
interface Progress {
  readonly id: string | null;
  readonly loaded: number;
}

/**
 * One step of loading a backup into a store that has never been written. A step at the wrong offset loads nothing, and
 * every answer says where to go on. So a restore can be cut off anywhere and run again, also with another backup.
 * `clearing` asks for the same step again, and so also answers one that the budget has cut short. `digest` is that of
 * the request. Returns nothing if the budget has no room to begin.
 */
export function applyRestore(
  draft: Draft,
  { backup, offset, records }: RestoreStep,
  digest: string,
): Outcome | undefined {
  const { state, head, budget } = draft;
  if (!budget.admits(Work.range)) return undefined;
  const answer = (phase: Extract<Outcome, { kind: "restore" }>["phase"], progress: Progress): Outcome => {
    writeJson(state, PROGRESS_KEY, progress);
    return { kind: "restore", phase, loaded: progress.loaded };
  };
  let progress = readJson<Progress>(state, PROGRESS_KEY) ?? { id: null, loaded: 0 };

  if (head.revision > 0 || (head.leaseStamp > 0 && !head.restoring)) {
    const done = progress.id === backup.id && head.revision === backup.revision;
    return { kind: "restore", phase: done ? "done" : "not-empty", loaded: progress.loaded };
  }
  head.restoring = 1;
  if (progress.id !== backup.id) {
    if (!clear(draft)) return answer("clearing", { id: null, loaded: 0 });
    progress = { id: backup.id, loaded: 0 };
  }

  const done = progress.loaded - offset;
  if (done === 0 || (head.rules >= Rules.budgeted && done > 0 && done < records.length)) {
    for (const [i, record] of records.slice(done).entries()) {
      if (!admitsRecord(draft, record)) return answer("clearing", { id: backup.id, loaded: progress.loaded + i });
      if (!load(draft, record, backup.revision)) return answer("mismatch", { id: null, loaded: 0 });
      budget.stepped();
    }
    progress = { id: backup.id, loaded: offset + records.length };
  }
  if (progress.loaded < backup.records) return answer("loading", progress);

  const checksum = draft.checksumChange.appliedTo(head.checksum);
  if (stateHashOf({ revision: backup.revision, checksum }) !== backup.stateHash) {
    return answer("mismatch", { id: null, loaded: 0 });
  }
  head.revision = backup.revision;
  if (head.rules >= Rules.budgeted) {
    head.gapStart = backup.revision;
    head.gapEnd = backup.revision + gapAfter(backup.revision, digest);
    // The old cluster's ids may have gone on from a gap of its own, which its revision or its leases show.
    const used = Math.min(Math.max(backup.revision, head.lastLease), MAX_RESTORED_REVISION);
    head.lastLease = used + gapAfter(used, digest);
  }
  head.compacted = nextRevision(head) - 1;
  head.deleted = head.compacted;
  head.restoring = 0;
  return answer("done", progress);
}

function admitsRecord(draft: Draft, record: BackupRecord): boolean {
  if ("lease" in record && !draft.budget.admits(2 * LEASE_WORK)) return false;
  return !("key" in record) || admitsChange(draft, record.key, "value" in record ? record.value.length : 0);
}

/**
 * Loads a record, unless no store can have had it. A key brings its lease along. The leases that a backup lists come
 * last and may be from a later moment, so one that has no key is left out if there is no room for it.
 */
function load(draft: Draft, record: BackupRecord, lastRevision: number): boolean {
  const { state, head } = draft;
  const leaseOf = ({ lease: id, ttl }: { lease: number; ttl: number }): Lease | undefined =>
    readLease(state, id) ?? (head.leases < MAX_LEASES ? createLease(draft, id, ttl) : undefined);
  if (!("key" in record)) return (leaseOf(record) ?? record).ttl === record.ttl;
  if ("value" in record && !isOwnRevision(state, record, lastRevision)) return false;

  const before = readEntry(state, record.key);
  if (before?.lease) {
    replaceEntry(draft, record.key, before, undefined);
    const left = readLease(state, before.lease);
    if (left?.keys === 0) removeLease(draft, left);
  }
  if ("lease" in record) {
    const lease = leaseOf(record);
    if (lease?.ttl !== record.ttl || !isWithinLimits(lease.keys + 1, lease.bytes + record.value.length)) return false;
  }
  replaceEntry(draft, record.key, before?.lease ? undefined : before, "value" in record ? record : undefined);
  return true;
}

/** Whether a backup has been loaded into this store, or begun to be. */
export function wasRestored(state: StateView): boolean {
  return state.get(PROGRESS_KEY) !== undefined;
}

/**
 * How many revisions to leave out after a backup's. The fixed part passes those that the old cluster went on to give
 * out. The random part, from the client's nonce, avoids those of other restores of the same backup. Both are shares of
 * the revisions that are left, so a backup of a restored store can be restored in turn.
 */
function gapAfter(revision: number, digest: string): number {
  const left = MAX_RESTORED_REVISION - revision;
  const random = Number.parseInt(digest.slice(0, 12), 16) / 2 ** 48;
  return Math.ceil(left / 4096 + (random * left) / 64);
}

/** One from the future would be given out again, and two keys that share one would share their place among the expiries. */
function isOwnRevision(state: StateView, { key, revision, ttl }: Entry, last: number): boolean {
  const holder = ttl ? state.get(keyIn(Table.expiries, classOf(ttl), revision)) : undefined;
  return revision <= last && (holder === undefined || Buffer.from(key).equals(holder));
}

/** Removes some of what an abandoned restore left, and says whether that was all. */
function clear(draft: Draft): boolean {
  let count = 0;
  draft.cost += RANGE_COST;
  for (const entry of readEntries(draft.state, "", "")) {
    if (count++ === MAX_LOAD_RECORDS || draft.cost >= CLEAR_BYTES) return false;
    if (!draft.budget.admits(workOfChange(entry.key, entry.value.length, 0))) return false;
    draft.cost += entry.value.length;
    replaceEntry(draft, entry.key, entry, undefined);
    draft.budget.stepped();
  }
  for (const lease of draft.head.leases > 0 ? readLeases(draft.state, 0) : []) {
    if (!draft.budget.admits(LEASE_WORK)) return false;
    removeLease(draft, lease);
    draft.budget.stepped();
  }
  return true;
}
