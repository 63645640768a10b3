import { hash } from "node:crypto";
import { encodeValue, valueSchema } from "@nic/core";
import { createSimulation } from "@nic/sim";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { decodeValue } from "../src/decode.js";
import { auditSlice } from "../src/recovery/scrubber.js";
import { ChangeSet } from "../src/storage/change-set.js";
import { changeState, viewState } from "../src/storage/state.js";
import { StateStore } from "../src/storage/state-store.js";
import { WriteBuffer } from "../src/storage/write-buffer.js";

function storeOn(seed) {
  const sim = createSimulation({ seed, members: 1, syncDelayMs: 1 });
  const { storage, clock } = sim.start("n0");
  const buffer = new WriteBuffer(storage, { clock, trace() {} }, () => {});
  return { sim, buffer, store: new StateStore(buffer, 1) };
}

/** As the stored format defines it. */
function fingerprint(key, value) {
  return BigInt(`0x${hash("sha256", Buffer.concat([Buffer.of(0, key.length), key, value])).slice(0, 32)}`);
}

describe("the machine's state", () => {
  test("acts as a sorted map, whichever of its changes are synced, being written, only in memory or in an open block", async () => {
    const key = fc.array(fc.constantFrom(0, 1, 255), { maxLength: 2 }).map((bytes) => Uint8Array.from(bytes));
    const kind = fc.constantFrom("put", "put", "delete", "end", "end", "sync", "wait");
    const steps = fc.array(fc.tuple(kind, key, key), { maxLength: 40, size: "max" });
    const property = fc.asyncProperty(fc.nat(), steps, async (seed, script) => {
      const { sim, buffer, store } = storeOn(seed);
      let [model, whole] = [[], []];
      for (const [what, a, b] of script) {
        if (what === "sync") buffer.sync(() => {});
        else if (what === "wait") await sim.run(1.5);
        else if (what === "end") {
          store.endBlock(0);
          whole = model;
        } else {
          changeState(store, (state) => state[what](a, b));
          model = [...model.filter(([its]) => Buffer.compare(its, a) !== 0), ...(what === "put" ? [[a, b]] : [])];
          model.sort(([x], [y]) => Buffer.compare(x, y));
        }
        const look = (state) => [[...state.range()], [...state.range(a, b)], state.get(b)];
        const expected = (entries) => [
          entries,
          entries.filter(([its]) => Buffer.compare(a, its) <= 0 && Buffer.compare(its, b) < 0),
          entries.find(([its]) => Buffer.compare(its, b) === 0)?.[1],
        ];
        expect([changeState(store, look), viewState(store, look)]).toEqual([expected(model), expected(whole)]);
        const sum = whole.reduce((total, [its, value]) => total + fingerprint(its, value), 0n);
        expect(BigInt(`0x${store.hash}`)).toBe(sum % 2n ** 128n);
      }
    });
    await fc.assert(property, { seed: 1 });
  });

  test.each([true, false])("shows a loop the state as of its start (synced: %s)", async (synced) => {
    const { sim, buffer, store } = storeOn(1);
    const byte = (value) => Uint8Array.of(value);
    changeState(store, (state) => [1, 3, 5].map((key) => state.put(byte(key), byte(0))));
    if (synced) store.endBlock(0);
    if (synced) await sim.settle(new Promise((resolve) => buffer.sync(resolve)));
    const seen = [];
    changeState(store, (state) => {
      for (const [[key], [value]] of state.range()) {
        seen.push([key, value]);
        state.put(byte(key + 1), byte(9));
        state.put(byte(3), byte(9));
        state.delete(byte(5));
      }
    });
    expect(seen).toEqual([1, 3, 5].map((key) => [key, 0]));
  });

  test("keeps the scrubber's sum right when that passes a key in the middle of the block that changes it", () => {
    const { store } = storeOn(1);
    const write = (fill) => {
      for (let key = 0; key < 4; key++) store.set(Uint8Array.of(key), new Uint8Array(300_000).fill(fill));
    };
    write(1);
    store.endBlock(0);
    write(2);
    write(3);
    store.audit = { end: "", sum: 0n };
    expect(auditSlice(store, store.audit)).toBe(false);
    store.endBlock(0);
    expect(auditSlice(store, store.audit)).toBe(true);
    expect(store.audit.sum).toBe(BigInt(`0x${store.hash}`));
  });

  test("finds a narrow range among many unsynced changes without a look at each", () => {
    const changes = new ChangeSet();
    const textAt = (i) => String((i * 7919) % 10_000).padStart(4, "0");
    for (let i = 0; i < 10_000; i++) changes.add({ text: textAt(i) });
    let looks = 0;
    const counted = (text) => ({
      toString() {
        looks++;
        return text;
      },
    });
    for (let i = 0; i < 500; i++) {
      const found = changes.between(counted(textAt(i)), counted(`${textAt(i)}!`));
      expect(found).toEqual([{ text: textAt(i) }]);
    }
    expect(looks).toBeLessThan(50 * 10_000);
  });

  test("copies values, limits keys, and works only while it is lent", () => {
    const { store } = storeOn(1);
    const [longest, tooLong] = [new Uint8Array(1536), new Uint8Array(5000)];
    const kept = changeState(store, (state) => {
      const value = Buffer.of(1);
      state.put(longest, value);
      value[0] = 2;
      state.get(longest)[0] = 3;
      expect(state.get(longest)).toStrictEqual(Uint8Array.of(1));
      expect(() => state.put(tooLong, value)).toThrow(RangeError);
      expect(() => state.put("text", value)).toThrow(TypeError);
      expect(state.get(tooLong)).toBeUndefined();
      expect([[...state.range(longest, tooLong)].length, [...state.range(tooLong)].length]).toEqual([1, 0]);
      return { state, entries: state.range() };
    });
    expect(() => kept.state.delete(longest)).toThrow("only until");
    expect(() => [...kept.entries]).toThrow("only until");
    expect(viewState(store, Object.keys)).toEqual(["get", "range"]);
  });
});

