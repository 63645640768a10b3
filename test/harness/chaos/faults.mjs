/** Each harms the replicas `hit`, and returns a function that undoes it. */
const FAULTS = {
  async kill(cluster, hit) {
    await Promise.all(hit.map((name) => cluster.kill(name)));
    return () => {
      for (const name of hit) cluster.start(name);
    };
  },
  pause(cluster, hit) {
    for (const name of hit) cluster.signal(name, "SIGSTOP");
    return () => {
      for (const name of hit) cluster.signal(name, "SIGCONT");
    };
  },
  partition(cluster, hit, random) {
    // The replicas that are hit form a group, or are each alone, or lose only some of their links.
    const group = cluster.names.filter((name) => !hit.includes(name));
    const shapes = [cluster.names, ...(group.length > 0 ? [group, group, [random.pick(group)]] : [])];
    const lost = random.pick(shapes);
    cluster.cut((from, to) => hit.includes(from) && lost.includes(to), random.chance(0.5));
    return () => cluster.heal();
  },
};

/**
 * Rounds of a kill, a pause and a partition in a random order, each at any number of replicas: one whole round, and
 * more until `isOver`. Some faults begin before the last has been undone. After the others the cluster must `recover`,
 * or a slow machine would spend the whole run down and leave nothing to check. While the cluster has a
 * proposer, at least two faults in three hit it.
 */
export async function wreak(cluster, random, { wait, recover, isOver, tell, findProposer }) {
  const { names } = cluster;
  const kinds = Object.keys(FAULTS);
  let [round, undoLast] = [[], undefined];
  for (let count = 0; count < kinds.length || !isOver(); count++) {
    if (round.length === 0) round = random.shuffle(kinds);
    const kind = round.pop();
    const proposer = await findProposer?.();
    // Drawn even if no proposer is known just now, so that the seed still fixes what follows.
    const aims = findProposer !== undefined && random.chance(2 / 3);
    const order = random.shuffle(names);
    if (aims && proposer) order.unshift(...order.splice(order.indexOf(proposer), 1));
    const hit = order.slice(0, random.chance(0.5) ? 1 : random.integer(1, names.length));
    tell({ kind, replicas: hit.sort(), proposer });
    const undo = await FAULTS[kind](cluster, hit, random);
    await wait(random.between(300, 3000));
    undoLast?.();
    undoLast = random.chance(0.3) ? undo : undefined;
    if (undoLast) continue;
    undo();
    await recover();
    await wait(random.between(0, 3000));
  }
  undoLast?.();
}
