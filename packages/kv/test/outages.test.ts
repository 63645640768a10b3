import { describe, expect, test } from "vitest";
import { dissent } from "../../../test/harness/replica/dissent.js";
import { readLease } from "../src/state-machine/lease-records.js";
import { put } from "./support/machine-driver.js";
import { NAMES, simulate } from "./support/simulated-cluster.js";

const TTL = 5;
const RENEW_MS = 2500;
const TEN = Array.from({ length: 10 }, (_, i) => i);

/** n3 has said that everything has expired, for good, so one wrong vote of a correct member would be enough. */
async function simulateWithLiar(options = {}) {
  const cluster = await simulate(options);
  await cluster.write("n0", put("first", "v"));
  for (const op of ["expire", "expire-leases"]) await cluster.forge("n3", { op, ttl: TTL, through: 1e9 });
  const expired = async () =>
    (await cluster.members.n0.store.changes("", 1, 0)).changes.filter(({ type }) => type === "expire");
  return { ...cluster, expired };
}

/** Ten keys and ten leases, renewed at n0 by holders that never retry. Some renewal is due every 250 ms. */
async function hold({ sim, write, members }) {
  let active = true;
  for (const i of TEN) {
    const { id: lease } = await write("n0", { op: "grant", ttl: TTL });
    await write("n0", put(`leased/${i}`, "v", { lease }));
    const renew = () => {
      if (!active) return;
      for (const command of [{ op: "renew", lease }, put(`plain/${i}`, "v", { ttl: TTL })]) {
        members.n0.store.write(command).catch(() => {});
      }
      sim.after(RENEW_MS, renew);
    };
    const startedAt = sim.now;
    renew();
    await sim.run(startedAt + RENEW_MS / 10 - sim.now);
  }
  return () => {
    active = false;
  };
}

/** Members that are heard but whose votes are lost look like a quorum to everybody. */
const loseVotes = (sim) => sim.intercept(({ message }) => (message[1]?.type === "vote" ? "drop" : undefined));

const OUTAGES = {
  "two members are down for 7 s": async ({ sim, crash, start }) => {
    crash("n1", "n2");
    await sim.run(7000);
    await start(["n1", "n2"]);
  },
  "two members are frozen for 7 s": ({ sim }) => {
    for (const name of ["n1", "n2"]) sim.pause(name, 7000);
    return sim.run(7000);
  },
  "the members are split in two for 7 s": async ({ sim }) => {
    sim.partition(["n0", "n3"]);
    await sim.run(7000);
    sim.heal();
  },
  "no vote arrives for 14 s": async ({ sim }) => {
    const mend = loseVotes(sim);
    await sim.run(14_000);
    mend();
  },
};

describe.each([false, true])("with fastPath %s", (fastPath) => {
  test.each(Object.keys(OUTAGES))("holders lose nothing when %s, and all goes once they stop", async (outage) => {
    const cluster = await simulateWithLiar({ fastPath });
    const stop = await hold(cluster);
    await OUTAGES[outage](cluster);
    await cluster.sim.settle(cluster.members.n0.replica.ready());
    await cluster.sim.run(TTL * 1000 + 500);
    expect(await cluster.expired()).toEqual([]);
    stop();
    await cluster.sim.run(TTL * 1000 + 500);
    expect(await cluster.expired()).toHaveLength(20);
  });
});

test.each([
  ["a partition", false, ({ sim }) => sim.partition(["n0", "n3"])],
  // There a command is signed for the proposer at once, and then cannot be withdrawn.
  ["a partition on the fast path", true, ({ sim }) => sim.partition(["n0", "n3"])],
  ["a freeze of all members", false, ({ sim }) => NAMES.map((name) => sim.pause(name, 12_000))],
])(
  "what falls due just after %s began, before anybody knows of it, has its whole time again",
  async (_, fastPath, begin) => {
    const cluster = await simulateWithLiar({ fastPath });
    const { sim, write, members, expired } = cluster;
    const { id: lease } = await write("n0", { op: "grant", ttl: TTL });
    await write("n0", put("leased", "v", { lease }));
    await write("n0", put("plain", "v", { ttl: TTL }));
    await sim.run(TTL * 1000 - 200);
    begin(cluster);
    await sim.run(12_000);
    sim.heal();
    await sim.run(TTL * 980 - 300);
    expect(await expired()).toEqual([]);
    await sim.settle(members.n0.replica.ready());
    await sim.runUntil(() => !cluster.valueAt("n0", "leased") && !cluster.valueAt("n0", "plain"), 3000);
  },
);

