import { createReplica } from "@nic/replica";
import { describe, expect, test } from "vitest";
import { Cluster, D, failureOf } from "../../../test/harness/replica/cluster.js";
import { listMachine, listOf } from "../../../test/harness/replica/machine.js";
import { Keys } from "../src/storage/keys.js";
import { packRecord, packValue, unpackRecord, unpackValue } from "../src/storage/record.js";
import { BUSY_BYTES_PER_TICK, MAX_WRITE_BACK_TICKS } from "../src/storage/write-back.js";

const isMain = ({ stage }) => stage === "main";

describe("A6: preparing on a replica's own output", () => {
  test("seals a block although no verdict arrives", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 20 });
    cluster.on("node", (message) => isMain(message) && message.type === "verdict" && "drop");
    expect(await cluster.write("n0")).toBe(1);
    expect(cluster.checker.votes.filter(({ attempt }) => attempt > 0)).toEqual([]);
    await cluster.verify();
  });

  test("forks nothing when rounds lose messages, so that the outputs differ", async () => {
    let splits = 0;
    for (let seed = 0; seed < 20; seed++) {
      const cluster = await Cluster.ready({ seed, faulty: ["n0"] });
      const { random } = cluster.sim;
      // The first king tells each replica that it is right, and each round lacks a correct member's message.
      const mend = cluster.on("node", (message, { from, to }) => {
        if (!isMain(message)) return undefined;
        if (to === "n0") cluster.sim.inject({ from: to, to: from, message: ["node", message], delayMs: 0 });
        return (from === "n0" || random.chance(0.15)) && "drop";
      });
      const writes = Promise.allSettled(cluster.correct.map((name) => cluster.submit(name)));
      await cluster.sim.run(40 * D);
      mend();
      await cluster.sim.settle(writes);
      await cluster.write("n1");
      await cluster.verify();
      const prepared = cluster.checker.votes.filter(({ phase }) => phase === "prepare");
      splits += prepared.some((a) =>
        prepared.some((b) => a.height === b.height && a.attempt === b.attempt && a.block !== b.block),
      );
    }
    expect(splits).toBeGreaterThan(0);
  });
});

describe("C4: syncing only the log for a vote", () => {
  const isState = ([key]) => key[0] === Keys.state(new Uint8Array())[0];

  test("leaves the state to one write per d", async () => {
    const cluster = new Cluster({ members: 1, syncDelayMs: 1 });
    const writes = [];
    const write = (storage) => (changes) => writes.push(changes) && storage.write(changes);
    await cluster.boot("n0", { change: ({ storage }) => ({ storage: { ...storage, write: write(storage) } }) });
    await cluster.write("n0");
    const began = cluster.sim.now;
    writes.length = 0;
    for (let i = 0; i < 30; i++) await cluster.write("n0");
    expect(writes.length).toBeGreaterThanOrEqual(60);
    expect(writes.filter((changes) => changes.some(isState)).length).toBeLessThanOrEqual(
      Math.ceil((cluster.sim.now - began) / D),
    );
  });

  test.each([
    ["once in five d", 1, MAX_WRITE_BACK_TICKS],
    ["once per d if the disk is slow", D / 3, 1],
  ])("under load, writes the state %s, and leaves none of it behind", async (_, syncDelayMs, gap) => {
    const cluster = new Cluster({ members: 1, syncDelayMs });
    const writtenAt = [];
    const write = (storage) => (changes) => {
      if (changes.some(isState)) writtenAt.push(cluster.sim.now);
      return storage.write(changes);
    };
    const apply = (key, state) => void state.put(Uint8Array.of(key), new Uint8Array(BUSY_BYTES_PER_TICK));
    await cluster.boot("n0", {
      change: ({ storage }) => ({ machine: { apply }, storage: { ...storage, write: write(storage) } }),
    });
    await cluster.sim.settle(cluster.replicas.n0.ready());
    for (let i = 0; i < 42; i++) {
      await cluster.sim.settle(cluster.replicas.n0.submit(i));
      // Each tick has a block, whose two syncs count for its time.
      await cluster.sim.run(Math.max(0, D / 2 - 2 * syncDelayMs));
    }
    const gaps = writtenAt.slice(1).map((at, i) => Math.round((at - writtenAt[i]) / D));
    expect(gaps.slice(-3)).toEqual([gap, gap, gap]);
    expect(Math.max(...gaps)).toBeLessThanOrEqual(MAX_WRITE_BACK_TICKS);
    await cluster.sim.run(2 * D);
    expect(cluster.hosts.n0.storage.get(Keys.state(Uint8Array.of(41)))).toBeDefined();
  });

  test.each([1, 4])("a power cut of all %i, with the state many blocks behind, loses nothing", async (members) => {
    let furthestBehind = 0;
    for (let count = 1; count <= 24; count += 3) {
      const options = { seed: count, members, delayMs: 1, syncDelayMs: 1, replica: { snapshotBytes: 4096 } };
      const cluster = await Cluster.ready(options);
      for (let i = 0; i < count; i++) await cluster.write("n0", i);
      const stored = unpackValue(cluster.hosts.n0.storage.get(Keys.head) ?? packValue({ state: { height: 0 } }));
      furthestBehind = Math.max(furthestBehind, cluster.status("n0").height - stored.state.height);
      cluster.crash(...cluster.correct);
      await cluster.start(...cluster.correct);
      expect(await cluster.sim.settle(cluster.replicas.n0.read(listOf))).toEqual([...Array(count).keys()]);
      await cluster.verify();
    }
    expect(furthestBehind).toBeGreaterThan(5);
  });
});

