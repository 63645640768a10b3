import { D } from "../replica/cluster.js";
import { wouldFinish } from "../replica/faults.js";

/** How much longer a seed runs that begins with `changeDisks`. */
export const DISK_CHANGES_MS = 40 * D;

/** What may be done to the member's disk, and what the campaign counts it as. */
const HARMS = { wipe: "wiped disks", putBackCopy: "rolled-back disks", rollBackInPlace: "rolled-back disks" };

/** What `changeDisks` is to do. */
export function planDiskChanges(random) {
  return { moves: random.chance(0.4), harm: random.pick(Object.keys(HARMS)) };
}

/**
 * Changes disks at the worst time, which random faults seldom find: while a height stays open at which a member has
 * voted. The whole cluster may be moved, and then that member loses its disk, if all say that they are ready.
 */
export async function changeDisks(cluster, adversary, { moves, harm }, until) {
  const { sim, correct, disks } = cluster;
  const { random } = sim;
  const runUntil = async (isDone, ms) => {
    const end = Math.min(until, sim.now + ms);
    while (!isDone() && end - sim.now >= D) await sim.run(D);
  };
  const run = (ms) => runUntil(() => false, ms);

  const name = random.pick(correct);
  disks.copy(name);
  const hold = holdAfterPrepare(cluster, name);
  await runUntil(() => hold.begun, 25 * D);
  // By then every peer has the prepare.
  await run(2 * D);

  if (moves && disks.mayMove) {
    adversary.note("the whole cluster is moved");
    cluster.count("moves");
    cluster.crash(...correct);
    disks.move();
    const spreadMs = random.pick([0, 3, 12]) * D;
    for (const member of correct) sim.after(random.between(0, spreadMs), () => cluster.revive(member));
    if (random.chance(0.3)) hold.stop();
    await runUntil(() => disks.spare > 0, spreadMs + 20 * D);
  }

  if (hold.begun && disks.spare > 0) {
    // Only these attacks could keep the peers from telling it in time.
    const mustNotice = !adversary.attacks.some(({ breaks }) => breaks);
    cluster.crash(name);
    disks[harm](name, mustNotice);
    adversary.note(`${harm} at ${name}, which has voted at the open height`);
    cluster.count(HARMS[harm]);
    cluster.count("disks lost in mid-vote");
    cluster.revive(name);
    await run(random.between(6, 16) * D);
  }
  hold.stop();
}

/** Keeps every height open from when `name` prepares at a height that it has not reached yet, and that is not the first. */
function holdAfterPrepare(cluster, name) {
  const above =
    Math.max(0, ...cluster.correct.map((member) => cluster.replicas[member]?.status().certifiedHeight ?? 0)) + 1;
  const hold = { begun: false };
  hold.stop = cluster.drop((message, packet) => {
    const { type, phase, height } = message;
    hold.begun ||= type === "vote" && packet.from === name && phase === "prepare" && height > above;
    return hold.begun && wouldFinish(cluster, message, packet);
  });
  return hold;
}
