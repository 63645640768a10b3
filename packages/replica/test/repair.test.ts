import { randomUUID } from "node:crypto";
import { describe, expect, test } from "vitest";
import { Cluster, D } from "../../../test/harness/replica/cluster.js";
import { contentsOf, tableCluster, tableMachine } from "../../../test/harness/replica/table.js";
import { Keys } from "../src/storage/keys.js";

const recordOf = (all, number) => all.find(([key]) => Buffer.compare(key, Keys.state(Uint8Array.of(0, number))) === 0);
const flipped = (number) => (all) => {
  const [key, value] = recordOf(all, number);
  return [[key, value.with(-1, value.at(-1) ^ 1)]];
};

/** Every reason for which `name` is seen to transfer from now on. */
function reasonsAt(cluster, name) {
  const reasons = new Set();
  cluster.sim.intercept(() => void reasons.add(cluster.replicas[name]?.status().transfer?.reason));
  return () => [...reasons].filter(Boolean);
}

async function damaged(damage, prepare, options = {}) {
  const cluster = await tableCluster(options);
  await prepare(cluster);
  await cluster.sim.run(3 * D);
  const name = cluster.sim.members.at(-1);
  cluster.crash(name);
  await cluster.tamper(name, damage);
  return { cluster, reasons: reasonsAt(cluster, name), replica: await cluster.boot(name) };
}

describe("H2, H3: damage on disk", () => {
  const young = (cluster) => cluster.set(0, 20, 10);
  const old = async (cluster) => {
    await young(cluster);
    await cluster.outrun();
  };

  test.each([
    ["a changed value, before any snapshot", flipped(9), young],
    ["a changed value", flipped(9), old],
    ["a record that is gone", (all) => [[recordOf(all, 9)[0], undefined]], old],
    ["a record under another key", (all) => [[Keys.state(Uint8Array.of(7)), recordOf(all, 9)[1]]], old],
    ["a record that is cut short", (all) => [[recordOf(all, 9)[0], Uint8Array.of(1)]], old],
  ])("%s is found by itself, and mended", async (_what, damage, prepare) => {
    const { cluster, reasons } = await damaged(damage, prepare);
    const [own, others] = await cluster.compare("n3");
    expect([own, reasons()]).toEqual([others, ["damaged"]]);
  });

  const large = async (cluster) => {
    await cluster.set(0, 250, 20_000);
    await cluster.outrun(1_000_000);
  };

  test("a damaged value is never served, even if the query hides the error, and only its chunk is fetched", async () => {
    const { cluster, replica } = await damaged(flipped(249), large);
    const read = (state) => {
      try {
        return state.get(Uint8Array.of(0, 249));
      } catch {
        return "hidden";
      }
    };
    expect(() => replica.readLocal(read)).toThrow(expect.objectContaining({ code: "UNAVAILABLE" }));
    const messages = cluster.record("log");
    const [own, others] = await cluster.compare("n3");
    expect(own).toEqual(others);
    const starts = messages.flatMap(({ type, data, start }) => (type === "chunk" && data ? [start[1]] : []));
    // The first is fetched too if it was written after the snapshot.
    expect(starts.filter((start) => start !== undefined)).toEqual([208]);
  });

  test.each([
    ["is gone", (all) => [[recordOf(all, 9)[0], undefined]]],
    ["has changed", flipped(9)],
  ])("a transfer goes back for a record that it had passed, and that %s after a restart", async (_what, damage) => {
    const { cluster, replica } = await damaged(flipped(249), large);
    const mend = cluster.drop(({ type, start }) => type === "chunk" && start.length > 0);
    await cluster.sim.runUntil(() => replica.status().transfer?.doneBytes > 0, 50 * D);
    await cluster.sim.run(2 * D);
    cluster.crash("n3");
    await cluster.tamper("n3", damage);
    mend();

    const again = await cluster.boot("n3");
    expect(again.status().transfer.doneBytes).toBeGreaterThan(0);
    let restorations = 0;
    again.on("restored", () => restorations++);
    await cluster.sim.runUntil(() => restorations > 0, 50 * D);
    await cluster.sim.run(50 * D);
    const [own, others] = await cluster.compare("n3");
    // A second would mean that the first had put a bad state to use.
    expect([own, restorations]).toEqual([others, 1]);
  });

  test("damage that a block runs into stops that block, and does not halt the replica", async () => {
    const { cluster, replica } = await damaged(flipped(249), large);
    await cluster.set(240, 250, 5);
    await cluster.sim.runUntil(() => replica.status().transfer !== null, 5 * D);
    const [own, others] = await cluster.compare("n3");
    expect([own, cluster.errors]).toEqual([others, []]);
  });

  test("a sound state that changes while it is read is left alone", async () => {
    const { cluster, reasons } = await damaged(() => [], large);
    for (let i = 0; i < 30; i++) {
      await cluster.set((i * 83) % 250, ((i * 83) % 250) + 2, i % 3 === 0 ? undefined : 20_000);
      await cluster.sim.run(D / 2);
    }
    expect(reasons()).toEqual([]);
  });

  test("a cluster of one has no other copy, and halts", async () => {
    const { cluster } = await damaged(flipped(9), young, { members: 1 });
    await cluster.sim.run(2 * D);
    expect(cluster.errors).toMatchObject([{ code: "STORAGE_FAILED", message: expect.stringContaining("checksums") }]);
  });
});

