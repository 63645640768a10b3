import fc from "fast-check";
import { expect, test } from "vitest";
import { isPlainPut, writeSchema } from "../src/api/commands.js";
import { MAX_VALUE_BYTES } from "../src/api/limits.js";
import { readChanges } from "../src/state-machine/history.js";
import { createMachine } from "../src/state-machine/machine.js";
import { stateHashOf } from "../src/state-machine/state-hash.js";
import { createDriver, del, put, txn } from "./support/machine-driver.js";
import { ODD_KEYS } from "./support/odd-keys.js";

test("the quick check of a put takes just what the schema takes", () => {
  const keys = [...ODD_KEYS, "", "\ud800", "k".repeat(1024), "k".repeat(1025), "é".repeat(513), 1, undefined];
  const values = [
    new Uint8Array(),
    new Uint8Array(MAX_VALUE_BYTES),
    new Uint8Array(MAX_VALUE_BYTES + 1),
    "v",
    [],
    null,
  ];
  const verdicts = new Set();
  for (const key of keys) {
    for (const value of values) {
      for (const more of [{}, { op: "delete" }, { extra: 1 }, { ttl: 0 }]) {
        const command = { op: "put", key, value, ...more };
        expect(isPlainPut(command)).toBe(writeSchema.safeParse(command).success);
        verdicts.add(isPlainPut(command));
      }
    }
  }
  expect(verdicts.size).toBe(2);
});

test("commands have the same results, keys and history in batches of any size as one by one", () => {
  const key = fc.constantFrom("a", "b", "é");
  const write = fc.oneof(
    fc.tuple(key, fc.constantFrom("", "v", "x".repeat(20_000))).map(([k, value]) => put(k, value)),
    key.map((k) => del(k)),
  );
  const command = fc.oneof(write, write, write, fc.constant(txn([], [put("a", "1"), put("b", "2")])), fc.constant(7));
  const batches = fc.array(fc.array(command, { maxLength: 100, size: "max" }), { maxLength: 4 });
  const retention = { history: { count: 150, bytes: 2 ** 30 }, window: { count: 8, bytes: 2 ** 22 } };
  const machine = createMachine({ members: ["a", "b", "c", "d"], verify: () => false, retention });
  const historyOf = ({ state, head }, first) => {
    const changes = [];
    for (let from = first; from <= head().revision; ) {
      const page = readChanges(state, head(), "", from);
      changes.push(...page.changes.map(({ value, ...change }) => ({ ...change, size: value?.length })));
      from = page.through + 1;
    }
    return changes;
  };

  let compactions = 0;
  const property = fc.property(batches, fc.nat(), (all, skip) => {
    const [single, batched] = [createDriver({ retention }), createDriver({ retention })];
    for (const [i, commands] of all.entries()) {
      const results = machine.applyBatch(commands, batched.state, { author: "a", height: 10 + i });
      expect(results.map(({ verdict }) => verdict)).toEqual(commands.map((each) => single.apply(each)));
    }
    const { revision, compacted } = single.head();
    expect(batched.head()).toMatchObject({ revision, compacted });
    expect(stateHashOf(batched.head())).toBe(stateHashOf(single.head()));
    const from = compacted + 1 + (skip % (revision - compacted + 1));
    expect(historyOf(batched, from)).toHaveLength(revision + 1 - from);
    expect(historyOf(batched, from)).toEqual(historyOf(single, from));
    compactions += compacted > 0;
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
  expect(compactions).toBeGreaterThan(0);
});
