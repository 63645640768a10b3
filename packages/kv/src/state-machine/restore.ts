import type { StateView } from "@nic/replica";
import type { RestoreStep } from "../api/commands.js";
import { MAX_LOAD_RECORDS, MAX_RESTORED_REVISION } from "../api/limits.js";
import type { Entry, Outcome } from "../api/outcomes.js";
import { Work } from "./budget.js";
import { classOf, replaceEntry } from "./changes.js";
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

  if (head.revision > 0) {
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
      if (!admitsChange(draft, record.key, "value" in record ? record.value.length : 0)) {
        return answer("clearing", { id: backup.id, loaded: progress.loaded + i });
      }
      if ("value" in record && !isOwnRevision(state, record, backup.revision)) {
        return answer("mismatch", { id: null, loaded: 0 });
      }
      replaceEntry(draft, record.key, readEntry(state, record.key), "value" in record ? record : undefined);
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
  }
  head.compacted = nextRevision(head) - 1;
  head.deleted = head.compacted;
  head.restoring = 0;
  return answer("done", progress);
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
  return true;
}
