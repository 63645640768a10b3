import { getEventListeners } from "node:events";
import { encodeValue } from "@nic/core";
import { ReplicaError } from "@nic/replica";
import { describe, expect, test } from "vitest";
import { Cluster, D, failureOf } from "../../../test/harness/replica/cluster.js";
import { countOf, listOf } from "../../../test/harness/replica/machine.js";
import { decodeBatch, encodeBatch } from "../src/block.js";

const MAX_COMMAND_BYTES = 2 ** 20 + 2 ** 16;

/** A ready cluster that counts n0's writes to disk, signatures and checks of signatures. */
async function metered() {
  const cluster = new Cluster({ delayMs: D / 20 });
  const counts = { write: 0, sign: 0, verify: 0 };
  const counting = (object, ...methods) => {
    const counted = (method) => [
      method,
      (...args) => {
        counts[method]++;
        return object[method](...args);
      },
    ];
    return { ...object, ...Object.fromEntries(methods.map(counted)) };
  };
  cluster.launch("n0", {
    change: ({ storage, keyring }) => ({
      storage: counting(storage, "write"),
      keyring: counting(keyring, "sign", "verify"),
    }),
  });
  await cluster.start("n1", "n2", "n3");
  await cluster.write("n0");
  await cluster.sim.run(10 * D);
  Object.assign(counts, { write: 0, sign: 0, verify: 0 });
  return { cluster, counts };
}

describe("a calm cluster", () => {
  test.each([1, 2, 3, 4, 7, 10])("of %i reads at every replica what was written at any", async (members) => {
    const cluster = await Cluster.ready({ members });
    for (const [i, name] of cluster.correct.slice(0, 4).entries()) {
      expect(await cluster.write(name)).toBe(i + 1);
      const reads = Promise.all(cluster.correct.map((reader) => cluster.read(reader)));
      expect(await cluster.sim.settle(reads)).toEqual(Array(members).fill(i + 1));
    }
    expect(cluster.checker.votes.filter(({ attempt }) => attempt > 0)).toEqual([]);
    await cluster.verify();
  });

  test.each([
    [4, []],
    [4, ["n3"]],
    [7, ["n1", "n2"]],
  ])("of %i, with %j down, commits in 8 message delays", async (members, down) => {
    const cluster = await Cluster.ready({ members, delayMs: 10, syncDelayMs: 0 });
    cluster.crash(...down);
    await cluster.sim.run(5 * D);
    const start = cluster.sim.now;
    await cluster.write("n0");
    expect(cluster.sim.now - start).toBeCloseTo(80, 2);
  });

  test("sends only beacons and writes nothing while idle, also with a member down", async () => {
    const { cluster, counts } = await metered();
    cluster.crash("n3");
    const [log, node] = [cluster.record("log"), cluster.record("node")];
    await cluster.sim.run(100 * D);
    expect(log).toEqual([]);
    expect(new Set(node.map(({ type }) => type))).toEqual(new Set(["beacon"]));
    expect(counts).toEqual({ write: 0, sign: 0, verify: 0 });
  });

  test("spends two syncs, two signatures and four checks per block, and a sync per d", async () => {
    const { cluster, counts } = await metered();
    const start = cluster.sim.now;
    for (let i = 0; i < 20; i++) await cluster.write("n0");
    expect(counts).toMatchObject({ sign: 40, verify: 80 });
    expect(counts.write).toBeLessThanOrEqual(40 + Math.ceil((cluster.sim.now - start) / D));
  });

  test("answers concurrent reads with one poll, and neither writes nor signs for them", async () => {
    const { cluster, counts } = await metered();
    const log = cluster.record("log");
    const answers = await cluster.sim.settle(Promise.all(Array.from({ length: 100 }, () => cluster.read("n0"))));
    await cluster.sim.run(5 * D);
    expect(answers).toEqual(Array(100).fill(1));
    expect(log.map(({ type }) => type)).toEqual([...Array(3).fill("getProof"), ...Array(3).fill("proof")]);
    expect(counts).toEqual({ write: 0, sign: 0, verify: 0 });
  });

  test("reports itself", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 20 });
    await cluster.write("n0");
    await cluster.sim.run(D);
    cluster.crash("n3");
    await cluster.sim.run(5 * D);
    const { dropped, ...status } = cluster.status("n0");
    const tick = expect.any(Number);
    const peer = (name, up) => ({ name, reachable: up, trusted: up, tick, lostTrust: up ? null : "late", height: 1 });
    expect(status).toEqual({
      name: "n0",
      ready: true,
      tick,
      voting: true,
      firstHeight: 0,
      stateHash: cluster.status("n1").stateHash,
      stalledMs: 0,
      transfer: null,
      height: 1,
      certifiedHeight: 1,
      attempt: 0,
      proposer: null,
      proposerTimeoutMs: 16 * D,
      lastReplacement: null,
      pendingCommands: 0,
      peers: [peer("n1", true), peer("n2", true), peer("n3", false)],
      warning: null,
      failure: null,
    });
    expect(new Set(Object.values(dropped))).toEqual(new Set([0]));
  });

  test("traces its syncs, its commits and its node's steps", async () => {
    const cluster = await Cluster.ready({ delayMs: 10 });
    await cluster.sim.run(5 * D);
    const traces = [];
    cluster.replicas.n0.on("trace", (trace) => traces.push(trace));
    const startedAt = cluster.hosts.n0.clock.now();
    await cluster.sim.settle(Promise.all([cluster.submit("n0"), cluster.submit("n0")]));
    const waitedMs = expect.closeTo(cluster.hosts.n0.clock.now() - startedAt);
    const ofType = (wanted) => traces.filter(({ type }) => type === wanted);
    expect(ofType("joined")).toMatchObject([{ initiator: "n0", subject: [1, 0] }]);
    expect(ofType("synced")).toHaveLength(2);
    expect(ofType("committed")).toEqual([{ type: "committed", commands: 2, waitedMs }]);
  });
});

