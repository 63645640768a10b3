/** The first byte of a key says what its record is. */
const Kind = { identity: 0, starts: 1, applied: 2, ballot: 3, entry: 4, batch: 5, state: 6 } as const;

function keyOf(kind: number, rest: Uint8Array): Uint8Array {
  const key = new Uint8Array(1 + rest.length);
  key[0] = kind;
  key.set(rest, 1);
  return key;
}

/** Big-endian, so that the log lies in order of height and a prefix of it can be cut off as one range. */
function keyAt(kind: number, height: number, digest?: Uint8Array): Uint8Array {
  const key = new Uint8Array(9 + (digest?.length ?? 0));
  key[0] = kind;
  new DataView(key.buffer).setBigUint64(1, BigInt(height));
  if (digest !== undefined) key.set(digest, 9);
  return key;
}

/** Where each record is stored. */
export const Keys = {
  identity: Uint8Array.of(Kind.identity),
  starts: Uint8Array.of(Kind.starts),
  applied: Uint8Array.of(Kind.applied),
  ballot: Uint8Array.of(Kind.ballot),
  entry: (height: number): Uint8Array => keyAt(Kind.entry, height),
  batch: (height: number, digest: Uint8Array): Uint8Array => keyAt(Kind.batch, height, digest),
  state: (key: Uint8Array): Uint8Array => keyOf(Kind.state, key),
  afterState: Uint8Array.of(Kind.state + 1),
  afterAll: Uint8Array.of(255),
} as const;
