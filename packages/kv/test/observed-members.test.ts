import { nextConfiguration } from "@nic/replica";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { ChangingCluster, memberOn } from "../../../test/harness/replica/changing-cluster.js";
import { clusterReportSchema } from "../src/api/cluster-report.js";
import { settingsOf } from "../src/api/members.js";
import { statusSchema } from "../src/api/status.js";
import { describeCluster } from "../src/cli/status-view.js";
import { judgeChanges } from "../src/diagnostics/changes.js";
import { judgeMembers } from "../src/diagnostics/members.js";
import { describeChange } from "../src/output/configuration-text.js";
import { countBlocks } from "../src/server/block-counts.js";
import { EventLogger } from "../src/server/event-logger.js";
import { Activity } from "../src/server/http/recent-activity.js";
import { reportStatus } from "../src/server/http/status.js";
import { createMetrics } from "../src/server/metrics/metrics.js";
import { Survey } from "../src/server/survey/survey.js";

// The log and the metrics poll in real time.
beforeAll(() => void vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] }));
afterAll(() => void vi.useRealTimers());

const NO_DROPS = { handshakes: {}, frames: {}, messages: {} };

/** Members that can change, in virtual time, each with a survey. A host's name is its public key. */
async function observed(options = {}) {
  const cluster = await ChangingCluster.ready(options);
  const { sim, replicas, hosts } = cluster;
  const surveys = {};
  const meshOf = (host: string) => ({
    status() {
      const { voters, learner } = cluster.membership(host).configuration;
      const others = [...voters, ...(learner ? [learner] : [])].filter(({ publicKey }) => publicKey !== host);
      const peers = others.map(({ name, publicKey }) => ({ name, connected: publicKey in replicas }));
      return { peers, dropped: {}, refused: {} };
    },
  });
  function observe(host: string) {
    const [{ transport, clock }, replica] = [hosts[host], replicas[host]];
    const sources = { transport, clock, replica, mesh: meshOf(host), blocks: countBlocks(replica) };
    surveys[host] = new Survey({ ...sources, maxDelayMs: 200, onBug: (error) => Promise.reject(error) });
  }
  for (const host of cluster.founders) observe(host);

  async function take(host = "n0") {
    const findings = await sim.settle(surveys[host].take());
    const settings = { cluster: "test", maxDelayMs: 200, frames: "signed", f: 1, wantsKeys: false };
    return clusterReportSchema.parse({ ...settings, ...findings });
  }
  return {
    ...{ cluster, sim, surveys, meshOf, observe, take },
    status: (host = "n0") => statusSchema.parse(reportStatus(replicas[host], meshOf(host))),
    shown: async (host = "n0") => describeCluster(await take(host), NO_DROPS).join("\n"),
    /** Has the first `count` voters approve. */
    approve(change, count: number) {
      const next = nextConfiguration(cluster.membership("n0").configuration, change);
      return sim.settle(replicas.n0.membership.submit(cluster.approvals(next).slice(0, count)));
    },
    metricsOf(host: string) {
      const sources = { replica: replicas[host], mesh: meshOf(host), survey: surveys[host], maxDelayMs: 200 };
      const metrics = createMetrics(sources);
      onTestFinished(metrics.close);
      return async () => {
        const text = await (await metrics.scrape()).text();
        return Object.fromEntries([...text.matchAll(/^(\w\S*) (\S+)$/gm)].map(([, name, value]) => [name, +value]));
      };
    },
    /** Returns a function that lets the log poll, and gives its new lines. */
    logOf(host: string) {
      const lines = [];
      const note = (fields, message) => lines.push({ ...fields, message });
      const logger = new EventLogger({ info: note, warn: note, error: note }, 60_000);
      logger.open(replicas[host], meshOf(host));
      onTestFinished(() => logger.close());
      const next = () => {
        vi.advanceTimersByTime(250);
        return lines.splice(0).filter(({ event }) => event !== "paused");
      };
      return Object.assign(next, { logger });
    },
  };
}

const REPLACE = { remove: "n3", add: memberOn("n4", "e") };
const levels = (survey) => [...judgeChanges(survey)].map(({ level, advice }) => `${level}: ${advice}`);

