import { encodeValue, equalValues } from "@nic/core";
import { createSimulation } from "@nic/sim";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Cluster, D } from "../../../test/harness/replica/cluster.js";
import { contentsOf, tableCluster } from "../../../test/harness/replica/table.js";
import { digestOf } from "../src/block.js";
import { ChunkReader, entriesOf } from "../src/storage/chunks.js";
import { Compactor } from "../src/storage/compactor.js";
import { Keys } from "../src/storage/keys.js";
import { StateStore } from "../src/storage/state-store.js";
import { WriteBuffer } from "../src/storage/write-buffer.js";

const MIB = 2 ** 20;

describe("K1", () => {
  function storeOn(seed) {
    const { storage, clock } = createSimulation({ seed, members: 1 }).start("n0");
    const buffer = new WriteBuffer(storage, { clock, trace() {} }, () => {});
    const store = new StateStore(buffer, 10);
    const read = (height) => {
      const entries = [];
      for (let start = new Uint8Array(); start !== null; ) {
        const reader = new ChunkReader(height, start);
        while (reader.chunk === undefined) reader.readSlice(buffer, store);
        entries.push(...entriesOf(reader.chunk.data).map(([key, value]) => [[...key], value[0]]));
        start = reader.chunk.next;
      }
      return entries;
    };
    return { buffer, store, read };
  }

  test("a snapshot stays what the state was, and equal states have equal hashes however they came about", () => {
    const change = fc.tuple(fc.nat(5), fc.option(fc.nat(2), { freq: 3 }));
    const block = fc.record({ changes: fc.array(change, { maxLength: 4 }), snapshot: fc.boolean(), cut: fc.nat(9) });
    const property = fc.property(fc.array(block, { maxLength: 14, size: "max" }), (blocks) => {
      const { buffer, store, read } = storeOn(1);
      const compactor = new Compactor(buffer, store);
      const [model, past, hashes] = [new Map(), [[]], new Map()];
      for (const { changes, snapshot, cut } of blocks) {
        for (const [key, value] of changes) {
          store.set(Uint8Array.of(key), value === null ? undefined : Uint8Array.of(value));
          if (value === null) model.delete(key);
          else model.set(key, value);
        }
        store.endBlock(snapshot ? 100 : 0);
        past.push([...model].sort().map(([key, value]) => [[key], value]));
        if (store.snapshots[cut]) store.cutAt(store.snapshots[cut]);
        while (compactor.hasWork) compactor.work();

        for (const { height } of store.snapshots) expect(read(height)).toEqual(past[height]);
        expect(hashes.get(String(past.at(-1))) ?? store.hash).toBe(store.hash);
        hashes.set(String(past.at(-1)), store.hash);
        expect(new Set(hashes.values()).size).toBe(hashes.size);
      }
    });
    fc.assert(property, { seed: 1 });
  });

  test("also when a chunk takes many slices, which end between a key's old and new records", () => {
    const { store, read } = storeOn(1);
    const keys = Array.from({ length: 6000 }, (_, i) => [i >> 8, i & 255]);
    const old = keys.filter((_, i) => i % 7 !== 0);
    for (const [fill, written] of [old, keys].entries()) {
      for (const key of written) store.set(Uint8Array.from(key), Uint8Array.of(fill));
      store.endBlock(MIB);
    }
    expect(read(1)).toEqual(old.map((key) => [key, 0]));
  });
});

