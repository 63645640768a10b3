import { Buffer } from "node:buffer";

/** The first byte of a key says what its record is. */
const Kind = {
  identity: 0,
  starts: 1,
  head: 2,
  ballot: 3,
  entry: 4,
  batch: 5,
  state: 6,
  aside: 7,
  bar: 8,
  tip: 9,
  handover: 10,
  approvals: 11,
} as const;

function keyOf(kind: number, rest: Uint8Array): Uint8Array {
  const key = Buffer.allocUnsafe(1 + rest.length);
  key[0] = kind;
  key.set(rest, 1);
  return key;
}

/** Big-endian, so that the log lies in order of height and a prefix of it can be cut off as one range. */
function keyAt(kind: number, height: number, rest?: Uint8Array): Uint8Array {
  const key = Buffer.allocUnsafe(9 + (rest?.length ?? 0));
  key[0] = kind;
  key.writeUInt32BE(Math.floor(height / 2 ** 32), 1);
  key.writeUInt32BE(height % 2 ** 32, 5);
  if (rest !== undefined) key.set(rest, 9);
  return key;
}

/** Where each record is stored. */
export const Keys = {
  identity: Uint8Array.of(Kind.identity),
  starts: Uint8Array.of(Kind.starts),
  head: Uint8Array.of(Kind.head),
  ballot: Uint8Array.of(Kind.ballot),
  entry: (height: number): Uint8Array => keyAt(Kind.entry, height),
  batch: (height: number, digest?: Uint8Array): Uint8Array => keyAt(Kind.batch, height, digest),
  state: (key: Uint8Array): Uint8Array => keyOf(Kind.state, key),
  afterState: Uint8Array.of(Kind.state + 1),
  /** A record that was overwritten while the snapshot of `height` was the latest. */
  aside: (height: number, key?: Uint8Array): Uint8Array => keyAt(Kind.aside, height, key),
  bar: Uint8Array.of(Kind.bar),
  tip: Uint8Array.of(Kind.tip),
  /** The certificate that ends `epoch`. */
  handover: (epoch: number): Uint8Array => keyAt(Kind.handover, epoch),
  approvals: Uint8Array.of(Kind.approvals),
  afterAll: Uint8Array.of(255),
} as const;
