import type { State, StateView } from "@nic/replica";

/** A key's value, and the revision that wrote it. */
export interface Entry {
  readonly revision: number;
  readonly value: Uint8Array;
}

/** What holds for the store as a whole. */
export interface Head {
  /** How many changes there have been. */
  readonly revision: number;
  /** The sum of the entries' fingerprints. */
  readonly checksum: bigint;
}

/** The first byte of a record's key. It keeps users' keys together, in byte order, and apart from our own. */
const Table = { head: 0, entries: 1 } as const;

const HEAD_KEY = Uint8Array.of(Table.head);
const REVISION_BYTES = 8;
const CHECKSUM_DIGITS = 64;

export function readEntry(state: StateView, key: string): Entry | undefined {
  const record = state.get(entryKey(key));
  return record && unpack(record);
}

/** Stores an entry, or with `undefined` removes it. */
export function writeEntry(state: State, key: string, entry: Entry | undefined): void {
  if (entry) state.put(entryKey(key), pack(entry));
  else state.delete(entryKey(key));
}

export function readHead(state: StateView): Head {
  const record = state.get(HEAD_KEY);
  if (!record) return { revision: 0, checksum: 0n };
  const { revision, value } = unpack(record);
  return { revision, checksum: BigInt(`0x${Buffer.from(value).toString("hex")}`) };
}

export function writeHead(state: State, { revision, checksum }: Head): void {
  const value = Buffer.from(checksum.toString(16).padStart(CHECKSUM_DIGITS, "0"), "hex");
  state.put(HEAD_KEY, pack({ revision, value }));
}

function entryKey(key: string): Uint8Array {
  return Buffer.from(String.fromCharCode(Table.entries) + key);
}

function pack({ revision, value }: Entry): Uint8Array {
  const record = Buffer.allocUnsafe(REVISION_BYTES + value.length);
  record.writeBigUInt64BE(BigInt(revision));
  record.set(value, REVISION_BYTES);
  return record;
}

function unpack(record: Uint8Array): Entry {
  const revision = new DataView(record.buffer, record.byteOffset, record.length).getBigUint64(0);
  return { revision: Number(revision), value: record.subarray(REVISION_BYTES) };
}
