import { describe, expect, test } from "vitest";
import { CLIENT, NONCE, requestOf, restoreOf } from "../../../test/harness/store-commands.js";
import { MAX_VALUE_BYTES as MIB } from "../src/api/limits.js";
import { readChanges } from "../src/state-machine/history.js";
import { Table } from "../src/state-machine/records.js";
import { markerOf, Rules } from "../src/state-machine/rules.js";
import { serveInstantly } from "./support/instant-server.js";
import { createDriver, del, put, txn } from "./support/machine-driver.js";
import { connectTo } from "./support/sessions.js";
import { simulate } from "./support/simulated-cluster.js";

const times = (length: number, make) => Array.from({ length }, (_, i) => make(i));
const LARGEST = new Uint8Array(MIB);
const large = (i: number) => ({ op: "put", key: `large/${i}`, value: LARGEST });
const get = (key: string) => ({ op: "get", key });
const conditions = (keyOf) =>
  txn(
    times(128, (i) => ({ key: keyOf(i), exists: true })),
    [],
  );
const manyPuts = (name) =>
  txn(
    [],
    times(128, (i) => put(`${name}/${i}`, "", { ttl: 99 })),
  );
const kindsOf = (verdicts) => [...new Set(verdicts.map(({ kind }) => kind))];

/** A driver with `count` values of 1 MiB, which counts the bytes that are read from then on. */
function driverWith(count: number, options = {}) {
  const driver = createDriver(options);
  for (let i = 0; i < count; i++) driver.apply(large(i));
  const { state } = driver;
  const read = state.get.bind(state);
  Object.assign(state, { accesses: 0, ranges: 0, bytes: 0 });
  state.get = (key) => {
    const value = read(key);
    state.bytes += value?.length ?? 0;
    return value;
  };
  return driver;
}

describe("the work of a batch", () => {
  const list = { op: "list", prefix: "none", after: "", limit: 1 };
  test.each([
    ["conditions on a large value", 1, () => times(130, () => conditions(() => "large/0"))],
    ["such conditions in one request", 1, () => [requestOf(times(130, () => conditions(() => "large/0")))]],
    ["small puts over large values", 90, () => times(90, (i) => put(`large/${i}`, ""))],
    ["such puts in one request", 90, () => [requestOf(times(90, (i) => put(`large/${i}`, "")))]],
    ["gets of a large value", 1, () => times(200, () => txn([], [get("large/0")]))],
    ["repeats of a large answer", 1, () => times(200, () => ({ ...txn([], [get("large/0")]), id: "1" }))],
    ["many changes", 0, () => times(250, manyPuts)],
    ["many changes in one request", 0, () => [requestOf(times(130, manyPuts))]],
    ["lists", 0, () => times(200, () => ({ op: "read", request: { nonce: NONCE, queries: times(9, () => list) } }))],
    ["votes on expiry", 0, () => times(1000, () => ({ op: "expire", ttl: 1, through: 1 }))],
  ])("is bounded under %s, and a put after them is applied", (_, count, make) => {
    const { applyBatch, state } = driverWith(count);
    const verdicts = applyBatch([...make(), put("ordinary", "v")]);
    expect(verdicts.at(-1).kind).toBe("changed");
    expect(verdicts[0].kind).not.toMatch(/busy|invalid/);
    expect(state.bytes).toBeLessThan(64 * MIB);
    expect(state.accesses).toBeLessThan(25_000);
    expect(state.ranges).toBeLessThan(300);
  });

  test("covers the longest batch of plain puts", () => {
    const puts = times(4096, (i) => put(`key/${i}`, "v".repeat(240)));
    expect(kindsOf(createDriver().applyBatch(puts))).toEqual(["changed"]);
  });

  test("counts the values that go into replies", () => {
    const verdicts = driverWith(1).applyBatch(times(60, () => txn([], [get("large/0")])));
    expect(verdicts.filter(({ kind }) => kind === "txn").length).toBeLessThan(10);
  });

  test("counts each check of a signature", () => {
    let checks = 0;
    const { applyBatch } = createDriver({ keys: [CLIENT], verify: () => ++checks < 0 });
    expect(kindsOf(applyBatch(times(4096, () => requestOf([]))))).toEqual(["denied", "busy"]);
    expect(checks).toBeLessThan(600);
  });

  test("counts invalid commands, and a list is given up at its first bad item", () => {
    const { apply, applyBatch } = createDriver();
    const verdicts = applyBatch(
      times(400, () =>
        txn(
          times(128, () => ({})),
          [],
        ),
      ),
    );
    expect(verdicts.filter(({ kind }) => kind === "invalid").length).toBeLessThan(50);

    let looks = 0;
    const junk = new Proxy({ key: "" }, { has: () => ++looks > 0, get: (target, name) => ++looks && target[name] });
    const first = createDriver({ rules: Rules.first });
    expect(first.apply(requestOf([restoreOf(times(4096, () => junk))])).kind).toBe("invalid");
    expect(looks).toBeLessThan(50);
    expect(apply(requestOf(times(200, () => conditions(String)))).kind).toBe("invalid");
  });

  test("leaves room for the replica's own votes, wherever they stand", () => {
    const commands = [...times(300, manyPuts), { op: "expire", ttl: 1, through: 1 }];
    expect(createDriver().applyBatch(commands).at(-1).kind).toBe("counted");
  });

  test("is bounded when a large record displaces many small ones, which then go bit by bit", () => {
    const retention = { history: { count: 1e5, bytes: MIB + 999 }, window: { count: 1e5, bytes: MIB * 1.34 } };
    const { apply, state, head } = createDriver({ retention });
    for (let i = 0; i < 6000; i++) apply(put("k", "", { id: `${i}` }));
    apply({ ...txn([], [large(0), get("large/0")]), id: "large" });
    expect(Math.max(head().deleted, head().windowStart)).toBeLessThan(3000);
    for (let i = 0; i < 40; i++) apply(put("k", "", { id: `later ${i}` }));
    expect(head().historyBytes).toBeLessThanOrEqual(retention.history.bytes);
    expect(head().windowBytes).toBeLessThanOrEqual(retention.window.bytes);
    expect(state.count(Table.answers)).toBe(head().windowEnd - head().windowStart);
  });
});