describe("K2", () => {
  test("the disk stays flat while the same keys are written again and again", async () => {
    const cluster = await tableCluster();
    const sizes = [];
    for (let i = 0; i < 40; i++) {
      await cluster.set(0, 10, 20);
      await cluster.sim.run(D);
      sizes.push([...cluster.hosts.n1.storage.range(Keys.identity, Keys.afterAll)].length);
    }
    // The state, two snapshots and one that is not yet known to be stable, four blocks for each, and six more records.
    expect(Math.max(...sizes)).toBeLessThanOrEqual(10 + 3 * (10 + 4 * 2) + 6);
    expect(cluster.status("n1").firstHeight).toBeGreaterThan(30);
  });

  test("S2: a vote is not signed once the write that it waited for has also cut its block from the log", async () => {
    let slowMs = 1;
    const syncDelayMs = (name) => (name === "n1" ? slowMs : 1);
    const cluster = await Cluster.ready({ delayMs: 1, syncDelayMs, replica: { snapshotBytes: 1 } });
    await cluster.write("n0");
    await cluster.sim.run(5);
    // The write of this block's state is slow, so all that follows shares the next one.
    slowMs = 9 * D;
    await cluster.sim.runUntil(() => cluster.status("n1").stalledMs > 2);
    slowMs = 1;
    for (let i = 0; i < 4; i++) await cluster.write("n0");
    await cluster.sim.runUntil(() => cluster.status("n1").firstHeight > 2, 5 * D);
    await cluster.sim.run(10 * D);
    await cluster.verify();
  });

  test("the log is not cut for a snapshot that only f+1 members hold, since the faulty may deny it", async () => {
    const cluster = await tableCluster({ faulty: ["n3"] });
    cluster.crash("n1");
    // n2 votes, but to the others it has no snapshot to show.
    cluster.drop(({ type }, { from }) => type === "holding" && from === "n2");
    for (let i = 0; i < 12; i++) await cluster.set(i, i + 1, 1);
    await cluster.sim.run(5 * D);
    expect(cluster.status("n0").firstHeight).toBe(0);
  });
});

