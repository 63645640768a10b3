import { describe, expect, test } from "vitest";
import { hashOfRecords } from "../../../test/harness/replica/checker.js";
import { Cluster, D } from "../../../test/harness/replica/cluster.js";
import { countOf, listMachine } from "../../../test/harness/replica/machine.js";
import { slowProcess } from "../../../test/harness/replica/slow-process.js";
import { Keys } from "../src/storage/keys.js";
import { unpackRecord, unpackValue } from "../src/storage/record.js";

const SLICE_MS = D / 20;

/** A ready cluster in which the members of `slow` take 5 ms for each command. */
async function slowCluster(slow, { machine = listMachine, ...replica } = {}) {
  const cluster = new Cluster({ delayMs: 1, syncDelayMs: 1, replica });
  const seen = {};
  const start = async (name) => {
    const process = slowProcess(() => (slow.includes(name) ? 5 : 0), machine);
    seen[name] = process.seen;
    await (await cluster.launch(name, process)).ready();
  };
  await cluster.sim.settle(Promise.all(cluster.sim.members.map(start)));
  await cluster.write("n0");
  await cluster.sim.run(2 * D);
  return { cluster, seen };
}

const ALL = ["n0", "n1", "n2", "n3"];
const submitMany = (cluster, name, count) => Promise.all(Array.from({ length: count }, () => cluster.submit(name)));

/** Keeps `writers` callers busy at each of `names` for `spanMs`, and calls `look` every 10 ms. */
async function load(cluster, names, writers, spanMs, look) {
  const until = cluster.sim.now + spanMs;
  const write = async (name) => {
    while (cluster.sim.now < until) await cluster.submit(name);
  };
  const done = Promise.all(names.flatMap((name) => Array.from({ length: writers }, () => write(name))));
  while (cluster.sim.now < until) {
    await cluster.sim.run(10);
    look();
  }
  await cluster.sim.settle(done);
}

/** How many commands the disk holds, by its records and by the height that it claims. */
function onDisk(cluster, name) {
  const entries = [...cluster.hosts[name].storage.range(Keys.state(Uint8Array.of(1)), Keys.afterState)];
  const { height } = unpackValue(cluster.hosts[name].storage.get(Keys.head)).state;
  const blocks = [...cluster.checker.blocks].filter(([its]) => its <= height);
  return { records: entries.length, claimed: blocks.flatMap(([, commands]) => commands).length };
}

describe.each([false, true])("a heavy block (fastPath: %s)", (fastPath) => {
  test("is applied in slices, and shows to readers and on disk only as a whole", async () => {
    const { cluster, seen } = await slowCluster(ALL, { fastPath });
    const before = cluster.status("n1");
    const done = submitMany(cluster, "n0", 300);
    let looks = 0;
    for (await cluster.sim.run(50); seen.n1.commands < 301; await cluster.sim.run(7), looks++) {
      expect(cluster.replicas.n1.readLocal(countOf)).toBe(1);
      expect(hashOfRecords(cluster.replicas.n1)).toBe(before.stateHash);
      expect(cluster.status("n1")).toMatchObject({ height: before.height, stateHash: before.stateHash, ready: true });
      expect(onDisk(cluster, "n1")).toEqual({ records: 1, claimed: 1 });
    }
    await cluster.sim.settle(done);
    expect(looks).toBeGreaterThan(150);
    expect(seen.n1.longestTurnMs).toBeLessThanOrEqual(SLICE_MS + 5);
    expect(cluster.status("n1").peers.map(({ lostTrust }) => lostTrust)).toEqual([null, null, null]);
    await cluster.verify();
  });

  test("holds the next votes, so that blocks are not made faster than they are applied", async () => {
    const { cluster } = await slowCluster(["n1", "n2", "n3"], { fastPath });
    let lag = 0;
    await load(cluster, ["n0"], 40, 15 * D, () => {
      const { certifiedHeight, height } = cluster.status("n1");
      lag = Math.max(lag, certifiedHeight - height);
    });
    expect(lag).toBe(1);
    await cluster.verify();
  });
});

