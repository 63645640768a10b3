import { quorumsOf } from "@nic/core";
import { createSimulation } from "@nic/sim";
import { D } from "../replica/cluster.js";
import { Adversary } from "./adversary.js";
import { ChangingStoreCluster, STAFF } from "./changing-stores.js";
import { Clients } from "./clients.js";
import { changeDisks, DISK_CHANGES_MS, planDiskChanges } from "./disk-changes.js";
import { checkHistory } from "./history.js";
import { Holders } from "./holders.js";
import { checkHolds, countsOfHolds } from "./holds.js";
import { Operators } from "./operators.js";
import { demandChain, demandLastEpoch, demandProgress, highest, Stuck } from "./progress.js";
import { clientCalled, withCountedNonces } from "./signatures.js";
import { StoreCluster } from "./stores.js";
import { VerifyingClients } from "./verifying-clients.js";
import { countsOf } from "./workload.js";

/** A run's cost grows with about n³, and the tightest thresholds are at n = 4. */
const SIZES = [...Array(36).fill(4), 5, 5, 5, 7];
const MAX_DRIFT = 0.01;
/** Correct members are ready by then. */
const WARM_UP_MS = 15 * D;

/** Ten seeds in a row do, so that they meet every other choice that goes by the seed's number. */
export const changesMembers = (seed) => Math.floor(seed / 10) % 3 === 1;

/**
 * Runs one seed: real replicas and stores under load and attack, then calm, then the verdict on all that was seen. Odd
 * seeds begin with the fast path.
 */
export function runTrial(seed, { members, only, changes = changesMembers(seed) } = {}) {
  return withCountedNonces(() => run(seed, members, only, changes));
}

async function run(seed, size, only, changes) {
  const { random } = createSimulation({ seed: seed ^ 0x2545f491 });
  const drawn = random.pick(changes ? SIZES.filter((n) => n < 7) : SIZES);
  const members = Array.from({ length: size ?? drawn }, (_, i) => `n${i}`);
  const fastPath = seed % 2 === 1;
  const { f } = quorumsOf(members.length);
  // The first members are the first proposers.
  const faulty =
    fastPath && random.chance(0.4) ? members.slice(0, f) : random.shuffle(members).slice(0, random.integer(0, f));
  const spares = changes ? [0, 1].map((i) => `n${members.length + i}`) : [];
  if (changes && f > 0 && random.chance(faulty.length > 0 ? 0.6 : 0.2)) faulty.push(spares[0]);
  // A holder needs several blocks within its time to live, and so quick links.
  const hasHolders = seed % 10 < 2;
  const weather = { delayMs: D * random.pick(hasHolders ? [0.02, 0.05] : [0.05, 0.3, 0.3, 1]), spike: 0, syncMs: 2 };
  const cluster = new (changes ? ChangingStoreCluster : StoreCluster)({
    ...(changes && { spares, clients: random.chance(0.4) ? [STAFF, clientCalled("guest")] : [] }),
    ...(changes && { liarsTakeTurns: faulty.length > f && f > 0 && random.chance(0.35) }),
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
  const operators = changes ? new Operators(cluster, (text) => adversary.note(text)) : undefined;
  const verifying = changes ? new VerifyingClients(cluster, clients) : undefined;
  const faultsMs = random.pick(changes ? [30, 45, 60] : [30, 50, 80]) * D;
  const paceMs = random.pick(hasHolders || changes ? [12] : [3, 6]) * D;
  const plan = !changes && faulty.length < f && random.chance(0.5) && planDiskChanges(random);
  const until = WARM_UP_MS + faultsMs + (plan ? DISK_CHANGES_MS : 0);

  try {
    for (const name of correct) cluster.revive(name);
    adversary.begin(WARM_UP_MS - 3 * D, until);
    // So that a first learner may be promoted early in the load.
    if (operators) sim.after(WARM_UP_MS - 8 * D, () => operators.start());
    await sim.run(WARM_UP_MS);
    clients.start(paceMs);
    if (hasHolders) holders.start();
    verifying?.start(paceMs / 2);
    if (plan) await changeDisks(cluster, adversary, plan, until);
    await adversary.rage(until);
    await sim.run(until + 1 - sim.now);
    clients.active = false;
    if (operators) operators.active = false;
    const running = await mend(cluster, adversary);
    const alive = changes ? await demandLastEpoch(cluster, operators, running) : running;
    await demandProgress(cluster, clients, holders, alive);
    if (changes) await demandChain(cluster, verifying, alive);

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
  if (changes) {
    cluster.checkWriters();
    operators.count();
  }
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
    about: `n = ${members.length}; fastPath: ${fastPath}; changes: ${changes}; faulty: ${faulty.join(", ") || "none"}; attacks: ${attacks}`,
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
  if (blackout && cluster.options.fastPath && !cluster.founders && random.chance(0.3)) {
    cluster.options = { ...cluster.options, fastPath: false };
    cluster.count("restarts without the fast path");
  }
  const alive = correct.filter((name) => !lost.includes(name));
  for (const name of alive) cluster.revive(name);
  // Messages and writes that were held up are still to arrive, and timing holds only once they have.
  await sim.run(Math.max(0, (adversary.weather.calmAt ?? 0) - sim.now));
  return alive;
}
