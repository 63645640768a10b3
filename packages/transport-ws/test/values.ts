import fc from "fast-check";

const text = fc.oneof(
  fc.string({ unit: "binary", maxLength: 80, size: "max" }),
  fc.string(),
  fc.string({ maxLength: 130, size: "max" }).map((rest) => `\ufeff${rest}`),
  fc.constantFrom("constructor", "toJSON", "toString", "__proto_", "length", "0", "10", "9"),
);

const edges = [23, 24, 255, 256, 65_535, 65_536, 2 ** 31, 2 ** 32, 2 ** 53, 2 ** 64];

/** Any `Value` but negative zero, which equals zero and crosses as it. */
export const anyValue = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom(null, true, false),
    fc.integer(),
    fc.constantFrom(...edges.flatMap((edge) => [edge - 1, edge, -edge, -edge - 1])),
    fc.double({ noNaN: true, noDefaultInfinity: true }).map((number) => number + 0),
    text,
    fc.uint8Array(),
    fc.array(tie("value"), { maxLength: 5 }),
    fc.dictionary(
      text.filter((key) => key !== "__proto__"),
      tie("value"),
      { maxKeys: 5, noNullPrototype: true },
    ),
  ),
})).value;

export const nested = (depth) => (depth === 0 ? "core" : depth % 2 ? [nested(depth - 1)] : { a: nested(depth - 1) });