describe("H4: states that differ", () => {
  /** The machines of `names` get the next command wrong. */
  async function slipping(names, options = {}) {
    const cluster = await tableCluster({ faulty: names, ...options });
    for (const name of names) {
      let slips = true;
      const apply = (command, state) => {
        tableMachine.apply(slips ? { ...command, fill: 99 } : command, state);
        slips = false;
        return null;
      };
      cluster.crash(name);
      await cluster.boot(name, { change: () => ({ machine: { apply } }) });
    }
    await cluster.sim.run(15 * D);
    return cluster;
  }

  test("a replica that computed another state says so, and takes the majority's", async () => {
    const cluster = await slipping(["n3"]);
    const reasons = reasonsAt(cluster, "n3");
    await cluster.set(5, 6, 1);
    await cluster.sim.run(10 * D);
    const [own, others] = await cluster.compare("n3");
    expect([own, reasons()]).toEqual([others, ["differs"]]);
  });

  test("also if a peer's last word before all fall idle does not count", async () => {
    const cluster = await slipping(["n3"]);
    const reasons = reasonsAt(cluster, "n3");
    const isWord = ({ type }, { from, to }) => type === "holding" && from === "n0" && to === "n3";
    const mend = cluster.drop(isWord);
    await cluster.set(5, 6, 1);
    await cluster.sim.run(5 * D);
    expect(reasons()).toEqual([]);
    mend();
    await cluster.sim.run(10 * D);
    const [own, others] = await cluster.compare("n3");
    expect([own, reasons()]).toEqual([others, ["differs"]]);
  });

  test("a power cut just after the repair, on a slow disk, does not bring the wrong state back", async () => {
    let syncMs = 1;
    const cluster = await slipping(["n3"], { syncDelayMs: (name) => (name === "n3" ? syncMs : 1) });
    const mend = cluster.drop(({ type }, { to }) => type === "holding" && to === "n3");
    await cluster.set(5, 6, 1);
    await cluster.sim.run(3 * D);
    const wrong = cluster.status("n3").stateHash;
    expect(wrong).not.toBe(cluster.status("n0").stateHash);
    syncMs = 8 * D;
    mend();
    await cluster.sim.settle(new Promise((resolve) => cluster.replicas.n3.on("restored", resolve)));
    cluster.crash("n3");
    syncMs = 1;
    const { transfer, stateHash } = (await cluster.boot("n3")).status();
    expect(transfer === null && stateHash === wrong).toBe(false);
  });

  test("also while blocks come so fast that no two replicas report the same last one", async () => {
    const cluster = await slipping(["n3"]);
    const reasons = reasonsAt(cluster, "n3");
    await cluster.set(5, 6, 1);
    for (let i = 0; i < 150 && reasons().length === 0; i++) await cluster.set(0, 1, 1);
    expect(reasons()).toEqual(["differs"]);
  });

  test("f+1 that differ alike make nobody give up a state, since either half could be right", async () => {
    const cluster = await slipping(["n2", "n3"]);
    const watched = cluster.sim.members.map((name) => reasonsAt(cluster, name));
    const reasons = () => watched.flatMap((its) => its());
    await cluster.set(5, 6, 1);
    await cluster.sim.run(20 * D);
    expect([reasons(), cluster.replicas.n0.readLocal(contentsOf)]).toEqual([[], ["0,5=1x1"]]);
  });
});

describe("H5: no state has a majority", () => {
  const KEY = Uint8Array.of(1);
  const machine = {
    apply(command, state) {
      if (command === "delete") state.delete(KEY);
      else state.put(KEY, new TextEncoder().encode(command === "random" ? randomUUID() : command));
      return null;
    },
  };
  /** The checker would object to these states. */
  const unchecked = (members) =>
    Cluster.ready({
      delayMs: 1,
      members,
      faulty: Array.from({ length: members }, (_, i) => `n${i}`),
      replica: { machine },
    });
  const warning = { code: "STATES_DIFFER", message: expect.stringMatching(/height 1,.*not deterministic/) };

  test.each([
    [4, 0],
    [4, 1],
    [2, 0],
    [7, 2],
  ])("%i members, with %i down, each report that once, until their states agree again", async (members, down) => {
    const cluster = await unchecked(members);
    const names = cluster.sim.members.slice(0, members - down);
    cluster.crash(...cluster.sim.members.slice(members - down));
    await cluster.write("n0", "random");
    await cluster.sim.run(5 * D);
    await cluster.write("n0", "random");
    await cluster.sim.run(10 * D);
    expect(cluster.errors).toMatchObject(names.map(() => warning));
    for (const name of names) expect(cluster.status(name)).toMatchObject({ ready: false, failure: null, warning });

    await cluster.write("n0", "delete");
    await cluster.sim.run(5 * D);
    for (const name of names) expect(cluster.status(name)).toMatchObject({ ready: true, warning: null });
  });

  test("also under a load that never lets up", async () => {
    const cluster = await unchecked(4);
    for (let i = 0; i < 150 && cluster.errors.length < 4; i++) await cluster.write("n0", "random");
    expect(cluster.errors.map(({ code }) => code)).toEqual(Array(4).fill("STATES_DIFFER"));
  });

  test.each([
    [4, ["n3"]],
    [7, ["n5", "n6"]],
  ])("of %i members, %j cause no warning, even while they alone are heard", async (members, faulty) => {
    const cluster = await Cluster.ready({ delayMs: 1, members, faulty });
    let lies = 0;
    cluster.on("log", (message, { from }) => {
      if (message.type !== "holding") return undefined;
      if (!faulty.includes(from)) return "drop";
      const marks = Array.from({ length: 4 }, () => ({ height: 1, hash: `${++lies}`.padStart(32, "0") }));
      return { message: { ...message, marks } };
    });
    await cluster.write("n0");
    await cluster.sim.run(10 * D);
    expect([lies > 0, cluster.errors, cluster.status("n0").ready]).toEqual([true, [], true]);
  });
});
