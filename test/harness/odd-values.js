// Turns a valid message into many that differ from it in one field, so that a test of a parser reaches every field.

/** Values that a peer can send, and that checks tend to trip over. */
export const ODD_VALUES = [
  null,
  true,
  -1,
  0.5,
  2 ** 53,
  "",
  "\u0000",
  "x".repeat(2000),
  [],
  [[]],
  [null],
  {},
  new Uint8Array(0),
  new Uint8Array(33),
  { length: { toString: 0 } },
  { length: { toString: 0, valueOf: 0 } },
  { length: 2 ** 40 },
  { length: 32, size: { toString: 0 } },
  { toString: 0, valueOf: 0 },
  { constructor: null },
  [{ length: { toString: 0 } }],
];

const hasFields = (value) => typeof value === "object" && value !== null && !(value instanceof Uint8Array);

/**
 * Yields `{ path, value }`: `valid` with the field at `path` replaced by each odd value in turn, or left out, or with a
 * field added. The path of the whole message is "".
 */
export function* oddVariantsOf(valid, path = "") {
  for (const value of ODD_VALUES) yield { path, value };
  if (!hasFields(valid)) return;
  const isList = Array.isArray(valid);
  yield { path, value: isList ? [...valid, null] : { ...valid, extra: null } };
  for (const [key, field] of Object.entries(valid)) {
    const inner = `${path}/${key}`;
    const { [key]: _, ...others } = valid;
    yield { path: inner, value: isList ? Object.values(others) : others };
    for (const variant of oddVariantsOf(field, inner)) {
      const value = isList ? valid.with(Number(key), variant.value) : { ...valid, [key]: variant.value };
      yield { path: variant.path, value };
    }
  }
}
