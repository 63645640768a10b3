import { Cluster, D } from "./cluster.js";

/** A cluster with the fast path and links of 1 ms. Its first block, the command "first", has named n0 as the proposer. */
export async function fastCluster({ replica = {}, ...options } = {}) {
  const cluster = await Cluster.ready({
    delayMs: 1,
    syncDelayMs: 1,
    replica: { fastPath: true, ...replica },
    ...options,
  });
  await cluster.write(cluster.correct[0], "first");
  await cluster.sim.run(5 * D);
  return cluster;
}

/** The votes of correct members that have all the `wanted` fields. */
export const votesOf = ({ checker }, wanted) =>
  checker.votes.filter((vote) => Object.entries(wanted).every(([field, value]) => vote[field] === value));

/** Collects how each block that `name` applies from now on became final. */
export function pathsAt(cluster, name) {
  const paths = [];
  cluster.replicas[name].on("trace", ({ type, path }) => type === "applied" && paths.push(path));
  return paths;
}

/** Has runs decide as if the offers that `hides` picks had no report, as they may when timing fails. */
export function hideReports(cluster, hides = () => true) {
  return cluster.on("node", (message, packet) => {
    if (message.stage !== "main" || message.round !== 1 || !message.body?.report || !hides(packet)) return undefined;
    const { report: _, ...body } = message.body;
    return { message: { ...message, body } };
  });
}

/**
 * Leaves `name` as the only member that has seen the next height's prepares, and so as the only one that knows that
 * its block is final. No member has a lock. Returns a function that lets `name` tell the others.
 */
export function showPreparesOnlyTo(cluster, name) {
  const height = cluster.status(name).certifiedHeight + 1;
  const stops = [
    cluster.drop((vote, { to }) => vote.type === "vote" && vote.height === height && vote.attempt === 0 && to !== name),
    cluster.drop(({ certificate, proof }, { from }) => from === name && (certificate ?? proof)?.height >= height),
  ];
  return () => {
    for (const stop of stops) stop();
  };
}
