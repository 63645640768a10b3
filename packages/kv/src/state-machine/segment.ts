import { bufferOf } from "../api/json.js";
import type { Change } from "../api/outcomes.js";

// The record of a segment of the history: the number of its changes, and then each of them.

const TYPES = ["put", "delete", "expire"] as const;
const Offset = { type: 0, flags: 1, ttl: 2, keyLength: 6, valueLength: 8, key: 12 } as const;
/** With `lease`, the id of a lease follows the value. With `apart`, the value has a length here and no bytes. */
const Flag = { continues: 1, lease: 2, apart: 4 } as const;
const LEASE_BYTES = 8;
const NO_VALUE = new Uint8Array(0);

/** A change as a segment has it. */
export interface StoredChange {
  /** Its value is empty if that is stored apart. */
  readonly change: Change;
  readonly valueBytes: number;
  readonly isApart: boolean;
}

/** What a change takes in a segment, if its value is there too. */
export function sizeOfChange(change: Change): number {
  const size = Offset.key + Buffer.byteLength(change.key);
  return change.type === "put" ? size + change.value.length + (change.lease ? LEASE_BYTES : 0) : size;
}

/** `bytes` is the changes' size. Values of `apartFrom` bytes or more are left out. */
export function packSegment(changes: readonly Change[], bytes: number, apartFrom: number): Uint8Array {
  let size = 1 + bytes;
  for (const change of changes)
    if (change.type === "put" && change.value.length >= apartFrom) size -= change.value.length;
  const record = Buffer.allocUnsafe(size);
  record[0] = changes.length;
  changes.reduce((at, change) => pack(change, record, at, apartFrom), 1);
  return record;
}

/** The changes of a segment whose first revision is `first`. */
export function unpackSegment(first: number, record: Uint8Array): StoredChange[] {
  const bytes = bufferOf(record);
  const changes: StoredChange[] = [];
  for (let at = 1; at < bytes.length; at = endOf(bytes, at)) {
    const type = TYPES[bytes.readUInt8(at + Offset.type)] ?? "delete";
    const flags = bytes.readUInt8(at + Offset.flags);
    const isApart = (flags & Flag.apart) !== 0;
    const keyEnd = at + Offset.key + bytes.readUInt16BE(at + Offset.keyLength);
    const valueBytes = bytes.readUInt32BE(at + Offset.valueLength);
    const end = isApart ? keyEnd : keyEnd + valueBytes;
    const ttl = bytes.readUInt32BE(at + Offset.ttl);
    const key = bytes.toString("utf8", at + Offset.key, keyEnd);
    const revision = first + changes.length;
    const change: Change =
      type === "put" ? { type, key, revision, value: record.subarray(keyEnd, end) } : { type, key, revision };
    if (change.type === "put" && ttl > 0) change.ttl = ttl;
    if (change.type === "put" && flags & Flag.lease) change.lease = bytes.readDoubleBE(end);
    if (flags & Flag.continues) change.continues = true;
    changes.push({ change, valueBytes, isApart });
  }
  return changes;
}

/** The changes of a segment whose values have `least` bytes or more. It is far quicker than to unpack them all. */
export function largeChangesIn(
  first: number,
  record: Uint8Array,
  least: number,
): { revision: number; apartBytes: number }[] {
  const bytes = bufferOf(record);
  const found = [];
  for (let at = 1, revision = first; at < bytes.length; at = endOf(bytes, at), revision++) {
    const size = bytes.readUInt32BE(at + Offset.valueLength);
    if (size >= least) found.push({ revision, apartBytes: bytes.readUInt8(at + Offset.flags) & Flag.apart ? size : 0 });
  }
  return found;
}

function endOf(bytes: Buffer, at: number): number {
  const flags = bytes.readUInt8(at + Offset.flags);
  const valueBytes = flags & Flag.apart ? 0 : bytes.readUInt32BE(at + Offset.valueLength);
  return (
    at + Offset.key + bytes.readUInt16BE(at + Offset.keyLength) + valueBytes + (flags & Flag.lease ? LEASE_BYTES : 0)
  );
}

/** Writes a change into `record` from `at` on, and returns where it ends. */
function pack(change: Change, record: Buffer, at: number, apartFrom: number): number {
  const value = change.type === "put" ? change.value : NO_VALUE;
  const lease = change.type === "put" ? change.lease : undefined;
  const isApart = value.length >= apartFrom;
  const keyLength = record.write(change.key, at + Offset.key);
  record[at + Offset.type] = TYPES.indexOf(change.type);
  record[at + Offset.flags] =
    (change.continues ? Flag.continues : 0) | (lease ? Flag.lease : 0) | (isApart ? Flag.apart : 0);
  record.writeUInt32BE((change.type === "put" && change.ttl) || 0, at + Offset.ttl);
  record.writeUInt16BE(keyLength, at + Offset.keyLength);
  record.writeUInt32BE(value.length, at + Offset.valueLength);
  const keyEnd = at + Offset.key + keyLength;
  if (!isApart) record.set(value, keyEnd);
  const end = isApart ? keyEnd : keyEnd + value.length;
  return lease ? record.writeDoubleBE(lease, end) : end;
}