test.each([
  [7, 1500],
  [20, 4000],
])("after %i s in which all are heard and no block comes, a holder has %i ms to renew", async (seconds, waitMs) => {
  const { sim, write } = await simulateWithLiar();
  const { id: lease } = await write("n0", { op: "grant", ttl: TTL });
  await sim.run(1000);
  const mend = loseVotes(sim);
  await sim.run(seconds * 1000);
  mend();
  await write("n0", put("the log is back", "v"));
  await sim.run(waitMs);
  expect((await write("n0", { op: "renew", lease })).kind).toBe("lease");
});

test("an outage is not counted against a long lease, and does not start it anew", async () => {
  const { sim, write, members } = await simulate();
  const { id } = await write("n0", { op: "grant", ttl: 60 });
  await sim.run(5000);
  sim.partition(["n0", "n3"]);
  await sim.run(10_000);
  sim.heal();
  await sim.settle(members.n0.replica.ready());
  const leftMs = await sim.settle(members.n0.store.timeLeft(id));
  expect(leftMs).toBeGreaterThan(53_000);
  expect(leftMs).toBeLessThanOrEqual(55_000);
});

test("a member that takes the quorum away again and again cannot keep a lease for ever", async () => {
  const { sim, write, crash, members } = await simulate();
  const { id } = await write("n0", { op: "grant", ttl: TTL });
  const exists = () => members.n0.replica.readLocal((state) => readLease(state, id)) !== undefined;
  crash("n2");
  let rounds = 0;
  for (; exists() && rounds < 10; rounds++) {
    sim.partition(["n3"]);
    await sim.run(1500);
    sim.heal();
    await sim.settle(members.n0.replica.ready());
    await sim.run(2500);
  }
  // Each spell with a quorum is shorter than the grace, and four of them add up to twice the time to live.
  expect(rounds).toBeGreaterThan(2);
  expect(rounds).toBeLessThanOrEqual(5);
});

test("a member that comes and goes, and never votes on expiry, delays nothing while the others are up", async () => {
  const { sim, write, members, valueAt } = await simulate();
  const { id: lease } = await write("n0", { op: "grant", ttl: TTL });
  const grantedAt = sim.now;
  await write("n0", put("k", "v", { lease }));
  members.n3.store.close();
  for (const startMs of [500, 2500, 4000]) {
    sim.after(startMs, () => sim.partition(["n3"]));
    sim.after(startMs + 900, () => sim.heal());
  }
  await sim.runUntil(() => valueAt("n0", "k") === undefined);
  expect(sim.now - grantedAt).toBeGreaterThan(TTL * 980);
  // Two blocks, which may wait for the member that has just come back.
  expect(sim.now - grantedAt).toBeLessThan(TTL * 1000 + 2000);
});

test("a member that makes each block outlast a lease neither ends it nor keeps it", async () => {
  const { sim, write, members } = await simulateWithLiar();
  const { id: lease } = await write("n2", { op: "grant", ttl: TTL });
  dissent(sim, ["n3"], 200);
  const tookMs = [];
  for (let i = 0; i < 3; i++) {
    await sim.run(RENEW_MS);
    const sentAt = sim.now;
    expect((await write("n2", { op: "renew", lease })).kind).toBe("lease");
    tookMs.push(sim.now - sentAt);
  }
  expect(Math.min(...tookMs)).toBeGreaterThan(TTL * 1000);
  const isGone = () => members.n0.replica.readLocal((state) => readLease(state, lease)) === undefined;
  // Each of a replica's commands may also wait for a block that is under way.
  await sim.runUntil(isGone, TTL * 1000 + 3000 + 4 * 11_400);
});

test("a store that times nothing holds no timer", async () => {
  const timers = new Set();
  const counting = (clock) => ({
    now: () => clock.now(),
    schedule(ms, run) {
      const cancel = clock.schedule(ms, () => timers.delete(cancel) && run());
      timers.add(cancel);
      return () => timers.delete(cancel) && cancel();
    },
  });
  const { sim, write } = await simulate({ storeClock: (_name, clock) => counting(clock) });
  await write("n0", { op: "grant", ttl: 1 });
  expect(timers.size).toBeGreaterThan(0);
  await sim.run(2000);
  expect(timers.size).toBe(0);
});
