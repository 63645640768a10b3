import { quorumsOf } from "@nic/core";
import { createSimulation } from "@nic/sim";
import { nextExpiry } from "../../../packages/kv/src/state-machine/expiry.js";
import { readHead } from "../../../packages/kv/src/state-machine/records.js";
import { D } from "../replica/cluster.js";
import { Adversary } from "./adversary.js";
import { Clients } from "./clients.js";
import { changeDisks, DISK_CHANGES_MS, planDiskChanges } from "./disk-changes.js";
import { checkHistory } from "./history.js";
import { Holders, MAX_HOLDER_TTL_S } from "./holders.js";
import { checkHolds, countsOfHolds } from "./holds.js";
import { StoreCluster } from "./stores.js";
import { countsOf, LIST_ALL, MAX_TTL_S } from "./workload.js";

/** A run's cost grows with about n³, and the tightest thresholds are at n = 4. */
const SIZES = [...Array(36).fill(4), 5, 5, 5, 7];
const MAX_DRIFT = 0.01;
/** Correct members are ready by then. */
const WARM_UP_MS = 15 * D;
/** S7, from the moment that all is mended. It is the bound that `checkStateMachine` holds the log to. */
const RECOVERY_MS = 100 * D;

/** A promise of progress was broken, and the run cannot go on. */
class Stuck extends Error {}

/**
 * Runs one seed: real replicas and stores under load and attack, then calm, then the verdict on all that was seen. Odd
 * seeds have the fast path.
 */
export async function runTrial(seed, { members: size, only } = {}) {
  const { random } = createSimulation({ seed: seed ^ 0x2545f491 });
  const drawn = random.pick(SIZES);
  const members = Array.from({ length: size ?? drawn }, (_, i) => `n${i}`);
  const fastPath = seed % 2 === 1;
  const { f } = quorumsOf(members.length);
  // The first members are the first proposers.
  const faulty =
    fastPath && random.chance(0.4) ? members.slice(0, f) : random.shuffle(members).slice(0, random.integer(0, f));
  // A holder needs several blocks within its time to live, and so quick links.
  const hasHolders = seed % 10 < 2;
  const weather = { delayMs: D * random.pick(hasHolders ? [0.02, 0.05] : [0.05, 0.3, 0.3, 1]), spike: 0, syncMs: 2 };
  const cluster = new StoreCluster({
    seed,
    members,
    faulty,
    fastPath,
    // Longer than a slice, where the links leave time for that.
    batchMs: seed % 3 === 0 && weather.delayMs < D ? D / 15 : 0,
    maxDrift: MAX_DRIFT,
    // A snapshot after every block or two, so that whoever falls behind needs one.
    snapshotBytes: random.pick([1, 1, 2048, 4096]),
    hints: random.chance(0.7),
    delayMs: (_from, _to, own) => own.between(0, own.chance(weather.spike) ? 30 * D : weather.delayMs),
    syncDelayMs: (_name, own) => own.between(0, weather.syncMs),
  });
  const { sim, checker, correct } = cluster;
  const adversary = new Adversary(cluster, weather, only);
  const clients = new Clients(cluster);
  const holders = new Holders(cluster, clients, MAX_DRIFT);
  const faultsMs = random.pick([30, 50, 80]) * D;
  const paceMs = random.pick(hasHolders ? [12] : [3, 6]) * D;
  const plan = faulty.length < f && random.chance(0.5) && planDiskChanges(random);
  const until = WARM_UP_MS + faultsMs + (plan ? DISK_CHANGES_MS : 0);

  try {
    for (const name of correct) cluster.revive(name);
    adversary.begin(WARM_UP_MS - 3 * D, until);
    await sim.run(WARM_UP_MS);
    clients.start(paceMs);
    if (hasHolders) holders.start();
    if (plan) await changeDisks(cluster, adversary, plan, until);
    await adversary.rage(until);
    await sim.run(until + 1 - sim.now);
    clients.active = false;
    const alive = await mend(cluster, adversary);
    await demandProgress(cluster, clients, holders, alive);

    const { holds, leaderReads } = holders;
    const seen = { ...(await clients.history(highest(cluster, alive))), holds, leaderReads, maxDrift: MAX_DRIFT };
    for (const { rule, what } of [...checkHistory(seen), ...checkHolds(seen)]) checker.expect(false, rule, what);
    for (const [what, count] of Object.entries({ ...countsOf(seen), ...countsOfHolds(seen) }))
      cluster.count(what, count);
  } catch (error) {
    if (!(error instanceof Stuck)) cluster.errors.push(error.cause ?? error);
  }

  cluster.count("blocks", checker.blocks.size);
  const late = checker.votes.filter(({ attempt }) => attempt > 0);
  cluster.count("heights with a second attempt", new Set(late.map(({ height }) => height)).size);
  if (fastPath) countFastPath(cluster);
  if (cluster.slowness) cluster.count("seeds that apply blocks in slices");
  // A faulty member can claim any option. A correct one differs from its earlier self when the option has been changed.
  const mayDiffer = cluster.options.fastPath === fastPath ? faulty : members;
  const errors = cluster.errors.filter(
    ({ message }) => !mayDiffer.some((name) => message.includes(`at "${name}" and`)),
  );
  const faults = [...checker.violations, ...errors.map((error) => `seed ${seed}, error: ${error.stack}`)];
  const attacks = adversary.attacks.map(({ name }) => name).join(", ") || "none";
  return {
    ok: faults.length === 0,
    faults,
    members: members.length,
    about: `n = ${members.length}; fastPath: ${fastPath}; faulty: ${faulty.join(", ") || "none"}; attacks: ${attacks}`,
    summary: faults.length === 0 ? "No promise broke." : [...faults, ...adversary.notes].join("\n"),
    counts: cluster.counts,
  };
}

