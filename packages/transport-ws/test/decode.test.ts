import { encodeValue } from "@nic/core";
import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeEnvelope, decodeSequence } from "../src/wire/decode.js";
import { scan } from "../src/wire/scan.js";
import { anyValue, nested } from "./values.js";

const budget = { depth: 80, objects: 10_000 };
const hex = (bytes) => Buffer.from(bytes).toString("hex");
const fromHex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");

test.each([
  ["a date", "c1 00", "tag"],
  ["a big number in a list", "81 c2 41 01", "tag"],
  ["a cbor-x record", "d9dfff 83 19e000 8161 61 01", "tag"],
  ["an 8-byte integer", "1b 0000000100000000", "unsupported-item"],
  ["an 8-byte length", "5b 0000000000000001 00", "unsupported-item"],
  ["an indefinite list", "9f 01 ff", "unsupported-item"],
  ["a reserved head", "1c", "unsupported-item"],
  ["undefined", "f7", "unsupported-item"],
  ["a simple value", "f3", "unsupported-item"],
  ["a 32-bit float", "fa 3fc00000", "unsupported-item"],
  ["NaN", "fb 7ff8000000000000", "unsupported-item"],
  ["infinity", "fb fff0000000000000", "unsupported-item"],
  ["an integer as a float", "fb 3ff0000000000000", "not-canonical"],
  ["negative zero", "fb 8000000000000000", "not-canonical"],
  ["a padded integer", "18 17", "not-canonical"],
  ["a padded __proto__", "a1 7809 5f5f70726f746f5f5f 00", "not-canonical"],
  ["__proto__", "a1 69 5f5f70726f746f5f5f 00", "bad-key"],
  ["a number as a key", "a1 01 00", "bad-key"],
  ["a key twice", "a2 6161 00 6161 01", "key-order"],
  ["a key twice, apart", "a3 6161 00 6162 00 6161 01", "key-order"],
  ["a stray continuation byte", "61 80", "invalid-utf8"],
  ["an overlong slash", "62 c0af", "invalid-utf8"],
  ["half a surrogate pair", "63 eda080", "invalid-utf8"],
  ["a character split between strings", "82 61c3 61a9", "invalid-utf8"],
  ["long invalid text", `7864 ${"61".repeat(99)}ff`, "invalid-utf8"],
  ["invalid text as a key", "a1 61ff 00", "invalid-utf8"],
  ["4 GiB of bytes that are not there", "5a ffffffff", "truncated"],
  ["four billion items that are not there", "9a ffffffff 00", "truncated"],
  ["a key without a value", "a1 6161", "truncated"],
  ["half a head", "19 01", "truncated"],
  ["half a float", "fb 3ff8", "truncated"],
  ["81 levels", `${"81".repeat(81)}00`, "too-deep"],
  ["a hundred thousand levels", `${"a160".repeat(100_000)}00`, "too-deep"],
  ["a swarm of empty byte strings", `99 2710 ${"40".repeat(10_000)}`, "too-many-objects"],
])("%s is refused", (_, bytes, flaw) => {
  expect(scan(fromHex(bytes), budget)).toBe(flaw);
  expect(decodeSequence(fromHex(bytes), budget)).toBeUndefined();
});

test("any run of values is read back as it was written", () => {
  fc.assert(
    fc.property(fc.array(anyValue, { maxLength: 3 }), (values) => {
      expect(decodeSequence(Buffer.concat(values.map(encodeValue)), budget)).toEqual(values);
    }),
    { seed: 1, numRuns: 1_000 },
  );
});

test("80 levels pass", () => {
  expect(decodeEnvelope(encodeValue(nested(80)), budget)).toEqual(nested(80));
});

test("text keeps a leading byte order mark, at any length and as a key", () => {
  for (let length = 0; length < 300; length++) {
    const text = `\ufeff${"x".repeat(length)}`;
    const value = [text, { [text]: `\ufeff${text}` }, Uint8Array.of(1)];
    expect(decodeEnvelope(encodeValue(value), budget)).toEqual(value);
  }
});

test("damaged bytes are either refused or the one encoding of what they decode to", () => {
  let passed = 0;
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 });
  fc.assert(
    fc.property(anyValue, damage, fc.nat(2), (value, edits, cut) => {
      const whole = encodeValue(value);
      for (const [at, byte] of edits) whole[at % whole.length] = byte;
      const bytes = whole.subarray(0, whole.length - cut);
      const values = decodeSequence(bytes, budget);
      if (values === undefined) return;
      passed++;
      expect(hex(Buffer.concat(values.map(encodeValue)))).toBe(hex(bytes));
    }),
    { seed: 2, numRuns: 5_000 },
  );
  expect(passed).toBeGreaterThan(500);
});

test("decoded bytes are a plain Uint8Array with memory of its own", () => {
  const [bytes] = decodeSequence(Buffer.from(encodeValue(new Uint8Array(100))), budget);
  expect(Object.getPrototypeOf(bytes)).toBe(Uint8Array.prototype);
  expect(bytes.buffer.byteLength).toBe(100);
});

test("an envelope is exactly one value", () => {
  expect(["", "01", "01 02"].map((bytes) => decodeEnvelope(fromHex(bytes), budget))).toEqual([undefined, 1, undefined]);
});