describe("submit", () => {
  test("waits for a cluster that is still starting", async () => {
    const cluster = new Cluster();
    await cluster.sim.settle(Promise.all(cluster.correct.map((name) => cluster.launch(name))));
    expect(cluster.status("n0").ready).toBe(false);
    expect(await cluster.write("n0")).toBe(1);
  });

  test("keeps the order of one replica's commands across full batches, and copies each", async () => {
    const cluster = await Cluster.ready({ members: 1 });
    const command = { i: 0 };
    const submitted = Array.from({ length: 5000 }, (_, i) => cluster.submit("n0", Object.assign(command, { i })));
    await cluster.sim.settle(Promise.all(submitted));
    expect([...cluster.checker.blocks.values()].map(({ length }) => length)).toEqual([1536, 1536, 1536, 392]);
    expect(cluster.replicas.n0.readLocal(listOf).every(({ i }, position) => i === position)).toBe(true);
  });

  test("fills a batch with 4,096 commands that hold no object", async () => {
    const cluster = await Cluster.ready({ members: 1 });
    await cluster.sim.settle(Promise.all(Array.from({ length: 5000 }, (_, i) => cluster.submit("n0", i))));
    expect([...cluster.checker.blocks.values()].map(({ length }) => length)).toEqual([4096, 904]);
  });

  test("takes the largest command from every member at once, and refuses one byte more", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 20 });
    const largest = (fill) => new Uint8Array(MAX_COMMAND_BYTES - 5).fill(fill);
    expect(encodeValue(largest(0))).toHaveLength(MAX_COMMAND_BYTES);
    await cluster.sim.settle(Promise.all(cluster.correct.map((name, i) => cluster.submit(name, largest(i)))));
    expect(cluster.checker.blocks.get(1)).toHaveLength(4);
    const tooLarge = cluster.replicas.n0.submit(new Uint8Array(MAX_COMMAND_BYTES - 4));
    await expect(tooLarge).rejects.toMatchObject({ code: "TOO_LARGE" });
  });

  const nested = (depth) => (depth === 0 ? 0 : [nested(depth - 1)]);

  test("spreads commands of many objects over blocks, and refuses one that no block could take", async () => {
    const cluster = await Cluster.ready({ members: 1 });
    const heavy = (count) => Array(count).fill([]);
    const calls = [40_000, 40_001].map((count) => cluster.submit("n0", heavy(count)));
    await cluster.sim.settle(Promise.all(calls));
    expect(calls.map(({ record }) => record.height)).toEqual([1, 2]);
    await expect(cluster.replicas.n0.submit(heavy(65_536))).rejects.toMatchObject({ code: "TOO_LARGE" });
    expect(decodeBatch(encodeBatch(new Uint8Array(16), [40_000, 40_001].map(heavy).map(encodeValue)))).toEqual([]);
  });

  test("takes a command that nests 32 deep, and refuses what is not a Value", async () => {
    const cluster = await Cluster.ready({ members: 1 });
    expect(await cluster.write("n0", nested(32))).toBe(1);
    for (const command of [undefined, Number.NaN, new Map(), { at: new Date() }, "\ud800", nested(33)]) {
      await expect(cluster.replicas.n0.submit(command)).rejects.toMatchObject({ code: "INVALID_VALUE" });
    }
  });

  test.each([
    ["commands", 16_384, () => 0],
    ["bytes", 31, () => new Uint8Array(2 ** 20)],
  ])("is refused at once when too many %s wait, and works again afterwards", async (_, room, command) => {
    const cluster = await Cluster.ready({ members: 1, faulty: ["n0"] });
    const { n0 } = cluster.replicas;
    const accepted = Promise.all(Array.from({ length: room }, () => n0.submit(command())));
    await expect(n0.submit(command())).rejects.toMatchObject({ code: "OVERLOADED" });
    await cluster.sim.settle(accepted);
    expect(await cluster.write("n0", command())).toBe(room + 1);
  });

  test.each([true, false])("is refused quickly without a quorum, and never applied (hints: %s)", async (hints) => {
    const cluster = await Cluster.ready({ hints });
    cluster.crash("n2", "n3");
    const refusals = [cluster.submit("n0"), cluster.read("n0")].map((call) => call.catch((error) => error));
    for (const error of await cluster.sim.settle(Promise.all(refusals), 10 * D)) {
      expect(error).toBeInstanceOf(ReplicaError);
      expect(error).toMatchObject({
        code: "UNAVAILABLE",
        message: "Only 2 of 4 members are reachable, and it takes 3.",
      });
    }
    await expect(cluster.submit("n0")).rejects.toMatchObject({ code: "UNAVAILABLE" });
    expect(cluster.status("n0")).toMatchObject({ ready: false, pendingCommands: 0 });

    await cluster.start("n2");
    expect(await cluster.write("n0")).toBe(1);
    await cluster.verify();
  });

  test("at the deadline, tells a command that has left from one that has not", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 4 });
    const mend = cluster.drop(({ type }) => type === "vote");
    const start = cluster.sim.now;
    const left = cluster.submit("n0", "left");
    await cluster.sim.run(5 * D);
    const stayed = cluster.submit("n0", "stayed");
    expect((await failureOf(cluster.sim, left)).code).toBe("OUTCOME_UNKNOWN");
    expect((cluster.sim.now - start) / D).toSatisfy((waited) => waited > 49 && waited <= 51);
    expect((await failureOf(cluster.sim, stayed)).code).toBe("UNAVAILABLE");

    mend();
    await cluster.write("n0", "after");
    expect(cluster.replicas.n0.readLocal(listOf)).toEqual(["left", "after"]);
    await cluster.verify();
  });

  test("withdraws a command whose signal aborts before it leaves, and lets go of the signal", async () => {
    const cluster = await Cluster.ready();
    const { n0 } = cluster.replicas;
    const [kept, aborted] = [new AbortController(), new AbortController()];
    const calls = [n0.submit("withdrawn", aborted), n0.read(countOf, aborted), n0.ready(aborted)];
    aborted.abort("enough");
    for (const call of [...calls, n0.submit("late", aborted)]) await expect(call).rejects.toBe("enough");

    expect(await cluster.sim.settle(n0.submit("kept", kept))).toBe(1);
    expect(getEventListeners(kept.signal, "abort")).toEqual([]);
  });
});