function countFastPath(cluster) {
  const blocksBy = (path) => [...cluster.paths.values()].filter((each) => each === path).length;
  const reported = (wanted) => new Set(cluster.checker.reports.filter(wanted).map(({ height }) => height)).size;
  cluster.count("seeds with the fast path");
  cluster.count("blocks final on all n prepares", blocksBy("oneRound"));
  cluster.count("proposed blocks final on commits", blocksBy("twoRounds"));
  cluster.count("heights with reports", reported(Boolean));
  cluster.count(
    "heights with a report of a block",
    reported(({ block }) => block !== null),
  );
  cluster.count("proposers replaced", cluster.replacedAt.size);
}

const highest = (cluster, names) => names.toSorted((a, b) => cluster.status(b).height - cluster.status(a).height)[0];

/** Ends all faults but those of the faulty members, and returns the correct members that then run. */
async function mend(cluster, adversary) {
  const { sim, correct, disks } = cluster;
  const { random } = sim;
  // As many stay down for good as f allows.
  const { unwell, spare } = disks;
  const lost = random.shuffle(correct.filter((name) => !unwell.includes(name))).slice(0, random.pick([0, spare]));
  const blackout = random.chance(0.25);
  cluster.crash(...(blackout ? correct : lost));
  adversary.note(`calm${blackout ? ", after a power cut at all members" : ""}; down: ${lost.join(", ") || "none"}`);
  if (blackout && cluster.options.fastPath && random.chance(0.3)) {
    cluster.options = { ...cluster.options, fastPath: false };
    cluster.count("restarts without the fast path");
  }
  const alive = correct.filter((name) => !lost.includes(name));
  for (const name of alive) cluster.revive(name);
  // Messages and writes that were held up are still to arrive, and timing holds only once they have.
  await sim.run(Math.max(0, (adversary.weather.calmAt ?? 0) - sim.now));
  return alive;
}

async function demandProgress(cluster, clients, holders, alive) {
  const { sim, checker } = cluster;
  const { random } = sim;
  let deadline = sim.now + RECOVERY_MS;

  /** Looks once per d, since a look costs more than an event. */
  async function demand(rule, what, isDone) {
    while (!isDone()) {
      if (sim.now >= deadline) {
        const states = alive.map((name) => {
          const { peers: _peers, dropped: _dropped, ...status } = cluster.replicas[name]?.status() ?? { name };
          return JSON.stringify(status);
        });
        checker.expect(false, rule, [`${what} in time`, ...states].join("\n  "));
        throw new Stuck();
      }
      await sim.run(D);
    }
  }

  function persist(name, request) {
    const effort = { done: false };
    const again = async () => {
      effort.done = (await clients.call(name, request)).outcome === "ok";
      if (!effort.done) sim.after(D, again);
    };
    void again();
    return effort;
  }

  const isReady = (name) => cluster.replicas[name]?.status().ready;
  await demand("S7", "not all were ready", () => alive.every(isReady));
  const first = persist(random.pick(alive), { op: "put", key: "end", value: "end", id: "end" });
  await demand("S7", "no write was committed", () => first.done);

  deadline = sim.now + RECOVERY_MS;
  const isWell = (name) => isReady(name) && cluster.isSound(name);
  await demand("repair", "not all had a good state", () => alive.every(isWell));

  if (random.chance(0.4)) {
    deadline = sim.now + RECOVERY_MS;
    const certified = Math.max(...alive.map((name) => cluster.status(name).certifiedHeight));
    const probe = cluster.submit(random.pick(alive), "Any command will do.");
    await demand("S6", "a command was not applied", () => probe.height !== undefined);
    // A proposer may make any number of blocks until its timeout, which the deadline above bounds.
    const heights = Array.from({ length: probe.height - certified }, (_, i) => certified + 1 + i);
    const blocks = heights.filter((height) => cluster.paths.get(height) === "run").length;
    checker.expect(blocks <= 3, "S6", `a command waited for ${blocks} blocks`);
    cluster.count("probes of S6");
  }

  // They take their turns one after another, and each takes several calls.
  deadline = sim.now + holders.running * 2 * RECOVERY_MS;
  await demand("handover", "not every waiter had its turn", () => holders.running === 0);

  deadline = sim.now + Math.max(MAX_TTL_S, MAX_HOLDER_TTL_S) * 1000 + RECOVERY_MS;
  const isTiming = (state) => nextExpiry(state, 1, 0) !== undefined || readHead(state).leases > 0;
  const isSwept = (name) => isWell(name) && !cluster.replicas[name].readLocal(isTiming);
  await demand("expiry", "a key or a lease did not expire", () => isSwept(highest(cluster, alive)));

  // S3: the history's checker holds these against all that was ever acknowledged.
  deadline = sim.now + RECOVERY_MS;
  const lists = alive.map((name) => persist(name, LIST_ALL));
  await demand("S7", "not all answered a read", () => lists.every(({ done }) => done));
  await demand("repair", "not all had a good state", () => alive.every(isWell));
}
