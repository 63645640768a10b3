import fc from "fast-check";
import { expect, test } from "vitest";
import { MAX_TTL_S } from "../src/api/limits.js";
import { classOf } from "../src/state-machine/changes.js";
import { BLOCK_SWEEP, readVotes } from "../src/state-machine/expiry.js";
import { RevisionTimes } from "../src/store/revision-times.js";
import { createDriver, put, txn } from "./support/machine-driver.js";
import { NAMES, simulate } from "./support/simulated-cluster.js";

/** The simulated clocks run up to 1% fast. */
const justBefore = (seconds: number) => seconds * 980;

test("a key lives for its time, then goes at all replicas, and the cluster falls idle", async () => {
  const { sim, write, valueAt, members } = await simulate();
  await write("n0", put("long", "v", { ttl: 6 }));
  await write("n1", put("short", "v", { ttl: 2 }));
  await sim.run(justBefore(2));
  expect(NAMES.map((name) => valueAt(name, "short"))).toEqual(["v", "v", "v", "v"]);
  await sim.run(300);
  for (const name of NAMES) expect([valueAt(name, "short"), valueAt(name, "long")]).toEqual([undefined, "v"]);
  await sim.run(4300);
  expect((await members.n2.store.changes("", 3, 0)).changes).toEqual([
    { type: "expire", key: "short", revision: 3 },
    { type: "expire", key: "long", revision: 4 },
  ]);
  const { height } = members.n0.replica.status();
  await sim.run(3000);
  expect(members.n0.replica.status().height).toBe(height);
});

test("writing a key again starts its time anew, or ends it", async () => {
  const { sim, write, valueAt } = await simulate();
  await write("n0", txn([], [put("renewed", "1", { ttl: 2 }), put("kept", "1", { ttl: 2 })]));
  await sim.run(1500);
  await write("n0", txn([], [put("renewed", "2", { ttl: 2 }), put("kept", "2")]));
  await sim.run(justBefore(2));
  expect(valueAt("n1", "renewed")).toBe("2");
  await sim.run(300);
  expect([valueAt("n1", "renewed"), valueAt("n1", "kept")]).toEqual([undefined, "2"]);
});

test("one faulty replica cannot expire a key early, nor keep it alive", async () => {
  const { sim, write, forge, crash, valueAt } = await simulate();
  await write("n0", put("k", "v", { ttl: 3 }));
  const due = sim.now + justBefore(3);
  for (const through of [1, 2, Number.MAX_SAFE_INTEGER]) await forge("n3", { op: "expire", ttl: 3, through });
  crash("n3");
  await sim.run(due - sim.now);
  expect(valueAt("n0", "k")).toBe("v");
  await sim.runUntil(() => valueAt("n0", "k") === undefined, 3000);
});

test("a replica whose clock races does not expire a key early", async () => {
  const racing = (clock) => ({ now: () => clock.now() * 3, schedule: (ms, run) => clock.schedule(ms / 3, run) });
  const { sim, write, valueAt, members } = await simulate({
    storeClock: (name, clock) => (name === "n3" ? racing(clock) : clock),
  });
  await write("n0", put("k", "v", { ttl: 6 }));
  await sim.run(justBefore(6));
  expect(members.n0.replica.readLocal((state) => readVotes(state, 6))).toEqual([["n3", 1]]);
  expect(valueAt("n0", "k")).toBe("v");
  await sim.runUntil(() => valueAt("n0", "k") === undefined, 3000);
});

test("after a restart of all, keys of many classes get their whole time again and then go", async () => {
  const { sim, write, crash, start, headAt, valueAt } = await simulate();
  for (const base of [0, 100]) {
    await write(
      "n0",
      txn(
        [],
        Array.from({ length: 100 }, (_, i) => put(`far${base + i}`, "v", { ttl: 1000 + base + i })),
      ),
    );
  }
  await write("n0", put("k", "v", { ttl: 8 }));
  await sim.run(6000);
  crash(...NAMES);
  await start(NAMES);
  const due = sim.now + justBefore(8);
  await sim.run(due - sim.now);
  expect(valueAt("n0", "k")).toBe("v");
  await sim.run(1000);
  expect([valueAt("n0", "k"), headAt("n0").revision]).toEqual([undefined, 202]);
});

