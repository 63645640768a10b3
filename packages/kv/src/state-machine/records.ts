import type { State, StateView } from "@nic/replica";
import { bufferOf, fromJson, toJson } from "../api/json.js";
import type { Retention } from "../api/limits.js";
import type { Change, Entry } from "../api/outcomes.js";
import type { Budget } from "./budget.js";
import { Rules } from "./rules.js";
import type { ChecksumChange } from "./state-hash.js";

/** The first byte of a record's key. It keeps users' keys together, in byte order, and apart from our own. */
export const Table = {
  head: 0,
  entries: 1,
  history: 2,
  answers: 3,
  answerOrder: 4,
  expiries: 5,
  expiryVotes: 6,
  policy: 7,
  clients: 8,
  restore: 9,
  summaries: 10,
  leases: 11,
  leaseKeys: 12,
  leasePlaces: 13,
  leaseExpiries: 14,
  leaseVotes: 15,
  replacedValues: 16,
} as const;

/** Who may write. Nobody may until the members have agreed on that. */
export const Access = { undecided: 0, open: 1, signed: 2 } as const;

const FIRST_HEAD_FIELDS = [
  // How many changes there have been.
  "revision",
  // The last revision that the history no longer gives, the last whose segment is deleted, and the size of the others.
  "compacted",
  "deleted",
  "historyBytes",
  // How many answers have been dropped from the window and put into it, and the size of what it holds.
  "windowStart",
  "windowEnd",
  "windowBytes",
  "access",
  // 1 while a backup is being loaded.
  "restoring",
  // Under the first rules: which batch last did costly work, and how much.
  "turn",
  "spent",
] as const;

/** Under the first rules the record ends before the later fields. */
const HEAD_FIELDS = [
  ...FIRST_HEAD_FIELDS,
  "rules",
  // After a restore: the backup's revision, and the last of the revisions after it that are never given out.
  "gapStart",
  "gapEnd",
  // The height of the last block with a write that took more work than a batch has.
  "oversizeAt",
  // The height of the last block in which votes deleted expired keys, and what those counted for.
  "sweptAt",
  "swept",
  // The same for leases.
  "leasesSweptAt",
  "leasesSwept",
  // How many leases there are, the highest id that is used up, and how many grants and renewals there have been.
  "leases",
  "lastLease",
  "leaseStamp",
] as const;

/** What holds for the store as a whole. It is one record, so that a write reads and stores it once. */
export type Head = Record<(typeof HEAD_FIELDS)[number], number> & {
  /** The sum of the entries' fingerprints. */
  checksum: bigint;
};

/** The state while one batch is applied. The machine stores `head` and `segment` afterwards. */
export interface Draft {
  readonly state: State;
  readonly head: Head;
  readonly height: number;
  /** That of the block. */
  readonly epoch: number;
  /** f+1 of that epoch's voters. */
  readonly oneCorrect: number;
  /** The client keys of the block's configuration. In epoch 0 they are in the state. */
  readonly clients: ReadonlySet<string> | undefined;
  readonly retention: Retention;
  readonly budget: Budget;
  /** What the checksum in `head` has yet to get. */
  readonly checksumChange: ChecksumChange;
  /** The changes that the history has yet to get, and the size of their keys and values. */
  segment: { readonly changes: Change[]; bytes: number };
  /** These two become the fields of the command's result. */
  readonly expiring: number[];
  readonly expiringLeases: number[];
  /** What the command has read or searched so far, in bytes. The first rules have no other measure of work. */
  cost: number;
}

/** Opening a range costs about as much as reading this many bytes. */
export const RANGE_COST = 64 * 1024;

const NUMBER_BYTES = 8;
const CHECKSUM_BYTES = 32;
const ENTRY_HEAD_BYTES = 12;
/** Added to an entry's time to live if the id of a lease follows it. */
const HAS_LEASE = 2 ** 31;
const HEAD_KEY = Uint8Array.of(Table.head);

/** Heads are copies of this. One that got its fields one by one would be a hash table, and slow in every write. */
const BLANK_HEAD = {
  ...Object.fromEntries(HEAD_FIELDS.map((field) => [field, 0])),
  rules: Rules.first,
  checksum: 0n,
} as Head;

/** The head that was last packed, which is mostly the next to be read. */
let lastHead: { readonly bytes: Buffer; readonly head: Head } | undefined;

/**
 * How many old records may be dropped to make room for one of `bytes`. A large record could otherwise displace 100,000
 * small ones at once. What stays too long goes with the next records, and comes to at most 512 bytes for each small one.
 */
export function mostDropped(head: Head, bytes: number): number {
  return head.rules === Rules.first ? Number.POSITIVE_INFINITY : 128 + Math.floor(bytes / 512);
}

/** A table's byte, then text or numbers, in a form that sorts as they do. */
export function keyIn(table: number, ...parts: readonly [string] | readonly number[]): Uint8Array {
  const [first] = parts;
  if (typeof first === "string") return Buffer.from(String.fromCharCode(table) + first);
  const key = Buffer.allocUnsafe(1 + NUMBER_BYTES * parts.length);
  key[0] = table;
  // The bytes of doubles that are not negative sort as the numbers do.
  for (const [i, part] of parts.entries()) key.writeDoubleBE(Number(part), 1 + NUMBER_BYTES * i);
  return key;
}

