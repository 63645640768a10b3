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
 * Rounds of a kill, a pause and a partition in a random order, each at any number of replicas. It runs one round, and
 * more until `isOver`. A fault often begins before the last has been undone.
 */
export async function wreak(cluster, random, { wait, isOver, tell }) {
  const { names } = cluster;
  do {
    let undoLast;
    for (const kind of random.shuffle(Object.keys(FAULTS))) {
      const hit = random.shuffle(names).slice(0, random.chance(0.5) ? 1 : random.integer(1, names.length));
      tell({ kind, replicas: hit.sort() });
      const undo = await FAULTS[kind](cluster, hit, random);
      await wait(random.between(300, 3000));
      undoLast?.();
      undoLast = random.chance(0.3) ? undo : undefined;
      if (undoLast) continue;
      undo();
      await wait(random.between(1000, 8000));
    }
    undoLast?.();
  } while (!isOver());
}