test("more keys than all the first votes can delete still go", async () => {
  const { sim, members, headAt, write } = await simulate();
  await write("n0", put("first", "v"));
  const batch = (i: number) =>
    txn(
      [],
      Array.from({ length: 128 }, (_, j) => put(`${i}/${j}`, "", { ttl: 1 })),
    );
  await sim.settle(Promise.all(Array.from({ length: 26 }, (_, i) => members.n0.store.write(batch(i)))));
  await sim.run(2000);
  expect(headAt("n1").revision).toBe(1 + 2 * 26 * 128);
});

test("a write waits for few deletions while many keys expire together", async () => {
  const { sim, members, headAt, write } = await simulate();
  await write("n0", put("first", "v"));
  const keysOf = (i: number) => Array.from({ length: 128 }, (_, j) => put(`${i}/${j}`, "", { ttl: 1 }));
  await sim.settle(Promise.all(Array.from({ length: 24 }, (_, i) => members.n0.store.write(txn([], keysOf(i))))));
  const waits: number[] = [];
  for (let last = headAt("n0").revision; last < 1 + 2 * 24 * 128 + waits.length && waits.length < 500; ) {
    const { revision } = await write("n1", put("k", "v"));
    waits.push(revision - last - 1);
    last = revision;
  }
  expect(waits.reduce((sum, deleted) => sum + deleted)).toBe(24 * 128);
  expect(Math.max(...waits)).toBeLessThanOrEqual(2 * BLOCK_SWEEP);
});

test.each([
  ["small", 1500, "", 192],
  ["large", 100, "x".repeat(63 * 1024), 24],
])("all the votes of a block share one limit on deleting %s values", (_, count, value, limit) => {
  const { apply, head } = createDriver();
  for (let i = 0; i < count; i++) apply(put(`${i}`, value, { ttl: 1 }));
  for (const author of ["a", "b", "c", "d"]) apply({ op: "expire", ttl: 1, through: count }, author, 5000);
  expect(head().revision - count).toBe(limit);
  apply({ op: "expire", ttl: 1, through: count }, "a", 5001);
  expect(head().revision - count).toBe(Math.min(2 * limit, count));
});

test("a batch that adds many keys deletes as many that are due, and none that is not", () => {
  const { apply, applyBatch, head, read } = createDriver();
  const add = (name: string, count: number) =>
    applyBatch(Array.from({ length: count }, (_, i) => put(`${name}${i}`, "v", { ttl: 1 })));
  add("old", 2000);
  for (const author of ["a", "b"]) apply({ op: "expire", ttl: 1, through: 1999 }, author);
  add("new", 1000);
  expect(head().revision).toBe(2000 + BLOCK_SWEEP + 2 * 1000);
  add("newer", 1000);
  expect([read("old1998"), read("old1999"), read("new0")]).toEqual([undefined, "v", "v"]);
});

test("a class is never shorter than its keys' time, and at most 0.05% longer", () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: MAX_TTL_S }), (ttl) => {
      expect(classOf(ttl)).toBeGreaterThanOrEqual(ttl);
      expect(classOf(ttl)).toBeLessThanOrEqual(ttl * 1.0005);
      expect(classOf(classOf(ttl))).toBe(classOf(ttl));
    }),
    { seed: 1 },
  );
});

test("the times of a million revisions take bounded memory, and err only a little and toward later", () => {
  const timeline = new RevisionTimes();
  const [count, gapMs] = [1_000_000, 10];
  for (let revision = 1; revision <= count; revision++) timeline.add(revision, revision * gapMs);
  expect(timeline.size).toBeLessThan(65_536);
  for (let revision = 1; revision <= count; revision += 997) {
    const lateMs = timeline.timeOf(revision) - revision * gapMs;
    expect(lateMs).toBeGreaterThanOrEqual(0);
    expect(lateMs).toBeLessThanOrEqual(((count - revision) * gapMs) / 500);
  }
});