describe("a command that takes more than a batch has", () => {
  test("is applied whole if it is one transaction, and a block takes one such", () => {
    const { applyBatch, head, state } = driverWith(70);
    const [first, second] = [0, 35].map((base) =>
      txn(
        [],
        times(35, (i) => del(`large/${base + i}`)),
      ),
    );
    expect(kindsOf(applyBatch([first, second], "a", 900))).toEqual(["txn", "busy"]);
    expect([applyBatch([second], "b", 900)[0].kind, head().revision]).toEqual(["busy", 105]);
    expect([applyBatch([second], "b", 901)[0].kind, head().revision]).toEqual(["txn", 140]);
    expect(state.count(Table.summaries)).toBe(0);
  });

  test("goes on where it stopped if it is a request, at any member, and applies each write once", () => {
    const { apply, head, state } = createDriver();
    const request = requestOf(times(100, manyPuts));
    let [verdict, tries] = [apply(request), 1];
    for (; verdict.kind === "unfinished" && tries < 20; tries++) {
      expect(head().revision % 128).toBe(0);
      verdict = apply(request, "abcd"[tries % 4]);
    }
    expect(tries).toBeGreaterThan(2);
    expect(verdict.outcomes.map(({ revision }) => revision)).toEqual(times(100, (i) => 128 * (i + 1)));
    expect([apply(request), head().revision]).toEqual([verdict, 12_800]);
    expect(readChanges(state, head(), "", 12_800).changes[0].key).toBe("99/127");
  });

  test("is stale once the record of its first part has gone", () => {
    const retention = { history: { count: 8, bytes: 2 ** 22 }, window: { count: 2, bytes: 2 ** 22 } };
    const { apply } = createDriver({ retention });
    const request = requestOf(times(100, manyPuts));
    expect(apply(request).kind).toBe("unfinished");
    for (const id of "12") apply(put("k", "v", { id }));
    expect(apply(request).kind).toBe("stale");
  });

  test("asks to be sent again if it is a step of a restore", () => {
    const { apply, state } = createDriver();
    let sent = 0;
    const load = (records, offset) => apply(requestOf([restoreOf(records, offset)], `${NONCE}${sent++}`)).outcomes[0];
    for (let i = 0; i < 70; i++) load([{ key: `k${i}`, revision: 1, value: LARGEST }], i);
    const removals = times(70, (i) => ({ key: `k${i}` }));
    const answers = times(3, () => load(removals, 70));
    expect(answers[0].phase).toBe("clearing");
    expect(answers[2]).toMatchObject({ phase: "loading", loaded: 140 });
    expect(state.count(Table.entries)).toBe(0);
  });

  test("gets there if its conditions are on large values from before the rules changed", () => {
    const { apply, state } = driverWith(128, { rules: Rules.first });
    for (const author of "ab") apply({ op: "clients", epoch: 1, keys: markerOf(Rules.latest) }, author);
    const kinds = times(3, () => apply(conditions((i) => `large/${i}`)).kind);
    expect(kinds).toEqual(["busy", "txn", "txn"]);
    expect(state.bytes).toBeLessThan(129 * MIB);
  });
});

