import type { StateView } from "@nic/replica";
import type { AnswerOf, Change, Entry } from "../api/outcomes.js";
import { type Draft, type Head, keyIn, mostDropped, readEntry, Table } from "./records.js";
import { Rules } from "./rules.js";
import { largeChangesIn, packSegment, sizeOfChange, unpackSegment } from "./segment.js";
import { LARGE_BYTES } from "./summaries.js";

// The latest changes. They are in the state, so a watch resumes at any replica. Changes of one batch share a record,
// a segment, which is stored under its first revision and starts with their number. No range is opened here: revisions
// have no gaps from the oldest on, and lookups are far cheaper.
//
// A large value is not copied into its segment. It is found in its entry, or under its revision once that entry has been
// replaced. It counts for the size of the history either way.

/** A segment ends with the change that takes it to either. */
const SEGMENT = { count: 64, bytes: 64 * 1024 } as const;
/** How much one page looks at, matching or not, so that a watch never holds up the event loop. */
const SCAN = { count: 2048, bytes: 512 * 1024 } as const;

export function appendChange(draft: Draft, change: Change): void {
  const { segment } = draft;
  segment.bytes += sizeOfChange(change);
  if (segment.changes.push(change) === SEGMENT.count || segment.bytes >= SEGMENT.bytes) writeSegment(draft);
}

/** Keeps the value of an entry that is replaced or deleted, if the history has no copy of it. */
export function keepReplaced({ state, head }: Draft, { revision, value }: Entry): void {
  if (value.length >= apartFrom(head) && revision > head.deleted)
    state.put(keyIn(Table.replacedValues, revision), value);
}

/** Stores the changes that have gathered, and drops the oldest segments that the history can do without. */
export function writeSegment(draft: Draft): void {
  const { state, head, retention, segment } = draft;
  const [first] = segment.changes;
  if (!first) return;
  const size = 1 + segment.bytes;
  state.put(keyIn(Table.history, first.revision), packSegment(segment.changes, segment.bytes, apartFrom(head)));
  head.historyBytes += size;
  draft.segment = { changes: [], bytes: 0 };

  const { count, bytes } = retention.history;
  head.compacted = Math.max(head.compacted, head.revision - count);
  let left = mostDropped(head, size);
  while (left-- > 0 && (head.deleted < head.compacted || head.historyBytes > bytes)) {
    const key = keyIn(Table.history, head.deleted + 1);
    const oldest = state.get(key);
    if (!oldest) throw gap();
    const through = head.deleted + (oldest[0] as number);
    if (through > head.compacted && head.historyBytes <= bytes) return;
    const large = largeChangesIn(head.deleted + 1, oldest, apartFrom(head));
    head.deleted = through;
    head.compacted = Math.max(head.compacted, through);
    head.historyBytes -= oldest.length;
    state.delete(key);
    for (const { revision, apartBytes } of large) {
      head.historyBytes -= apartBytes;
      state.delete(keyIn(Table.replacedValues, revision));
    }
  }
}

/** The changes under `prefix` from the revision `asked` through the one that it names, which may be before that. */
export function readChanges(
  state: StateView,
  head: Head,
  prefix: string,
  asked: number,
): AnswerOf<"changes" | "compacted"> {
  // Whoever has seen just what a backup holds misses nothing by going on after the gap.
  const crossesGap = head.gapEnd > 0 && asked === head.gapStart + 1;
  if (crossesGap && head.revision === head.gapStart) return { kind: "changes", changes: [], through: head.revision };
  const from = crossesGap ? head.gapEnd + 1 : asked;
  if (from <= head.compacted) return { kind: "compacted", oldest: head.compacted + 1 };
  const changes: Change[] = [];
  const last = Math.min(head.revision, from + SCAN.count - 1);
  let through = from - 1;
  for (let bytes = 0; through < last && bytes < SCAN.bytes; ) {
    const [first, record] = segmentWith(state, through + 1);
    bytes += record.length;
    for (const { change, isApart, valueBytes } of unpackSegment(first, record).slice(
      through + 1 - first,
      last + 1 - first,
    )) {
      through = change.revision;
      if (isApart) bytes += valueBytes;
      if (!change.key.startsWith(prefix)) continue;
      changes.push(isApart && change.type === "put" ? { ...change, value: largeValueOf(state, change) } : change);
    }
  }
  return { kind: "changes", changes, through };
}

function segmentWith(state: StateView, revision: number): readonly [first: number, record: Uint8Array] {
  for (let first = revision; first > Math.max(revision - SEGMENT.count, 0); first--) {
    const record = state.get(keyIn(Table.history, first));
    if (record && first + (record[0] as number) > revision) return [first, record];
  }
  throw gap();
}

function gap(): Error {
  return new Error("The history has a gap.");
}

function largeValueOf(state: StateView, { key, revision }: Change): Uint8Array {
  const replaced = state.get(keyIn(Table.replacedValues, revision));
  if (replaced) return replaced;
  const entry = readEntry(state, key);
  if (entry?.revision !== revision) throw gap();
  return entry.value;
}

function apartFrom(head: Head): number {
  return head.rules >= Rules.budgeted ? LARGE_BYTES : Number.POSITIVE_INFINITY;
}