test("each step of a replacement shows in the status, doctor's findings, the metrics and the log", async () => {
  const { cluster, sim, observe, take, status, shown, approve, metricsOf, logOf } = await observed();
  const [metrics, log] = [metricsOf("n1"), logOf("n1")];
  const retireeLog = logOf("n3");
  await cluster.write("n0");
  log();
  expect(await metrics()).toMatchObject({ nic_epoch: 0, 'nic_role{role="voter"}': 1, 'nic_proposer{member="n3"}': 0 });
  expect(levels(await take())).toEqual([]);

  await approve(REPLACE, 2);
  await sim.run(100);
  const proposed = { change: "replace n3 with e (n4…)", approvedBy: ["n0", "n1"], needed: 1 };
  expect(status("n1").membership).toMatchObject({ epoch: 0, role: "voter", proposed: [proposed] });
  expect(await shown()).toContain("Approved by n0 and n1: replace n3 with e (n4…). It needs 1 more approval.");
  expect(levels(await take())).toEqual([expect.stringMatching(/^warning: .*more voters/)]);
  expect(await metrics()).toMatchObject({ nic_approvals_needed: 1 });
  expect(log()).toMatchObject([{ event: "approved", ...proposed }]);

  await approve(REPLACE, 3);
  await cluster.reach(1, cluster.founders);
  await sim.run(1000);
  expect(await shown()).toMatch(
    /Epoch 1\..*^n3 +ready .* leaving\ne +down .* learner$.*e is to replace n3. It is not conn/ms,
  );
  expect(levels(await take())).toEqual([expect.stringMatching(/^warning: Start e with serve --join/)]);
  const waiting = await metrics();
  expect(waiting).toMatchObject({ nic_epoch: 1, nic_learner_connected: 0, nic_members: 4, nic_quorum: 3 });
  expect([waiting.nic_approvals_needed, waiting.nic_learner_height]).toEqual([undefined, undefined]);
  expect(log()).toMatchObject([
    { event: "epoch", epoch: 1, change: proposed.change },
    { event: "promotion", learner: { name: "e", connected: false } },
  ]);

  await cluster.boot("n4");
  observe("n4");
  await sim.runUntil(() => cluster.membership("n0").promotion.learnerHeight === cluster.status("n0").height, 20_000);
  expect(await shown()).toMatch(/^e +catching up +2 .* learner$.*It has applied block 2 of 2\./ms);
  expect(await shown("n4")).toContain("As e sees it, 4 of 4 members are ready.");
  expect(await metricsOf("n4")()).toMatchObject({
    'nic_role{role="learner"}': 1,
    nic_members: 4,
    nic_learner_height: 2,
  });

  await cluster.reach(2, ["n3"]);
  expect(status("n3").membership).toMatchObject({ role: "retiree", retiree: { name: "n3", mayStop: false } });
  expect(retireeLog().map(({ event }) => event)).not.toContain("may-stop");
  await sim.runUntil(() => ["n0", "n1", "n3"].every((host) => cluster.membership(host).retiree?.mayStop), 20_000);
  expect(await shown()).toMatch(/^e +ready .* voter\nn3 +may stop .* retiree$.*The retiree n3 may be stopped\./ms);
  expect(levels(await take())).toEqual(["note: Stop it, and destroy its key."]);
  expect(retireeLog()).toMatchObject([{ event: "may-stop", retiree: "n3" }]);
  expect(log()).toMatchObject([
    { event: "epoch", epoch: 2, voters: ["n0", "n1", "n2", "e"], change: "promote e; retire n3" },
    { event: "trust-gained", peer: "e" },
    { event: "may-stop" },
  ]);

  cluster.crash("n3");
  expect(await shown()).not.toContain("n3");
  expect(judgeMembers(await take())).toEqual([]);
  const after = await metrics();
  expect(after).toMatchObject({ nic_epoch: 2, 'nic_peer_trusted{peer="e"}': 1, nic_retiree_needed: 0 });
  expect(Object.keys(after).filter((series) => /n3|learner_/.test(series))).toEqual([]);

  // Nothing is under way, so neither the log nor the next survey spends anything on it.
  const asked = vi.spyOn(cluster.replicas.n1.membership, "status");
  expect([log(), asked.mock.calls.length]).toEqual([[], 0]);
  const sentTo = [];
  sim.intercept(({ to, message }) => void (message[0] === "survey" && sentTo.push(to)));
  await take();
  expect(new Set(sentTo)).toEqual(new Set(["n0", "n1", "n2", "n4"]));
});