describe("a store", () => {
  test("carries out all of an expensive client's writes once, and lets an ordinary writer pass them", async () => {
    const testCluster = await simulate();
    const { sim, members, headAt, write } = testCluster;
    await write("n0", large(0));
    const costly = (i) => ({ ...conditions(() => "large/0"), success: [put(`k${i}`, "v")] });
    let done = 0;
    const all = Promise.all(times(300, (i) => members.n0.store.write(costly(i)).finally(() => done++)));
    await sim.run(1);
    await write("n0", put("ordinary", "v"));
    expect(done).toBeLessThan(200);
    expect(kindsOf(await sim.settle(all))).toEqual(["txn"]);
    expect(headAt("n0").revision).toBe(302);

    const reads = times(20, (i) => members.n0.store.write({ ...txn([], [get("large/0"), put("k", "v")]), id: `${i}` }));
    const { client } = connectTo(testCluster);
    const writes = times(64, (i) => client.txn({ success: manyPuts(i).success }));
    const kinds = new Set();
    members.n1.replica.on("block", ({ commands }) => {
      for (const { result } of commands) kinds.add(result.verdict.kind);
    });
    await sim.settle(Promise.all([...reads, ...writes]));
    await sim.run(100);
    expect(headAt("n0").revision).toBe(302 + 20 + 64 * 128);
    expect([kinds.has("busy"), kinds.has("unfinished")]).toEqual([true, true]);
  });

  test("sends a command again that was turned away", async () => {
    const { replica, store } = await serveInstantly();
    const { submit } = replica;
    let refusals = 3;
    replica.submit = async (command) => (refusals-- > 0 ? { verdict: { kind: "busy" } } : submit(command));
    expect(await store.write(put("k", "v"))).toEqual({ kind: "changed", revision: 1 });
  });

  test("never says that a request had no effect once part of it is applied", async () => {
    const { replica, store, submitted } = await serveInstantly();
    const { submit } = replica;
    replica.submit = async (command) => (submitted.length > 0 ? { verdict: { kind: "stale" } } : submit(command));
    const { request } = requestOf(times(100, manyPuts));
    await expect(store.submitWrites(request, null)).rejects.toMatchObject({ code: "OUTCOME_UNKNOWN" });
  });

  test("refuses at once what is past its limits", async () => {
    const { replica, store } = await serveInstantly();
    const { request } = requestOf(times(200, () => conditions(String)));
    await expect(store.submitWrites(request, null)).rejects.toMatchObject({ code: "bad-request" });
    replica.submit = () => new Promise(() => {});
    const writes = times(40, (i) => store.write(large(i)).catch(({ code }) => code));
    expect(await writes[39]).toBe("overloaded");
    store.close();
    expect(await writes[10]).toBe("unavailable");
  });
});
