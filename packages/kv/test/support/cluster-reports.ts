import { clusterReportSchema } from "../../src/api/cluster-report.js";
import { countBlocks } from "../../src/server/block-counts.js";
import { Survey } from "../../src/server/survey/survey.js";
import { NAMES, simulate } from "./simulated-cluster.js";

/** A simulated cluster with a survey at each member. `doctor` may change what a survey sends to one peer. */
export async function surveyed(options = {}, doctor = (_from: string, body) => body) {
  const testCluster = await simulate({ delayMs: () => 10, ...options });
  const { maxDelayMs = 200, fastPath = false } = options;
  const sent: { from: string; kind: string }[] = [];
  const surveys = {};
  for (const from of NAMES) {
    const { host, replica } = testCluster.members[from];
    const note = ([channel, body]) => {
      sent.push({ from, kind: body[0] });
      return [channel, doctor(from, body)];
    };
    const transport = {
      ...host.transport,
      send: (to, message) => host.transport.send(to, note(message)),
      broadcast: (message) => host.transport.broadcast(note(message)),
    };
    const peers = NAMES.filter((name) => name !== from).map((name) => ({ name, connected: true }));
    const mesh = { status: () => ({ peers, dropped: {}, refused: {} }) };
    const onBug = (error) => Promise.reject(error);
    surveys[from] = new Survey({
      transport,
      clock: host.clock,
      replica,
      mesh,
      blocks: countBlocks(replica),
      maxDelayMs,
      onBug,
    });
  }
  /** What `GET /v1/cluster` would give at n0. */
  const take = async () => {
    const findings = await testCluster.sim.settle(surveys.n0.take());
    const settings = { cluster: "test", maxDelayMs, frames: "signed", fastPath, f: 1, wantsKeys: false };
    return clusterReportSchema.parse({ ...settings, ...findings });
  };
  return { ...testCluster, surveys, sent, take };
}
