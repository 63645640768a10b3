import { encodeValue, valueSchema } from "@nic/core";
import { createSimulation } from "@nic/sim";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { decodeValue } from "../src/decode.js";
import { changeState, viewState } from "../src/storage/state.js";
import { Store } from "../src/storage/state-store.js";
import { Journal } from "../src/storage/write-buffer.js";

function journalOn(seed) {
  const sim = createSimulation({ seed, members: 1, syncDelayMs: 1 });
  const { storage, clock } = sim.start("n0");
  const journal = new Journal(storage, { clock, trace() {} }, () => {});
  return { sim, journal, store: new Store(journal, 1) };
}

describe("the machine's state", () => {
  test("acts as a sorted map, whichever of its changes are synced, being written or only in memory", async () => {
    const key = fc.array(fc.constantFrom(0, 1, 255), { maxLength: 2 }).map((bytes) => Uint8Array.from(bytes));
    const kind = fc.constantFrom("put", "put", "delete", "sync", "wait");
    const steps = fc.array(fc.tuple(kind, key, key), { maxLength: 40, size: "max" });
    const property = fc.asyncProperty(fc.nat(), steps, async (seed, script) => {
      const { sim, journal, store } = journalOn(seed);
      let model = [];
      for (const [what, a, b] of script) {
        if (what === "sync") journal.sync(() => {});
        else if (what === "wait") await sim.run(1.5);
        else {
          changeState(store, (state) => state[what](a, b));
          model = [...model.filter(([its]) => Buffer.compare(its, a) !== 0), ...(what === "put" ? [[a, b]] : [])];
          model.sort(([x], [y]) => Buffer.compare(x, y));
        }
        expect(viewState(store, (state) => [[...state.range()], [...state.range(a, b)], state.get(b)])).toEqual([
          model,
          model.filter(([its]) => Buffer.compare(a, its) <= 0 && Buffer.compare(its, b) < 0),
          model.find(([its]) => Buffer.compare(its, b) === 0)?.[1],
        ]);
      }
    });
    await fc.assert(property, { seed: 1 });
  });

  test.each([true, false])("shows a loop the state as of its start (synced: %s)", async (synced) => {
    const { sim, journal, store } = journalOn(1);
    const byte = (value) => Uint8Array.of(value);
    changeState(store, (state) => [1, 3, 5].map((key) => state.put(byte(key), byte(0))));
    if (synced) await sim.settle(new Promise((resolve) => journal.sync(resolve)));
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

  test("copies values, limits keys, and works only while it is lent", () => {
    const { store } = journalOn(1);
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