/** The number at `index` in a key that `keyIn` made. */
export function numberIn(key: Uint8Array, index: number): number {
  return bufferOf(key).readDoubleBE(1 + NUMBER_BYTES * index);
}

export function readHead(state: StateView): Head {
  const record = state.get(HEAD_KEY);
  const bytes = record && bufferOf(record);
  if (!bytes) return { ...BLANK_HEAD };
  if (lastHead?.bytes.equals(bytes)) return { ...lastHead.head };
  const head = { ...BLANK_HEAD, checksum: BigInt(`0x${bytes.toString("hex", 0, CHECKSUM_BYTES)}`) };
  for (const [i, field] of HEAD_FIELDS.entries()) {
    const at = CHECKSUM_BYTES + NUMBER_BYTES * i;
    if (at < bytes.length) head[field] = bytes.readDoubleBE(at);
  }
  return head;
}

/** The revision that the next change gets. */
export function nextRevision(head: Head): number {
  return Math.max(head.revision, head.gapEnd) + 1;
}

/** Stores the head, unless it is as it was. */
export function writeHead(state: State, head: Head, before: Head): void {
  if (head.checksum === before.checksum && HEAD_FIELDS.every((field) => head[field] === before[field])) return;
  const fields = head.rules === Rules.first ? FIRST_HEAD_FIELDS : HEAD_FIELDS;
  const bytes = Buffer.allocUnsafe(CHECKSUM_BYTES + NUMBER_BYTES * fields.length);
  bytes.write(head.checksum.toString(16).padStart(2 * CHECKSUM_BYTES, "0"), "hex");
  for (const [i, field] of fields.entries()) bytes.writeDoubleBE(head[field], CHECKSUM_BYTES + NUMBER_BYTES * i);
  state.put(HEAD_KEY, bytes);
  if (fields === HEAD_FIELDS) lastHead = { bytes, head: { ...head } };
}

export function readEntry(state: StateView, key: string): Entry | undefined {
  const record = state.get(keyIn(Table.entries, key));
  return record && unpackEntry(key, record);
}

/** The entries whose keys start with `prefix` and come after `after`, in byte order. */
export function* readEntries(state: StateView, prefix: string, after: string): Generator<Entry> {
  const [first, next] = [keyIn(Table.entries, prefix), keyIn(Table.entries, `${after}\0`)];
  // No UTF-8 has the byte 0xff.
  const end = Buffer.concat([first, Uint8Array.of(0xff)]);
  for (const [key, record] of state.range(Buffer.compare(first, next) > 0 ? first : next, end)) {
    yield unpackEntry(bufferOf(key).toString("utf8", 1), record);
  }
}

export function packEntry({ revision, ttl = 0, lease, value }: Entry): Uint8Array {
  const valueAt = ENTRY_HEAD_BYTES + (lease === undefined ? 0 : NUMBER_BYTES);
  const record = Buffer.allocUnsafe(valueAt + value.length);
  record.writeDoubleBE(revision);
  record.writeUInt32BE(lease === undefined ? ttl : HAS_LEASE + ttl, NUMBER_BYTES);
  if (lease !== undefined) record.writeDoubleBE(lease, ENTRY_HEAD_BYTES);
  record.set(value, valueAt);
  return record;
}

function unpackEntry(key: string, record: Uint8Array): Entry {
  const bytes = bufferOf(record);
  const revision = bytes.readDoubleBE();
  const ttl = bytes.readUInt32BE(NUMBER_BYTES);
  if (ttl >= HAS_LEASE) {
    const value = record.subarray(ENTRY_HEAD_BYTES + NUMBER_BYTES);
    return { key, revision, value, ttl: ttl - HAS_LEASE, lease: bytes.readDoubleBE(ENTRY_HEAD_BYTES) };
  }
  const entry = { key, revision, value: record.subarray(ENTRY_HEAD_BYTES) };
  return ttl === 0 ? entry : { ...entry, ttl };
}

export function packNumbers(...numbers: readonly number[]): Uint8Array {
  const record = Buffer.allocUnsafe(NUMBER_BYTES * numbers.length);
  for (const [i, number] of numbers.entries()) record.writeDoubleBE(number, NUMBER_BYTES * i);
  return record;
}

/** The number at `index` in a record that `packNumbers` made. */
export function unpackNumber(record: Uint8Array, index = 0): number {
  return bufferOf(record).readDoubleBE(NUMBER_BYTES * index);
}

/** Reads what `writeJson` stored. Only the machine writes the state, so it is not checked again. */
export function readJson<T>(state: StateView, key: Uint8Array): T | undefined {
  const record = state.get(key);
  return record && (fromJson(bufferOf(record).toString()) as T);
}

export function writeJson(state: State, key: Uint8Array, value: unknown): void {
  state.put(key, Buffer.from(toJson(value)));
}