describe("applyBatch", () => {
  async function withBatches(applyBatch) {
    const cluster = new Cluster({ members: 1 });
    await cluster.boot("n0", { change: () => ({ machine: { apply: () => JSON.parse("{"), applyBatch } }) });
    await cluster.sim.settle(cluster.replicas.n0.ready());
    const calls = ["a", "b", "c"].map((command) => cluster.submit("n0", command).catch(({ code }) => code));
    return { cluster, results: await cluster.sim.settle(Promise.all(calls)) };
  }

  test("gets a member's commands of a block together, and each caller gets its own result", async () => {
    const batches = [];
    const { results } = await withBatches((commands, state, context) => {
      batches.push([commands, context]);
      return commands.map((command) => listMachine.apply(command, state));
    });
    expect(batches).toEqual([[["a", "b", "c"], { author: "n0", height: 1 }]]);
    expect(results).toEqual([1, 2, 3]);
  });

  test.each([
    ["too few results", () => [1]],
    ["no list", () => "abc"],
    ["a promise", async () => [1, 2, 3]],
  ])("that gives %s halts the replica", async (_, applyBatch) => {
    const { cluster, results } = await withBatches(applyBatch);
    expect(results).toEqual(Array(3).fill("OUTCOME_UNKNOWN"));
    expect(cluster.errors).toMatchObject([{ code: "MACHINE_FAILED" }]);
  });

  test("that is no function is refused at the start", async () => {
    const { sim } = new Cluster({ members: 1 });
    const { held: _, ...host } = sim.start("n0");
    const created = createReplica({ ...host, machine: { ...listMachine, applyBatch: true } });
    expect(await failureOf(sim, created)).toMatchObject({ code: "INVALID_CONFIG" });
  });
});

test("any one flipped bit shows in a stored record, and in a ballot", () => {
  const key = Uint8Array.of(7);
  const ballot = { height: 9, attempt: 1, timeouts: 1, prepared: null, lock: null };
  for (const [bytes, unpack] of [
    [packRecord(key, Uint8Array.of(1, 2), 70_000)[1], (stored) => unpackRecord(key, stored)],
    [packValue(ballot), unpackValue],
  ]) {
    expect(unpack(bytes)).toBeDefined();
    for (let bit = 0; bit < 8 * bytes.length; bit++) {
      const flipped = Uint8Array.from(bytes, (byte, at) => (at === bit >> 3 ? byte ^ (1 << (bit & 7)) : byte));
      expect(unpack(flipped), `bit ${bit}`).toBeUndefined();
    }
  }
});
