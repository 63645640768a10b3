import { quorumsOf } from "@nic/core";
import { callOnce, networkOf, outagesOf, startLiars } from "./chaos-setup.js";
import { Cluster, D } from "./cluster.js";
import { faultsOf } from "./faults.js";

/** S7, from the moment that all is mended: readiness (15 d), a run that was lost, and a good one against liars. */
const RECOVERY_MS = 75 * D;

/**
 * One seeded run: faults of every kind under load, then a power cut or not, then calm, in which the cluster must commit
 * again although its faulty members go on.
 */
export async function chaos(seed, n, fastPath = false) {
  const { f } = quorumsOf(n);
  const members = Array.from({ length: n }, (_, i) => `n${i}`);
  const faulty = members.filter((_, i) => (i + seed) % n < Math.floor(seed / 3) % (f + 1));
  const { weather, network } = networkOf(seed);
  const cluster = new Cluster({
    seed,
    members,
    faulty,
    // In half of the runs the log is cut every few blocks, so that whoever falls behind needs a snapshot.
    replica: seed % 2 === 0 ? { fastPath } : { fastPath, snapshotBytes: 2048 },
    ...network,
  });
  const { sim, correct, checker } = cluster;
  const { random } = sim;

  const { down, crash, some } = outagesOf(cluster);
  const revive = (name) => down.delete(name) && cluster.launch(name);
  const liars = await startLiars(cluster);
  await sim.settle(Promise.all(correct.map(revive)));
  await sim.run(15 * D);

  let loaded = true;
  const pace = Math.max(weather.delayMs * 4, D / 2);
  const load = () => {
    const name = random.pick(correct);
    callOnce(cluster, name, liars);
    if (loaded) sim.after(random.between(0, 2 * pace), load);
  };
  load();

  const faults = faultsOf(cluster, weather, { crash, revive, some });
  for (let spell = random.integer(3, 7); spell > 0; spell--) {
    const mends = Array.from({ length: random.integer(1, 2) }, () => random.pick(faults)());
    await sim.run(random.between(2, 35) * D);
    for (const mend of mends) mend?.();
    await sim.run(random.pick([0, 3, 20]) * D);
  }

  loaded = false;
  if (random.chance(0.4)) crash(correct);
  // With no faulty member, f correct ones may stay down.
  const alive = random.shuffle(correct).slice(random.chance(0.5) ? f - faulty.length : 0);
  crash(correct.filter((name) => !alive.includes(name)));
  for (const name of alive) revive(name);
  // Messages and writes that were held up are still to arrive, and timing holds only once they have.
  await sim.run(Math.max(0, (weather.calmAt ?? 0) - sim.now));
  const calmAt = sim.now;
  await sim.runUntil(() => alive.every((name) => cluster.replicas[name]?.status().ready), RECOVERY_MS);
  await cluster.write(random.pick(alive), undefined, RECOVERY_MS);
  const recoveryMs = sim.now - calmAt;
  checker.expect(recoveryMs <= RECOVERY_MS, "S7", `the first commit took ${Math.round(recoveryMs / D)} d`);

  await sim.settle(Promise.all(alive.map((name) => cluster.read(name))));
  for (let i = 0; i < 3; i++) {
    const certified = Math.max(...alive.map((name) => cluster.status(name).certifiedHeight));
    const submitted = cluster.submit(random.pick(alive));
    await sim.settle(submitted);
    const blocks = submitted.record.height - certified;
    checker.expect(blocks <= 3, "S6", `a command waited for ${blocks} blocks`);
  }
  await cluster.verify();
  const retried = new Set(checker.votes.filter(({ attempt }) => attempt > 0).map(({ height }) => height));
  return { blocks: checker.blocks.size, retried: retried.size, recoveryMs };
}