describe("a block that is partly applied", () => {
  async function midBlock(options) {
    const { cluster, seen } = await slowCluster(["n1"], options);
    await cluster.sim.settle(submitMany(cluster, "n0", 200));
    await cluster.sim.run(D);
    expect(seen.n1.commands).toBeGreaterThan(10);
    expect(seen.n1.commands).toBeLessThan(100);
    return { cluster, seen };
  }

  test("is left out by close, and applied whole after the restart", async () => {
    const { cluster, seen } = await midBlock();
    const { commands } = seen.n1;
    await cluster.sim.settle(cluster.replicas.n1.close());
    await cluster.sim.run(D);
    expect([seen.n1.commands, onDisk(cluster, "n1")]).toEqual([commands, { records: 1, claimed: 1 }]);
    cluster.crash("n1");
    await cluster.start("n1");
    await cluster.verify();
  });

  test("is left out by a halt", async () => {
    let fails = false;
    const apply = (command, state) => (fails ? command.no.such : listMachine.apply(command, state));
    const { cluster } = await midBlock({ machine: { apply } });
    fails = true;
    await cluster.sim.run(2 * D);
    expect(cluster.status("n1").failure.code).toBe("MACHINE_FAILED");
    await cluster.sim.settle(cluster.replicas.n1.close());
    expect(onDisk(cluster, "n1")).toEqual({ records: 1, claimed: 1 });
  });

  test("is dropped when a reader finds damage, and the replica votes while it fetches the state", async () => {
    const { cluster, seen } = await midBlock();
    const { storage } = cluster.hosts.n1;
    const key = Uint8Array.of(1, 0, 0, 1);
    expect(unpackRecord(key, storage.get(Keys.state(key)))).toBeDefined();
    await cluster.sim.settle(storage.write([[Keys.state(key), new Uint8Array(30)]]));
    const mend = cluster.drop(({ type }) => type === "chunk");
    expect(() => cluster.replicas.n1.readLocal((state) => state.get(key))).toThrow("good copy");
    const { commands } = seen.n1;
    cluster.crash("n3");
    await cluster.write("n0");
    expect([seen.n1.commands, cluster.status("n1").transfer.reason]).toEqual([commands, "damaged"]);
    mend();
    await cluster.start("n3");
    await cluster.sim.settle(cluster.replicas.n1.ready());
    await cluster.verify();
  });
});

describe("a slow replica that the others do not wait for", () => {
  async function leftBehind(blocks) {
    const { cluster } = await slowCluster(["n1"]);
    for (let i = 0; i < blocks; i++) await cluster.sim.settle(submitMany(cluster, "n0", 20));
    const lag = () => cluster.status("n1").certifiedHeight - cluster.status("n1").height;
    return { cluster, lag };
  }

  test("stays ready through a short lag, and not through a long one", async () => {
    const short = await leftBehind(8);
    expect(short.lag()).toBeGreaterThan(2);
    expect(short.cluster.status("n1").ready).toBe(true);
    const { cluster } = await leftBehind(40);
    await cluster.sim.run(10 * D);
    expect(cluster.status("n1").ready).toBe(false);
    await cluster.sim.settle(cluster.replicas.n1.ready());
    await cluster.verify();
  });

  test("votes before it has caught up once it is needed, and still gains", async () => {
    const { cluster, lag } = await leftBehind(40);
    cluster.crash("n3");
    await cluster.write("n0");
    const first = lag();
    expect(first).toBeGreaterThan(10);
    for (let i = 0; i < 8; i++) await cluster.sim.settle(submitMany(cluster, "n0", 20));
    expect(lag()).toBeLessThanOrEqual(first - 6);
    await cluster.verify();
  });
});

describe("the proposer's timeout", () => {
  test("does not run while a block is applied, and then follows that block's cost", async () => {
    const { cluster } = await slowCluster(ALL, { fastPath: true });
    const timeouts = [];
    cluster.replicas.n2.on("block", () => timeouts.push(cluster.status("n2").proposerTimeoutMs));
    const heavy = submitMany(cluster, "n0", 100);
    await cluster.sim.run(3);
    await cluster.sim.settle(Promise.all([heavy, ...ALL.map((name) => cluster.submit(name))]));
    expect(ALL.map((name) => cluster.status(name).lastReplacement)).toEqual([null, null, null, null]);
    expect(timeouts[0] / 4).toBeGreaterThanOrEqual(500);
    expect(timeouts[0] / 4).toBeLessThan(550);
  });
});

test("a light block is applied in one turn", async () => {
  const cluster = await Cluster.ready({ delayMs: 1 });
  cluster.crash("n1");
  let timers = 0;
  const timersAt = new Set();
  const change = ({ clock }) => {
    const schedule = (afterMs, run) => {
      timers++;
      return clock.schedule(afterMs, run);
    };
    const apply = (command, state) => {
      timersAt.add(timers);
      return listMachine.apply(command, state);
    };
    return { clock: { now: () => clock.now(), schedule }, machine: { apply } };
  };
  await cluster.sim.settle((await cluster.boot("n1", { change })).ready());
  await cluster.sim.settle(submitMany(cluster, "n1", 500));
  expect(timersAt.size).toBe(1);
});