describe("K3, K4 and S8", () => {
  /** n2 has missed a state of several chunks, in which some of its own keys are gone. */
  async function leftBehind(options = {}) {
    const cluster = await tableCluster(options);
    await cluster.set(50, 90, 10);
    await cluster.sim.run(2 * D);
    cluster.crash("n2");
    await cluster.set(60, 80);
    await cluster.set(100, 150, 60_000);
    await cluster.outrun(800_000);
    const chunks = [];
    cluster.on("log", ({ type, data }) => void (type === "chunk" && data && chunks.push(data.length)));
    return { cluster, chunks };
  }

  test("a replica that is behind the log's start fetches a snapshot, refuses calls meanwhile, and votes again", async () => {
    const { cluster, chunks } = await leftBehind();
    const replica = await cluster.boot("n2");
    const restored = [];
    replica.on("restored", ({ height }) => restored.push(height));
    await cluster.sim.runUntil(() => replica.status().transfer?.doneBytes > 0);
    const { transfer, ready } = replica.status();
    expect({ ...transfer, ready }).toMatchObject({ reason: "behind", totalBytes: 3_000_343, ready: false });
    expect(transfer.doneBytes).toBeLessThan(transfer.totalBytes);
    expect(() => replica.readLocal(contentsOf)).toThrow(expect.objectContaining({ code: "UNAVAILABLE" }));
    await expect(replica.submit({})).rejects.toMatchObject({ code: "UNAVAILABLE" });

    const [own, others] = await cluster.compare("n2");
    expect([own, restored, chunks.length]).toEqual([others, [transfer.height], 3]);
    cluster.crash("n1");
    await cluster.set(0, 1, 1);
  });

  test("a power cut in mid-transfer, or just after it, costs only the chunk in hand", async () => {
    const { cluster, chunks } = await leftBehind();
    for (const isFarEnough of [({ transfer }) => transfer?.doneBytes > MIB, ({ firstHeight }) => firstHeight > 0]) {
      const replica = await cluster.boot("n2");
      await cluster.sim.runUntil(() => isFarEnough(replica.status()));
      const stop = cluster.drop(({ type }) => type !== "status" && type !== "holding");
      await cluster.sim.run(2 * D);
      cluster.crash("n2");
      stop();
    }
    await cluster.boot("n2");
    const [own, others] = await cluster.compare("n2");
    expect([own, chunks.length]).toEqual([others, 3]);
  });

  test("if its snapshot is given up meanwhile, it takes a newer one, and keeps the chunks that have not changed", async () => {
    const { cluster, chunks } = await leftBehind();
    const replica = await cluster.boot("n2");
    await cluster.sim.runUntil(() => replica.status().transfer?.doneBytes > 2 * MIB);
    const stop = cluster.drop(({ type }) => type === "chunk");
    const { height } = replica.status().transfer;
    for (let i = 0; i < 20 && cluster.status("n0").firstHeight <= height; i++) {
      await cluster.set(0, 1, 1, 800_000);
      await cluster.sim.run(D);
    }
    stop();
    const [own, others] = await cluster.compare("n2");
    expect(own).toEqual(others);
    // The first has changed, and the last was missing.
    expect(chunks.length).toBe(4);
  });

  test("it gives up a snapshot that a faulty member keeps on offer, and that too few still serve", async () => {
    const cluster = await tableCluster({ faulty: ["n3"] });
    cluster.crash("n2");
    await cluster.outrun();
    const stop = cluster.drop(({ type }) => type === "chunk");
    const replica = await cluster.boot("n2");
    await cluster.sim.runUntil(() => replica.status().transfer?.height);
    const { height } = replica.status().transfer;
    // n0 hears of n3's later snapshots and cuts its log. n1 does not, so with n3 it makes f+1 who offer the old one.
    cluster.drop(
      ({ type }, { from, to }) => from === "n3" && (type === "chunk" || (type === "holding" && to !== "n0")),
    );
    for (let i = 0; i < 20 && cluster.status("n0").firstHeight <= height; i++) {
      await cluster.set(0, 1, 1);
      await cluster.sim.run(D);
    }
    expect(["n0", "n1"].map((name) => cluster.status(name).firstHeight > height)).toEqual([true, false]);
    stop();
    const [own, others] = await cluster.compare("n2");
    expect(own).toEqual(others);
  });

  const forged = encodeValue([Uint8Array.of(1), Uint8Array.of(1)]);
  test.each([
    ["a forged chunk", (chunk) => ({ ...chunk, digest: digestOf(forged), next: null, data: chunk.data && forged })],
    ["the true digest and other data", (chunk) => ({ ...chunk, data: chunk.data && forged })],
    ["the true digest and no data", (chunk) => ({ ...chunk, data: null })],
  ])("a faulty member that answers first with %s changes nothing", async (_lie, doctor) => {
    const { cluster } = await leftBehind({ faulty: ["n3"] });
    cluster.on("log", (message, { from }) => {
      if (from !== "n3") return undefined;
      const snapshots = [...(message.snapshots ?? []), { height: 1e6, hash: "0".repeat(32), bytes: 2 }];
      if (message.type === "holding") return { message: { ...message, snapshots } };
      return message.type === "chunk" && { message: doctor(message), delayMs: 0 };
    });
    // The final check of the state's hash would undo a forgery, but a liar who picks the entries can pass that.
    const written = [];
    const change = ({ storage }) => ({
      storage: {
        ...storage,
        write: (changes) => {
          written.push(...changes);
          return storage.write(changes);
        },
      },
    });
    await cluster.boot("n2", { change });
    const [own, others] = await cluster.compare("n2");
    expect(own).toEqual(others);
    expect(written.filter(([key]) => equalValues(key, Keys.state(Uint8Array.of(1))))).toEqual([]);
  });

  test("a command whose block a snapshot passed over has an unknown outcome", async () => {
    const cluster = await tableCluster({ replica: { deadlineMs: 1e9 } });
    const stop = cluster.drop((_message, { to }) => to === "n2");
    const call = cluster.replicas.n2.submit({ from: 8, to: 9, size: 1, fill: 8 }).catch((error) => error);
    await cluster.sim.run(D);
    const { n2 } = cluster.replicas;
    delete cluster.replicas.n2;
    await cluster.outrun();
    stop();
    expect(await cluster.sim.settle(call)).toMatchObject({ code: "OUTCOME_UNKNOWN" });
    expect(n2.status().pendingCommands).toBe(0);
  });
});
