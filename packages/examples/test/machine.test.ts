import fc from "fast-check";
import { expect, test } from "vitest";
import { MAX_VALUE_BYTES } from "../src/store/limits.js";
import { kvMachine } from "../src/store/machine.js";
import { readEntry, readHead } from "../src/store/records.js";
import { stateHashOf, updateChecksum } from "../src/store/state-hash.js";
import { MemoryState } from "./support/memory-state.js";
import { ODD_KEYS } from "./support/odd-keys.js";

const bytes = (text: string) => new TextEncoder().encode(text);
const put = (key: string, value: string) => ({ op: "put", key, value: bytes(value) });
const del = (key: string) => ({ op: "delete", key });
const apply = (state: MemoryState, command, author = "a") => kvMachine.apply(command, state, { author, height: 1 });

function hashAfter(...commands: unknown[]) {
  const state = new MemoryState();
  for (const command of commands) apply(state, command);
  return stateHashOf(readHead(state));
}

const history = fc.array(
  fc
    .tuple(fc.constantFrom(...ODD_KEYS.slice(0, 6), "\0"), fc.option(fc.string()))
    .map(([key, value]) => (value === null ? del(key) : put(key, value))),
  { maxLength: 60 },
);

test("it behaves as a map in which each change takes the next revision", () => {
  fc.assert(
    fc.property(history, (commands) => {
      const state = new MemoryState();
      const model = new Map();
      let revision = 0;
      for (const command of commands) {
        const changes = command.op === "put" || model.delete(command.key);
        if (changes) revision++;
        if (command.op === "put") model.set(command.key, { revision, value: command.value });
        expect(apply(state, command)).toEqual(changes ? { kind: "changed", revision } : { kind: "missing" });
        expect(readEntry(state, command.key)).toEqual(model.get(command.key));
      }
      // The running checksum is what a fresh pass over the entries gives.
      const checksum = [...model].reduce((sum, [key, entry]) => updateChecksum(sum, key, undefined, entry), 0n);
      expect(readHead(state)).toEqual({ revision, checksum });
    }),
  );
});

test("the same commands leave the same bytes, whoever wrote them", () => {
  fc.assert(
    fc.property(history, (commands) => {
      const [here, there] = [new MemoryState(), new MemoryState()];
      for (const command of commands) expect(apply(here, command, "a")).toEqual(apply(there, command, "b"));
      expect(here.records).toEqual(there.records);
    }),
  );
});

test.each([
  ["no object", "put"],
  ["null", null],
  ["another operation", { op: "wipe", key: "k" }],
  ["no value", { op: "put", key: "k" }],
  ["a value that is text", { op: "put", key: "k", value: "v" }],
  ["a value that is too long", { op: "put", key: "k", value: new Uint8Array(MAX_VALUE_BYTES + 1) }],
  ["an empty key", put("", "v")],
  ["a key that is too long in bytes", put("é".repeat(513), "v")],
  ["half a surrogate pair", put("\uD800", "v")],
  ["an unknown field on a put", { ...put("k", "v"), ttl: 1 }],
  ["an unknown field on a delete", { ...del("k"), ifRevision: 9 }],
])("an invented command with %s changes nothing", (_, command) => {
  const state = new MemoryState();
  apply(state, put("k", "kept"));
  const before = new Map(state.records);
  expect(apply(state, command)).toEqual({ kind: "invalid" });
  expect(state.records).toEqual(before);
});

test("no value at all makes it throw", () => {
  const field = fc.oneof(fc.jsonValue(), fc.uint8Array(), fc.constantFrom("put", "delete"));
  const invented = fc.oneof(field, fc.record({ op: field, key: field, value: field }, { requiredKeys: [] }));
  fc.assert(
    fc.property(invented, (command) => {
      expect(["changed", "missing", "invalid"]).toContain(apply(new MemoryState(), command).kind);
    }),
    { numRuns: 1000 },
  );
});

test("the state hash tells apart any two states, even at one revision", () => {
  const hashes = [
    hashAfter(),
    hashAfter(put("ab", "c")),
    hashAfter(put("a", "bc")),
    hashAfter(put("a", "")),
    hashAfter(put("a", ""), del("a")),
    hashAfter(put("a", "1"), put("b", "2")),
    hashAfter(put("a", "2"), put("b", "1")),
    hashAfter(put("b", "2"), put("a", "1")),
  ];
  expect(new Set(hashes).size).toBe(hashes.length);
});

test("the state hash depends on the entries, and not on what they replaced", () => {
  expect(hashAfter(put("a", "old"), put("a", "new"))).toBe(hashAfter(put("a", "other"), del("none"), put("a", "new")));
});

test("a write and the hash after it touch as few records in a large store as in a small one", () => {
  const cost = (size: number) => {
    const state = new MemoryState();
    for (let i = 0; i < size; i++) apply(state, put(`k${i}`, "v"));
    state.accesses = 0;
    apply(state, put("k0", "w"));
    stateHashOf(readHead(state));
    return state.accesses;
  };
  expect(cost(2000)).toBe(cost(1));
});
