import type { StateView } from "@nic/replica";
import { bufferOf } from "../api/json.js";
import type { AnswerOf, Change } from "../api/outcomes.js";
import { type Draft, type Head, keyIn, mostDropped, Table } from "./records.js";

// The latest changes. They are in the state, so a watch resumes at any replica. Changes of one batch share a record,
// a segment, which is stored under its first revision and starts with their number. No range is opened here: revisions
// have no gaps from the oldest on, and lookups are far cheaper.

const TYPES = ["put", "delete", "expire"] as const;
const Offset = { type: 0, flags: 1, ttl: 2, keyLength: 6, valueLength: 8, key: 12 } as const;
/** With `lease`, the id of a lease follows the value. */
const Flag = { continues: 1, lease: 2 } as const;
const LEASE_BYTES = 8;
const NO_VALUE = new Uint8Array(0);

/** A segment ends with the change that takes it to either. */
const SEGMENT = { count: 64, bytes: 64 * 1024 } as const;
/** How much one page looks at, matching or not, so that a watch never holds up the event loop. */
const SCAN = { count: 2048, bytes: 512 * 1024 } as const;

export function appendChange(draft: Draft, change: Change): void {
  const { segment } = draft;
  segment.bytes += Offset.key + Buffer.byteLength(change.key);
  if (change.type === "put") segment.bytes += change.value.length + (change.lease ? LEASE_BYTES : 0);
  if (segment.changes.push(change) === SEGMENT.count || segment.bytes >= SEGMENT.bytes) writeSegment(draft);
}

/** Stores the changes that have gathered, and drops the oldest segments that the history can do without. */
export function writeSegment(draft: Draft): void {
  const { state, head, retention, segment } = draft;
  const [first] = segment.changes;
  if (!first) return;
  const record = Buffer.allocUnsafe(1 + segment.bytes);
  record[0] = segment.changes.length;
  segment.changes.reduce((at, change) => pack(change, record, at), 1);
  state.put(keyIn(Table.history, first.revision), record);
  head.historyBytes += record.length;
  draft.segment = { changes: [], bytes: 0 };

  const { count, bytes } = retention.history;
  head.compacted = Math.max(head.compacted, head.revision - count);
  let left = mostDropped(head, record.length);
  while (left-- > 0 && (head.deleted < head.compacted || head.historyBytes > bytes)) {
    const key = keyIn(Table.history, head.deleted + 1);
    const oldest = state.get(key);
    if (!oldest) throw gap();
    const through = head.deleted + (oldest[0] as number);
    if (through > head.compacted && head.historyBytes <= bytes) return;
    head.deleted = through;
    head.compacted = Math.max(head.compacted, through);
    head.historyBytes -= oldest.length;
    state.delete(key);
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
    for (const change of unpack(first, record).slice(through + 1 - first, last + 1 - first)) {
      through = change.revision;
      if (change.key.startsWith(prefix)) changes.push(change);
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

/** Writes a change into `record` from `at` on, and returns where it ends. */
function pack(change: Change, record: Buffer, at: number): number {
  const value = change.type === "put" ? change.value : NO_VALUE;
  const lease = change.type === "put" ? change.lease : undefined;
  const keyLength = record.write(change.key, at + Offset.key);
  record[at + Offset.type] = TYPES.indexOf(change.type);
  record[at + Offset.flags] = (change.continues ? Flag.continues : 0) | (lease ? Flag.lease : 0);
  record.writeUInt32BE((change.type === "put" && change.ttl) || 0, at + Offset.ttl);
  record.writeUInt16BE(keyLength, at + Offset.keyLength);
  record.writeUInt32BE(value.length, at + Offset.valueLength);
  record.set(value, at + Offset.key + keyLength);
  const end = at + Offset.key + keyLength + value.length;
  return lease ? record.writeDoubleBE(lease, end) : end;
}

function unpack(first: number, record: Uint8Array): Change[] {
  const bytes = bufferOf(record);
  const changes: Change[] = [];
  for (let at = 1; at < bytes.length; ) {
    const type = TYPES[bytes.readUInt8(at + Offset.type)] ?? "delete";
    const keyEnd = at + Offset.key + bytes.readUInt16BE(at + Offset.keyLength);
    const end = keyEnd + bytes.readUInt32BE(at + Offset.valueLength);
    const ttl = bytes.readUInt32BE(at + Offset.ttl);
    const key = bytes.toString("utf8", at + Offset.key, keyEnd);
    const revision = first + changes.length;
    const change: Change =
      type === "put" ? { type, key, revision, value: record.subarray(keyEnd, end) } : { type, key, revision };
    if (change.type === "put" && ttl > 0) change.ttl = ttl;
    const flags = bytes.readUInt8(at + Offset.flags);
    if (change.type === "put" && flags & Flag.lease) change.lease = bytes.readDoubleBE(end);
    if (flags & Flag.continues) change.continues = true;
    changes.push(change);
    at = flags & Flag.lease ? end + LEASE_BYTES : end;
  }
  return changes;
}
