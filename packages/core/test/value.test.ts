import { isDeepStrictEqual } from "node:util";
import { runInNewContext, runInThisContext } from "node:vm";
import { encodeValue, equalValues, valueSchema } from "@nic/core";
import fc from "fast-check";
import { expect, test } from "vitest";
import { footprintOf } from "../src/value/footprint.js";
import { copyValue } from "../src/value/value.js";

const hex = (value) => Buffer.from(encodeValue(value)).toString("hex");

function values(leaf, key) {
  return fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      leaf,
      fc.array(tie("value"), { maxLength: 3 }),
      fc.dictionary(key, tie("value"), { maxKeys: 3 }),
    ),
  })).value;
}

const text = fc.string({ unit: "binary", maxLength: 80, size: "max" }).filter((key) => key !== "__proto__");
const anyValue = values(
  fc.oneof(
    fc.constant(null),
    fc.boolean(),
    fc.maxSafeInteger(),
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    text,
    fc.uint8Array(),
  ),
  text,
);
/** From so few parts that equal and nearly equal pairs are common. */
const smallValue = values(
  fc.constantFrom(null, 0, -0, "", "0", Buffer.of(0), Uint8Array.of(0)),
  fc.constantFrom("0", "a"),
);

test.each([
  [null, "f6"],
  [[false, true], "82f4f5"],
  [[23, 24, 255, 256, 65_536], "8517181818ff1901001a00010000"],
  [[-0, -1, -25], "8300203818"],
  [[2 ** 32 - 1, -(2 ** 32)], "821affffffff3affffffff"],
  [[2 ** 32, 0.5], "82fb41f0000000000000fb3fe0000000000000"],
  ["é😀", "66c3a9f09f9880"],
  [Buffer.of(1, 2), "420102"],
  [{ aa: 1, z: 2, é: 3, 10: 4 }, "a4617a02623130046261610162c3a903"],
])("the canonical encoding of %j is pinned", (value, expected) => {
  expect(hex(value)).toBe(expected);
});

test("two values are equal exactly when their encodings are", () => {
  let equalPairs = 0;
  const property = fc.property(smallValue, smallValue, (a, b) => {
    if (equalValues(a, b)) equalPairs++;
    return equalValues(a, b) === (hex(a) === hex(b));
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
  expect(equalPairs).toBeGreaterThan(30);
});

test("a copy is equal, and a size limit is met to the byte", () => {
  const property = fc.property(anyValue, (value) => {
    const size = encodeValue(value).length;
    expect(hex(copyValue(value))).toBe(hex(value));
    expect(valueSchema(size).safeParse(value).success).toBe(true);
    expect(valueSchema(size - 1).safeParse(value).success).toBe(false);
  });
  fc.assert(property, { seed: 2, numRuns: 500 });
});

test.each([
  [{ a: undefined }, "undefined"],
  [Array(1), "undefined"],
  [1n, "bigint"],
  [Number.POSITIVE_INFINITY, "Infinity"],
  [new Uint16Array(1), "not a plain one"],
  ["\ud800", "surrogate"],
  [{ "\udc00": 1 }, "surrogate"],
  [JSON.parse('{"__proto__":1}'), "__proto__"],
])("what would not cross a wire unchanged is refused: case %#", (value, reason) => {
  expect(() => encodeValue(value)).toThrow(
    expect.objectContaining({ code: "INVALID_VALUE", message: expect.stringContaining(reason) }),
  );
});

test("a value is encoded alike on both sides of the size up to which one walk does", () => {
  const tail = { é: ["ü".repeat(30), "plain".repeat(9), 0.5, 70_000] };
  for (let size = 128 * 1024 - 160; size <= 128 * 1024; size++) {
    const filler = new Uint8Array(size);
    const expected = Buffer.concat([Buffer.of(0x82), encodeValue(filler), encodeValue(tail)]);
    expect(expected.equals(encodeValue([filler, tail])), `${size}`).toBe(true);
  }
});

test("a getter that encodes something else does not disturb the encoding around it", () => {
  const sly = {
    a: "first",
    get b() {
      return encodeValue("x".repeat(40)).length;
    },
  };
  expect(hex(sly)).toBe(hex({ a: "first", b: 42 }));
});

test("a value made in another realm is checked, measured, encoded, compared and copied like one of ours", () => {
  const source = "({ b: Uint8Array.of(1, 2), a: [{ c: new Uint8Array(200000) }, null], d: {} })";
  const foreign = runInNewContext(source);
  const ours = runInThisContext(source);
  expect(foreign.b).not.toBeInstanceOf(Uint8Array);
  expect(valueSchema(300_000).safeParse(foreign).success).toBe(true);
  expect(hex(foreign)).toBe(hex(ours));
  expect(hex(foreign.b)).toBe("420102");
  expect(footprintOf(foreign)).toBe(footprintOf(ours));
  expect([equalValues(foreign, ours), equalValues(foreign.b, { 0: 1, 1: 2 })]).toEqual([true, false]);
  expect(isDeepStrictEqual(copyValue(foreign), ours)).toBe(true);
});

test.each([
  "new Uint8ClampedArray(1)",
  "new DataView(new ArrayBuffer(1))",
  "Object.defineProperty(new Int8Array(1), Symbol.toStringTag, { value: 'Uint8Array' })",
  "Object.create(Uint8Array.prototype)",
  "new Map()",
  "new (class Object {})()",
  "Object.create((class extends null {}).prototype)",
  "Object.create(Object.create(null))",
])("%s is no value, in any realm", (source) => {
  for (const given of [runInNewContext(source), runInThisContext(source)]) {
    expect(valueSchema().safeParse(given).success).toBe(false);
    expect(() => encodeValue(given)).toThrow(expect.objectContaining({ code: "INVALID_VALUE" }));
  }
});
