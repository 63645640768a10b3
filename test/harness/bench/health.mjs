import { send } from "../http.js";

async function totalsOf(cluster) {
  const totals = { trustLost: 0, readinessLost: 0 };
  for (const i of cluster.all.filter((each) => cluster.processes[each].running())) {
    const { text } = await send(cluster.httpPort(i), "GET", "/metrics");
    const series = [...text.matchAll(/^nic_trust_lost_total\{.*\} (\d+)$/gm)];
    if (series.length === 0) throw new Error("The metrics have no nic_trust_lost_total.");
    for (const [, count] of series) totals.trustLost += Number(count);
    totals.readinessLost += cluster.processes[i].output().stderr.split('"event":"not-ready"').length - 1;
  }
  return totals;
}

/** Runs `act`, and adds to its figures how often a replica lost trust in a peer, or logged that it was not ready. */
export async function withLosses(cluster, act) {
  const before = await totalsOf(cluster);
  const figures = await act();
  const { trustLost, readinessLost } = await totalsOf(cluster);
  return { ...figures, trustLost: trustLost - before.trustLost, readinessLost: readinessLost - before.readinessLost };
}
