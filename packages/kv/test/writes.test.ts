import { describe, expect, test } from "vitest";
import { MAX_VALUE_BYTES } from "../src/api/limits.js";
import { readChanges } from "../src/state-machine/history.js";
import { Table } from "../src/state-machine/records.js";
import { Rules } from "../src/state-machine/rules.js";
import { bytes, createDriver, del, put, SMALL, txn } from "./support/machine-driver.js";

const get = (key: string) => ({ op: "get", key });
const LARGEST = "x".repeat(MAX_VALUE_BYTES);

describe("a transaction", () => {
  test.each([
    [{ key: "k", revision: 1 }, true],
    [{ key: "k", revision: 2 }, false],
    [{ key: "k", revision: 0 }, false],
    [{ key: "none", revision: 0 }, true],
    [{ key: "k", exists: true }, true],
    [{ key: "k", exists: false }, false],
    [{ key: "k", value: bytes("v") }, true],
    [{ key: "k", value: bytes("w") }, false],
    [{ key: "none", value: bytes("") }, false],
  ])("takes the branch that its conditions choose (%#)", (condition, succeeded) => {
    const { apply, read } = createDriver();
    apply(put("k", "v"));
    const compare = [{ key: "k", exists: true }, condition];
    expect(apply(txn(compare, [put("took", "success")], [put("took", "failure")]))).toMatchObject({ succeeded });
    expect(read("took")).toBe(succeeded ? "success" : "failure");
  });

  test("sees its own changes, and marks each but the last as continued", () => {
    const { apply, state, head } = createDriver();
    expect(apply(txn([], [put("a", "1"), get("a"), put("b", "2"), del("a"), del("a"), get("a")]))).toEqual({
      kind: "txn",
      succeeded: true,
      revision: 3,
      results: [
        { op: "put", key: "a", revision: 1 },
        { op: "get", key: "a", entry: { key: "a", revision: 1, value: bytes("1") } },
        { op: "put", key: "b", revision: 2 },
        { op: "delete", key: "a", revision: 3 },
        { op: "delete", key: "a", revision: null },
        { op: "get", key: "a", entry: null },
      ],
    });
    expect(readChanges(state, head(), "", 1).changes.map(({ continues }) => continues)).toEqual([
      true,
      true,
      undefined,
    ]);
  });

  test("that would read too much changes nothing", () => {
    const { apply, head } = createDriver();
    apply(put("large", LARGEST));
    expect(apply(txn([], [put("a", "1"), get("large"), get("a")]))).toEqual({ kind: "too-large" });
    expect(head().revision).toBe(1);
  });

  test("that reads large values under the first rules uses up its own batch's share of a block, and no other's", () => {
    const { apply } = createDriver({ rules: Rules.first });
    apply(put("large", LARGEST));
    const read = (author: string, height: number) => apply(txn([], [get("large")]), author, height).kind;
    const kinds = Array.from({ length: 40 }, () => read("a", 50));
    expect(kinds).toEqual([...Array(16).fill("txn"), ...Array(24).fill("busy")]);
    expect([read("b", 50), read("a", 51)]).toEqual(["txn", "txn"]);
  });
});

describe("S4", () => {
  test("a retry gets the first answer, whatever that was and whatever has happened since", () => {
    const { apply, head } = createDriver();
    const writes = [
      del("k", { id: "1" }),
      put("k", "a", { id: "2" }),
      put("k", "b", { id: "3", compare: [{ key: "k", exists: false }] }),
    ];
    const first = writes.map((write) => apply(write));
    expect(first.map(({ kind }) => kind)).toEqual(["missing", "changed", "conflict"]);
    for (const between of [put("k", "later"), del("k")]) {
      const { revision } = apply(between);
      expect(writes.map((write) => apply(write, "b"))).toEqual(first);
      expect(head().revision).toBe(revision);
    }
  });

  test("other bytes under the same id, earlier in the block, do not take a write's place", () => {
    const { apply, read } = createDriver();
    apply(put("k", "forged", { id: "same" }), "d", 9);
    expect(apply(put("k", "meant", { id: "same" }), "a", 9)).toEqual({ kind: "changed", revision: 2 });
    expect(read("k")).toBe("meant");
  });

  test("the window holds exactly as many answers as it states, and writes without an id take no room", () => {
    const { apply } = createDriver({ retention: SMALL });
    const write = put("k", "v", { id: "first" });
    apply(write);
    for (let i = 1; i < SMALL.window.count; i++) for (const id of [{ id: `${i}` }, {}]) apply(put("k", "v", id));
    expect(apply(write).revision).toBe(1);
    apply(put("k", "v", { id: "one more" }));
    expect(apply(write).revision).toBeGreaterThan(1);
  });
});

test("the window and the history keep to their bytes", () => {
  const { apply, state } = createDriver({ retention: SMALL });
  for (let i = 0; i < 6; i++) apply({ ...txn([], [put("k", LARGEST), get("k")]), id: `${i}` });
  expect([Table.history, Table.answers, Table.answerOrder].map((table) => state.count(table))).toEqual([3, 2, 2]);
});

test("an answer that is larger than a record of the state is kept, given again and dropped whole", () => {
  const { apply, state } = createDriver({ retention: { ...SMALL, window: { count: 1, bytes: 2 ** 25 } } });
  const writes = Array(7).fill(txn([], Array(128).fill(del("\0".repeat(1024)))));
  const command = { op: "write", request: { client: null, nonce: "n".repeat(16), since: 0, writes }, signature: null };
  const first = apply(command);
  expect([first.outcomes.length, state.count(Table.answers)]).toEqual([7, 3]);
  expect(apply(command)).toEqual(first);
  apply(put("k", "v", { id: "next" }));
  expect(state.count(Table.answers)).toBe(1);
});
