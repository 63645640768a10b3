import { describe, expect, test } from "vitest";
import { toJson } from "../src/api/json.js";
import { MAX_VALUE_BYTES } from "../src/api/limits.js";
import { Problem } from "../src/server/http/problem.js";
import { bytes, put, SMALL, text } from "./support/machine-driver.js";
import { callIn, connectTo, replyOf, signedReply, take } from "./support/sessions.js";
import { simulate } from "./support/simulated-cluster.js";

const FAKE = { key: "k", revision: 1, value: bytes("lie") };

/** A wrong answer of the right kind, made up at once. */
function lieTo(body: Uint8Array) {
  const { op, request, from } = callIn(body);
  if (op === "watch")
    return { kind: "changes", changes: [{ type: "put", ...FAKE, revision: from }], through: from + 50 };
  if (op === "write" || op === "witness")
    return { kind: "written", mark: 0, outcomes: [{ kind: "changed", revision: 99 }] };
  const page = { kind: "page", revision: 1, stateHash: "0".repeat(64), items: [], more: false };
  const lies = { get: { kind: "entry", entry: FAKE }, list: page, mark: { kind: "mark", mark: 2 ** 40 } };
  return { kind: "found", findings: request.queries.map((query) => lies[query.op]) };
}

const problem = (code) => ({ status: new Problem(code, "No.").status, text: new Problem(code, "No.").body });

/** What stands at the endpoint of n0, which the client asks first. */
const FAULTS = {
  "signs lies": (testCluster) => (body) => signedReply(testCluster, "n0", body, lieTo(body)),
  "is silent": () => () => new Promise(() => {}),
  "is dead": (testCluster) => void testCluster.crash("n0"),
  "refuses everything": () => () => problem("denied"),
  "applies writes and says it has not": () => (_body, pass) => pass().then(() => problem("unavailable")),
  "passes on another's answers": (testCluster) => (body) => replyOf(testCluster, "n1", body),
  "hides changes, and says that they are gone": (testCluster) => (body, pass) => {
    const { op, from } = callIn(body);
    const answer = from % 2 ? { kind: "compacted", oldest: 99 } : { kind: "changes", changes: [], through: 99 };
    return op === "watch" ? signedReply(testCluster, "n0", body, answer) : pass();
  },
};

test.each(Object.keys(FAULTS))("every kind of answer is right, and comes, when one replica %s", async (fault) => {
  const testCluster = await simulate();
  const doctor = { n0: FAULTS[fault](testCluster) };
  // Each call has a new client, which has not yet learnt to avoid n0.
  const call = (use) => testCluster.sim.settle(use(connectTo(testCluster, { doctor }).client));

  expect(await call((client) => client.get("k"))).toBeUndefined();
  expect(await call((client) => client.put("k", "true"))).toBe(1);
  await expect(call((client) => client.put("k", "no", { ifRevision: 0 }))).rejects.toMatchObject({
    code: "condition-failed",
  });
  expect(text((await call((client) => client.get("k"))).value)).toBe("true");
  expect(await call((client) => client.list())).toMatchObject({ revision: 1, items: [{ key: "k" }] });
  expect(await call((client) => client.delete("k"))).toBe(2);
  expect(await call((client) => take(client.watch({ from: 1 }), 2))).toEqual([
    { type: "put", key: "k", revision: 1, value: bytes("true") },
    { type: "delete", key: "k", revision: 2 },
  ]);
  expect(await call((client) => take(client.watch({ from: 2 }), 1))).toMatchObject([{ revision: 2 }]);
  expect(testCluster.headAt("n1").revision).toBe(2);
});

describe("a liar that sits at two endpoints", () => {
  const readThrough = async (testCluster, doctor) =>
    text((await testCluster.sim.settle(connectTo(testCluster, { doctor }).client.get("k")))?.value);

  test.each(["n0", "n1", "nobody"])("counts once, also when it signs as %s", async (name) => {
    const testCluster = await simulate();
    const lie = (member) => (body) => signedReply(testCluster, "n0", body, lieTo(body), member);
    expect(await readThrough(testCluster, { n0: lie("n0"), n1: lie(name) })).toBeUndefined();
  });

  test("cannot use what members signed for an earlier read", async () => {
    const testCluster = await simulate();
    const kept = {};
    const replay = (name) => (_body, pass) => (kept[name] ??= pass());
    const doctor = { n0: replay("n0"), n1: replay("n1") };
    expect(await readThrough(testCluster, doctor)).toBeUndefined();
    await testCluster.write("n2", put("k", "new"));
    await expect(readThrough(testCluster, doctor)).rejects.toMatchObject({ code: "refused" });
  });

  test("cannot pass a read on as a local one, to a replica that is behind", async () => {
    const testCluster = await simulate();
    testCluster.sim.partition(["n1"]);
    await testCluster.sim.run(1000);
    await testCluster.write("n2", put("k", "new"));
    const doctor = {
      n0: (body) => signedReply(testCluster, "n0", body, { kind: "found", findings: [{ kind: "entry", entry: null }] }),
      n1: (body, pass) => pass(Buffer.from(toJson({ ...callIn(body), consistency: "local" }))),
    };
    expect(await readThrough(testCluster, doctor)).toBe("new");
  });
});

