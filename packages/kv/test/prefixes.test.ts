import { describe, expect, test } from "vitest";
import { NONCE } from "../../../test/harness/store-commands.js";
import { MAX_VALUE_BYTES as MIB, PAGE_ITEMS, PREFIX_DELETES, SCAN_BYTES } from "../src/api/limits.js";
import { createDriver, del, put, txn } from "./support/machine-driver.js";

const times = (length: number, make) => Array.from({ length }, (_, i) => make(i));
const deletePrefix = (prefix: string) => ({ op: "delete-prefix", prefix });
const read = (...queries) => ({ op: "read", request: { nonce: NONCE, queries } });
const TOO_MANY = { kind: "over-limit", limit: "prefix" };
const LARGEST = new Uint8Array(MIB);

/** A driver with `count` keys under `p/`, which counts what its ranges give from then on. */
function driverWith(count: number, value = new Uint8Array(0)) {
  const driver = createDriver();
  for (let i = 0; i < count; i++) driver.apply({ op: "put", key: `p/${i}`, value });
  const { state } = driver;
  const range = state.range.bind(state);
  const scanned = { records: 0, bytes: 0 };
  state.range = function* (start, end) {
    for (const record of range(start, end)) {
      scanned.records++;
      scanned.bytes += record[1].length;
      yield record;
    }
  };
  return { ...driver, scanned };
}

describe("deleting a prefix", () => {
  test.each([
    ["keys", PREFIX_DELETES.keys, new Uint8Array(0)],
    ["bytes", PREFIX_DELETES.bytes / MIB, LARGEST],
  ])("does nothing past its limit of %s, and all at the limit, even in a full batch", (_, count, value) => {
    const { apply, applyBatch, head } = driverWith(count + 1, value);
    expect([apply(deletePrefix("p/")), apply(txn([], [put("k", "v"), deletePrefix("")]))]).toEqual([
      TOO_MANY,
      TOO_MANY,
    ]);
    expect(head().revision).toBe(count + 1);
    apply(del("p/0"));
    const [first, ...rest] = applyBatch([deletePrefix("p/"), ...times(4095, (i) => put(`${i}`, "v"))]);
    expect(first).toEqual({ kind: "deleted", deleted: count, revision: 2 * count + 2 });
    expect(rest.filter(({ kind }) => kind !== "changed")).toEqual([]);
  });

  test("has one limit for all the prefixes of a transaction", () => {
    const { apply, scanned } = driverWith(100);
    expect(
      apply(
        txn(
          [],
          times(128, () => deletePrefix("p/")),
        ),
      ),
    ).toEqual(TOO_MANY);
    expect(scanned.records).toBe(PREFIX_DELETES.keys + 1);
  });

  test("a transaction at all of its limits is applied", () => {
    const { apply } = driverWith(0);
    const nameOf = (i: number) => `${String(i % 128).padStart(3, "0")}/`;
    for (let i = 0; i < PREFIX_DELETES.keys; i++) apply(put(`${nameOf(i)}${i}`.padEnd(1024), "x".repeat(4096)));
    const { results } = apply(
      txn(
        [],
        times(128, (i) => deletePrefix(nameOf(i))),
      ),
    );
    expect(results.map(({ deleted }) => deleted)).toEqual(times(128, () => PREFIX_DELETES.keys / 128));
  });
});

describe.each([
  ["small", 5000, new Uint8Array(0)],
  ["large", 20, LARGEST],
])("over many %s values, a batch is bounded", (_, count, value) => {
  test.each([
    ["deletions that are refused", deletePrefix("p/")],
    ["counts", read({ op: "count", prefix: "p/" })],
    ["lists of keys", read({ op: "list", prefix: "p/", after: "", limit: PAGE_ITEMS.most, keysOnly: true })],
  ])("under %s, and a put after them is applied", (_, command) => {
    const { applyBatch, scanned } = driverWith(count, value);
    const verdicts = applyBatch([...times(200, () => command), put("ordinary", "v")]);
    expect([verdicts[0].kind, verdicts.at(-1).kind]).toEqual([expect.not.stringMatching(/busy|invalid/), "changed"]);
    expect(scanned.records).toBeLessThan(30_000);
    expect(scanned.bytes).toBeLessThan(80 * MIB);
  });
});

test.each([
  ["keys", PAGE_ITEMS.most, new Uint8Array(0)],
  ["bytes", SCAN_BYTES / MIB, LARGEST],
])("a count and a list of keys stop at their limit of %s, and say where to go on", (_, most, value) => {
  const { apply } = driverWith(most + 3, value);
  const count = { op: "count", prefix: "p/" };
  const [first] = apply(read(count)).findings;
  expect(first).toMatchObject({ count: most, more: true });
  expect(apply(read({ ...count, after: first.last })).findings).toMatchObject([{ count: 3, more: false }]);
  const [page] = apply(read({ op: "list", prefix: "", after: "", limit: PAGE_ITEMS.most, keysOnly: true })).findings;
  expect([page.items.length, page.more, page.items[0]]).toEqual([most, true, { key: "p/0", revision: 1 }]);
});
