import fc from "fast-check";
import { expect, test } from "vitest";
import { readChanges } from "../src/state-machine/history.js";
import { Table } from "../src/state-machine/records.js";
import { markerOf, Rules } from "../src/state-machine/rules.js";
import { LARGE_BYTES } from "../src/state-machine/summaries.js";
import { createDriver, del, put, SMALL, text } from "./support/machine-driver.js";

const valueOfSize = (size: number, number: number) => String(number).padEnd(size, "x");
const storedBytes = (state) => state.range().reduce((sum, [, value]) => sum + value.length, 0);

test("a large value that stays is stored once", () => {
  const { state, apply } = createDriver();
  apply(put("a", valueOfSize(4 * LARGE_BYTES, 1)));
  expect(storedBytes(state)).toBeLessThan(5 * LARGE_BYTES);
});

test("the history gives every value that it reaches, and keeps no other, also across the change of rules", () => {
  const key = fc.constantFrom("a", "b", "c");
  const size = fc.constantFrom(undefined, 8, LARGE_BYTES - 1, LARGE_BYTES, 3 * LARGE_BYTES);
  const batches = fc.array(fc.array(fc.tuple(key, size), { minLength: 1, maxLength: 4 }), { minLength: 8 });
  const retention = { ...SMALL, history: { count: 8, bytes: 8 * LARGE_BYTES } };
  let mostReplaced = 0;
  fc.assert(
    fc.property(batches, fc.nat(4), (given, upgradeAt) => {
      const { state, apply, applyBatch, head } = createDriver({ retention, rules: Rules.first });
      const values = [undefined];
      const write = (writes) => {
        const texts = writes.map(([, bytes], i) => bytes && valueOfSize(bytes, 10 * values.length + i));
        const outcomes = applyBatch(writes.map(([name], i) => (texts[i] ? put(name, texts[i]) : del(name))));
        for (const [i, { kind }] of outcomes.entries()) if (kind === "changed") values.push(texts[i]);
        const { changes } = readChanges(state, head(), "", head().compacted + 1);
        expect(changes.map(({ value }) => text(value))).toEqual(values.slice(head().compacted + 1));
        expect(head().historyBytes).toBeLessThanOrEqual(retention.history.bytes);
        mostReplaced = Math.max(mostReplaced, state.count(Table.replacedValues));
      };
      for (const [i, writes] of given.entries()) {
        const vote = { op: "clients", epoch: 1, keys: markerOf(Rules.latest) };
        if (i === upgradeAt) for (const author of ["a", "b"]) apply(vote, author);
        write(writes);
      }
      expect(head().rules).toBe(Rules.latest);
      for (let i = 0; i < 8; i++) write([["small", 8]]);
      expect(state.count(Table.replacedValues)).toBe(0);
      expect(head().historyBytes).toBeLessThan(1024);
    }),
    { seed: 1, numRuns: 25 },
  );
  expect(mostReplaced).toBeGreaterThan(1);
});