test("a member whose key is rotated is two rows for a while, and then keeps its name everywhere", async () => {
  const { cluster, sim, surveys, observe, take, shown, metricsOf, logOf } = await observed();
  const [metrics, log] = [metricsOf("n0"), logOf("n0")];
  const activity = new Activity(cluster.replicas.n0);
  await take("n3");
  await cluster.propose({ remove: "n3", add: memberOn("n4", "n3") });
  await cluster.boot("n4");
  observe("n4");
  await cluster.reach(1, ["n0", "n1", "n2", "n3", "n4"]);
  for (const host of ["n0", "n3", "n4"]) {
    const { members, nonVoters } = await take(host);
    expect([...members, ...nonVoters].map(({ report }) => report.voting)).toEqual([true, true, true, true, false]);
  }
  expect(await shown()).toMatch(/^n3 +ready .* leaving\nn3 .* learner$.*is to replace its old key/ms);

  await cluster.reach(2, ["n0", "n1", "n2", "n3", "n4"]);
  await cluster.retire("n3");
  await cluster.write("n4");
  const { members } = await take();
  expect(members[0].report.peers[2]).toMatchObject({ name: "n3", roundTripMs: expect.any(Number) });
  expect(activity.report().instances.at(-1).initiator).toBe("n3");
  log();
  log.logger.meshEvent({ type: "down", peer: "n4", message: "" });
  cluster.crash("n4");
  await sim.run(2000);
  expect(log()).toMatchObject([
    { event: "peer-down", peer: "n3" },
    { event: "trust-lost", peer: "n3" },
  ]);
  expect(await metrics()).toMatchObject({ 'nic_trust_lost_total{peer="n3",reason="late"}': 1 });
  expect(Object.keys(await metrics()).join()).not.toContain("n4");

  await cluster.change({ remove: "n3", add: memberOn("n5", "n3") });
  const { pongs, silent, rateLimits } = surveys.n0;
  expect([...pongs.keys(), ...silent, ...rateLimits.keys()]).not.toContain("n3");
});

test("while the next voters warm up, a loss of trust counts once", async () => {
  const { cluster, sim, metricsOf } = await observed({ founders: 5 });
  await cluster.propose({ add: memberOn("n5") });
  await cluster.reach(1, cluster.founders);
  await sim.run(5000);
  const metrics = metricsOf("n0");
  cluster.crash("n1");
  await sim.run(2000);
  expect(await metrics()).toMatchObject({ 'nic_trust_lost_total{peer="n1",reason="late"}': 1 });
});

test("a member in another epoch is shown as that, without the members that it alone knows", async () => {
  const { sim, surveys, take } = await observed();
  sim.intercept(({ from, message: [channel, body] }) => {
    if (from !== "n2" || channel !== "survey" || body[0] !== "report") return undefined;
    const peers = body[2].peers.map((peer) => (peer.name === "n3" ? { ...peer, name: "e" } : peer));
    return { message: [channel, [body[0], body[1], { ...body[2], peers }, { ...body[3], epoch: 2, proposer: "e" }]] };
  });
  const survey = await take();
  expect(JSON.stringify(survey)).not.toContain('"e"');
  expect(judgeMembers(survey)).toMatchObject([{ level: "warning", text: "n2 is in epoch 2, and n0 in epoch 0." }]);
  expect(surveys.n0.dropped.malformed).toBe(0);
});

test("however many changes are proposed, the status lists a few, the furthest first, in bounded text", async () => {
  const { cluster, sim, status } = await observed();
  const current = cluster.configuration;
  for (const [i, host] of cluster.founders.entries()) {
    for (let k = 0; k < 3; k++) {
      const next = nextConfiguration(current, { addresses: { n0: `${i}${k}${"x".repeat(1000)}` } });
      await sim.settle(cluster.replicas.n0.membership.submit(cluster.approvals(next, [host])));
    }
  }
  const wanted = cluster.approvals(nextConfiguration(current, { fastPath: true }), ["n2", "n3"]);
  await sim.settle(cluster.replicas.n0.membership.submit(wanted));
  const { proposed } = status().membership;
  expect(proposed.map(({ change }) => change.length).slice(1)).toEqual(Array(7).fill(400));
  expect(proposed[0]).toEqual({ change: "turn the fast path on", approvedBy: ["n2", "n3"], needed: 1 });
});

const client = (name: string, publicKey = name) => ({ name, publicKey });
const FIRST = {
  ...{ epoch: 0, voters: [memberOn("a"), memberOn("b")], learner: null, leaving: null },
  ...{ version: 0, fastPath: true, settings: settingsOf([client("x"), client("y")]) },
};

test.each([
  [{ add: memberOn("k", "c") }, "add c (k…)"],
  [{ remove: "b" }, "remove b"],
  [{ remove: "b", add: memberOn("k", "b") }, "rotate the key of b to k…"],
  [
    { addresses: { a: "h:1" }, fastPath: false, version: 2 },
    "move a to h:1; turn the fast path off; raise the version to 2",
  ],
  [{ settings: settingsOf([client("x", "new"), client("y")]) }, "revoke the client x; admit the client x"],
  [{ settings: settingsOf([]) }, "open the cluster to anyone; revoke the client x; revoke the client y"],
  [{ settings: 7 }, "change the settings"],
  [{}, "change nothing"],
])("the change %j is put as: %s", (change, text) => {
  const next = nextConfiguration(FIRST, change);
  expect(describeChange(FIRST, next)).toBe(text);
  if (next.learner) expect(describeChange(next, nextConfiguration(next, { cancel: true }))).toMatch(/^cancel/);
});