describe("decoding", () => {
  const isValue = (value) => valueSchema(2 ** 20).safeParse(value).success;

  test("reverses encodeValue", () => {
    const edges = fc.constantFrom("\ufeffmarked", 2 ** 32 - 1, 2 ** 32, -(2 ** 32), -(2 ** 32) - 1, "x".repeat(70_000));
    const values = fc.tuple(fc.jsonValue({ stringUnit: "binary" }), fc.uint8Array(), edges).filter(isValue);
    const property = fc.property(values, (value) => {
      const bytes = Buffer.from(encodeValue(value));
      expect(bytes.equals(encodeValue(decodeValue(bytes)))).toBe(true);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  test("gives a Value or nothing for any bytes", () => {
    const property = fc.property(fc.uint8Array({ maxLength: 6 }), (bytes) => {
      const value = decodeValue(bytes);
      return value === undefined || isValue(value);
    });
    expect(fc.check(property, { seed: 1, numRuns: 5000 }).counterexample).toBeNull();
  });

  test.each([
    ["nothing", ""],
    ["trailing bytes", "0000"],
    ["a tag", "c100"],
    ["undefined", "f7"],
    ["NaN", "fb7ff8000000000000"],
    ["an 8-byte integer", "1b0000000000000001"],
    ["an indefinite list", "9fff"],
    ["a list longer than its bytes", "9affffffff00"],
    ["broken UTF-8", "61ff"],
    ["a key that is not text", "a10000"],
    ["the key __proto__", `a169${Buffer.from("__proto__").toString("hex")}a0`],
    ["deep nesting", `${"81".repeat(100_000)}00`],
  ])("refuses %s", (_, hex) => {
    expect(decodeValue(Buffer.from(hex, "hex"))).toBeUndefined();
  });
});
