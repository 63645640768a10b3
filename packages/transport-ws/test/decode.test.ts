import { encodeValue } from "@nic/core";
import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeEnvelope, decodeScanned } from "../src/wire/decode.js";
import { MessageReader } from "../src/wire/message.js";
import { scan } from "../src/wire/scan.js";
import { anyValue, nested } from "./values.js";

const budget = { depth: 80, items: 20_000, objects: 10_000 };
const hex = (bytes) => Buffer.from(bytes).toString("hex");
const fromHex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");

function decodeSequence(bytes, limits) {
  const marked = scan(bytes, limits);
  return typeof marked === "string" ? undefined : decodeScanned(bytes, 0, bytes.length, marked, "copy");
}

function readInSteps(bytes, limits, stepItems) {
  const reader = new MessageReader(bytes, limits, { items: stepItems, textBytes: 7 * stepItems });
  for (let steps = 0; !reader.result; steps++) {
    if (steps > 2 * bytes.length + 1) throw new Error("The reader makes no progress.");
    reader.step();
  }
  return reader.result.message;
}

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
  ["a swarm of zeros", `99 4e20 ${"00".repeat(20_000)}`, "too-many-items"],
])("%s is refused", (_, bytes, flaw) => {
  expect(scan(fromHex(bytes), budget)).toBe(flaw);
  expect(decodeSequence(fromHex(bytes), budget)).toBeUndefined();
  for (const stepItems of [1, 2, 4_096]) expect(readInSteps(fromHex(bytes), budget, stepItems)).toBeUndefined();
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

test("random bytes are either refused or the one encoding of what they decode to", () => {
  // Heads of short items come up often, so that the scan gets past the first byte.
  const heads = [0x00, 0x18, 0x20, 0x40, 0x41, 0x60, 0x61, 0x62, 0x80, 0x81, 0x82, 0xa0, 0xa1, 0xa2, 0xf6, 0xfb];
  const byte = fc.oneof({ arbitrary: fc.constantFrom(...heads), weight: 9 }, { arbitrary: fc.nat(255), weight: 1 });
  let passed = 0;
  fc.assert(
    fc.property(fc.array(byte, { minLength: 1, maxLength: 16 }), (list) => {
      const values = decodeSequence(Uint8Array.from(list), budget);
      if (values === undefined) return;
      passed++;
      expect(hex(Buffer.concat(values.map(encodeValue)))).toBe(hex(list));
    }),
    { seed: 3, numRuns: 10_000 },
  );
  expect(passed).toBeGreaterThan(500);
});

test("reading in steps of any size gives what reading at once does, whatever the damage and the budget", () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 1 });
  const limits = fc.record({ depth: fc.integer({ min: 1, max: 6 }), items: fc.nat(60), objects: fc.nat(40) });
  const value = fc.dictionary(fc.string({ maxLength: 2 }), fc.array(anyValue, { maxLength: 3 }), { maxKeys: 4 });
  const outcomes = { read: 0, refused: 0 };
  fc.assert(
    fc.property(value, damage, limits, fc.integer({ min: 1, max: 8 }), (message, edits, limit, stepItems) => {
      const bytes = encodeValue(message);
      for (const [at, byte] of edits) bytes[at % bytes.length] = byte;
      const expected = decodeEnvelope(bytes, limit);
      outcomes[expected === undefined ? "refused" : "read"]++;
      expect(readInSteps(bytes, limit, stepItems)).toEqual(expected);
    }),
    { seed: 6, numRuns: 3_000 },
  );
  expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(500);
});

test("long text is read a step at a time, with its byte order mark and its characters whole", () => {
  const text = `\ufeff${"€".repeat(2 ** 20)}`;
  const reader = new MessageReader(encodeValue([text]));
  let steps = 0;
  for (; !reader.result; steps++) reader.step();
  expect(reader.result.message[0] === text).toBe(true);
  expect(steps).toBeGreaterThan(4);
});

test("decoded bytes are a plain Uint8Array with memory of its own", () => {
  const [bytes] = decodeSequence(Buffer.from(encodeValue(new Uint8Array(100))), budget);
  expect(Object.getPrototypeOf(bytes)).toBe(Uint8Array.prototype);
  expect(bytes.buffer.byteLength).toBe(100);
});

test("an envelope is exactly one value", () => {
  expect(["", "01", "01 02"].map((bytes) => decodeEnvelope(fromHex(bytes), budget))).toEqual([undefined, 1, undefined]);
});