test("concurrent calls share requests, and each write is in the log once", async () => {
  const testCluster = await simulate();
  const logged = [];
  testCluster.members.n3.replica.on("block", ({ commands }) =>
    logged.push(...commands.map(({ command }) => command.op)),
  );
  const { client, calls } = connectTo(testCluster);
  const keys = Array.from({ length: 600 }, (_, i) => `k${i}`);
  const revisions = await testCluster.sim.settle(Promise.all(keys.map((key) => client.put(key, key))));
  const entries = await testCluster.sim.settle(Promise.all(keys.map((key) => client.get(key))));
  expect(entries.map(({ revision, value }) => [revision, text(value)])).toEqual(
    keys.map((key, i) => [revisions[i], key]),
  );
  expect(logged.filter((op) => op !== "clients")).toEqual(["write", "write"]);
  // One mark, two batches of writes and two of reads, each at f+1 replicas.
  expect(calls).toHaveLength(10);
});

test("reads of large values that share a request are all answered", async () => {
  const testCluster = await simulate();
  const { client } = connectTo(testCluster);
  await testCluster.write("n0", put("k", "x".repeat(MAX_VALUE_BYTES / 2)));
  const entries = await testCluster.sim.settle(Promise.all(["k", "k", "none", "k"].map((key) => client.get(key))));
  expect(entries.map((entry) => entry?.revision)).toEqual([1, 1, undefined, 1]);
});

test("reads of a key that never rests finish, and are never stale", async () => {
  const testCluster = await simulate();
  let [acknowledged, reading] = [0, true];
  const writer = async () => {
    for (let i = 0; i < 500 && reading; i++)
      acknowledged = (await testCluster.members.n1.store.write(put("k", "v"))).revision;
  };
  const writing = writer();
  // No two replicas are asked within the time of one write.
  const lagMs = (name) => 60 * Number(name[1]);
  const { client, calls } = connectTo(testCluster, { lagMs, doctor: { n0: FAULTS["signs lies"](testCluster) } });
  await testCluster.sim.runUntil(() => acknowledged > 0);
  for (let i = 0; i < 3; i++) {
    const before = acknowledged;
    expect((await testCluster.sim.settle(client.get("k"))).revision).toBeGreaterThanOrEqual(before);
  }
  expect(acknowledged).toBeLessThan(500);
  expect(calls.map(({ op }) => op)).toContain("read-in-log");
  reading = false;
  await testCluster.sim.settle(writing);
});

test("a watch goes on through a crash and a quiet spell, without a gap or a repeat", async () => {
  const testCluster = await simulate();
  const watching = take(connectTo(testCluster).client.watch({ prefix: "a", from: 1 }), 4);
  for (const key of ["a1", "b", "a2"]) await testCluster.write("n1", put(key, "v"));
  testCluster.crash("n0");
  await testCluster.sim.run(21_000);
  for (const key of ["a3", "a4"]) await testCluster.write("n1", put(key, "v"));
  expect((await testCluster.sim.settle(watching)).map(({ revision }) => revision)).toEqual([1, 3, 4, 5]);
});

test("a watch from a revision that is gone says so, and one that is closed just ends", async () => {
  const testCluster = await simulate({ retention: SMALL });
  const { client } = connectTo(testCluster);
  await testCluster.sim.settle(Promise.all(Array.from({ length: 9 }, () => client.put("k", "v"))));
  await expect(testCluster.sim.settle(take(client.watch({ from: 1 }), 1))).rejects.toMatchObject({ code: "compacted" });
  const watching = take(client.watch(), 1);
  await testCluster.sim.run(100);
  client.close();
  expect(await watching).toEqual([]);
  await expect(client.put("k", "v")).rejects.toMatchObject({ code: "closed" });
});

test("an idempotency key holds across clients", async () => {
  const testCluster = await simulate();
  const write = () => testCluster.sim.settle(connectTo(testCluster).client.put("k", "v", { idempotencyKey: "once" }));
  expect([await write(), await write(), testCluster.headAt("n0").revision]).toEqual([1, 1, 1]);
});

test("a write that has left is never said to have failed, and one that has not is", async () => {
  const testCluster = await simulate();
  const swallow = (body, pass) => (callIn(body).op === "read" ? pass() : problem("unavailable"));
  const doctor = { n0: swallow, n1: swallow, n2: swallow, n3: swallow };
  const write = () => testCluster.sim.settle(connectTo(testCluster, { doctor }).client.put("k", "v"));
  await expect(write()).rejects.toMatchObject({ code: "outcome-unknown" });
  testCluster.crash("n0", "n1", "n2");
  await expect(write()).rejects.toMatchObject({
    code: "unavailable",
    message: expect.stringMatching(/^Nothing was written/),
  });
});

test("past the queue's limit a call is refused at once", async () => {
  const { client } = connectTo(await simulate());
  const value = new Uint8Array(MAX_VALUE_BYTES);
  const codes = Array.from({ length: 64 }, () => client.put("k", value).catch(({ code }) => code));
  client.close();
  expect(await Promise.all(codes)).toEqual([...Array(63).fill("closed"), "overloaded"]);
});