describe("read", () => {
  test("fails at the deadline rather than answer from a state that may be stale", async () => {
    const cluster = await Cluster.ready();
    cluster.drop(({ type }, { from }) => type === "proof" && from !== "n1");
    expect((await failureOf(cluster.sim, cluster.read("n0"), 52 * D)).code).toBe("UNAVAILABLE");
  });

  test("rejects with what its query throws, and is refused when too many wait", async () => {
    const cluster = await Cluster.ready({ members: 1 });
    const { n0 } = cluster.replicas;
    await expect(n0.read(() => JSON.parse("{"))).rejects.toBeInstanceOf(SyntaxError);
    const accepted = Promise.all(Array.from({ length: 16_384 }, () => n0.read(() => 0)));
    await expect(n0.read(countOf)).rejects.toMatchObject({ code: "OVERLOADED" });
    expect(await accepted).toHaveLength(16_384);
  });
});

describe("listeners and close", () => {
  test.each([
    ["throws", () => JSON.parse("{")],
    ["rejects", async () => JSON.parse("{")],
  ])("a listener that %s is reported, and the replica goes on", async (_, listener) => {
    const cluster = await Cluster.ready({ members: 1 });
    const remove = cluster.replicas.n0.on("block", listener);
    await cluster.write("n0");
    remove();
    expect(await cluster.write("n0")).toBe(2);
    expect(cluster.errors.map(({ cause }) => cause.name)).toEqual(["SyntaxError"]);
  });

  test("close answers every caller, writes out the state, and leaves nothing behind", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 20 });
    const { n0 } = cluster.replicas;
    await cluster.write("n0");
    cluster.drop(({ type }) => type === "vote");
    const left = cluster.submit("n0");
    await cluster.sim.run(D / 2);
    const calls = [left, cluster.submit("n0"), cluster.read("n0")].map((call) => call.catch(({ code }) => code));

    await cluster.sim.settle(Promise.all([n0.close(), n0.close()]));
    expect(await Promise.all(calls)).toEqual(["OUTCOME_UNKNOWN", "CLOSED", "CLOSED"]);
    expect(cluster.hosts.n0.held()).toEqual({ timers: 0, subscriptions: 0 });
    for (const call of [n0.submit(0), n0.ready()]) await expect(call).rejects.toMatchObject({ code: "CLOSED" });
    expect(() => n0.readLocal(countOf)).toThrow("closed");
    expect(n0.status().ready).toBe(false);

    cluster.crash(...cluster.correct);
    expect((await cluster.sim.settle(cluster.launch("n0"))).status().height).toBe(1);
  });
});
