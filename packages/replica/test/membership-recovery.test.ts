import { nextConfiguration } from "@nic/replica/membership";
import { expect, test } from "vitest";
import { ChangingCluster, memberOn } from "../../../test/harness/replica/changing-cluster.js";
import { D, failureOf } from "../../../test/harness/replica/cluster.js";
import { signedBytes } from "../src/voting/signer.js";

const replace = (old, host) => ({ remove: old, add: memberOn(host) });
const isPromotion = ({ block }) => block?.change !== undefined;

/** Keeps handovers from `hosts`, unless they come from one of `except`. */
function hideChain(cluster, hosts, except = []) {
  const hides = ({ handovers = [] }, { from, to }) =>
    handovers.length > 0 && hosts.includes(to) && !except.includes(from) && "drop";
  const stops = ["chain", "hello"].map((channel) => cluster.on(channel, hides));
  return () => stops.map((stop) => stop());
}

/**
 * n4 replaces n0. The hosts in `unaware` lock on the promotion and never hear that it is final, while the others go on in
 * epoch 2 with the faulty n1. Returns a function that lets them hear of it.
 */
async function promoteUnseenBy(cluster, unaware) {
  await cluster.write("n2");
  await cluster.propose(replace("n0", "n4"));
  await cluster.reach(1, cluster.founders);
  const stops = [
    cluster.drop((message, { to }) => unaware.includes(to) && message.phase === "commit" && isPromotion(message)),
    hideChain(cluster, unaware),
  ];
  await cluster.boot("n4");
  await cluster.reach(2, ["n1", "n4"]);
  return () => stops.map((stop) => stop());
}

/**
 * A cluster grows from n0 to four voters, and n0 starts again on an empty disk. No handover reaches it until `reveal`, and
 * too few answers about its past until `mend`.
 */
async function wipeLoneFounder() {
  const cluster = await ChangingCluster.ready({ founders: 1 });
  for (const host of ["n1", "n2", "n3"]) await cluster.change({ add: memberOn(host) });
  await cluster.write("n0");
  await cluster.wipe("n0");
  cluster.checker.mustNotice("n0");
  const reveal = hideChain(cluster, ["n0"]);
  const mend = cluster.drop(({ type }, { from }) => type === "yourVote" || (type === "past" && from === "n3"));
  await cluster.boot("n0");
  await cluster.sim.run(3 * D);
  return { cluster, reveal, mend };
}

test("a replica whose state is behind enters the next epoch on the certificate alone, and votes there", async () => {
  const cluster = await ChangingCluster.ready();
  cluster.crash("n3");
  for (let i = 0; i < 3; i++) await cluster.write("n0");
  const mend = cluster.drop(({ type }, { to }) => to === "n3" && type === "blocks");
  hideChain(cluster, ["n3"]);
  await cluster.boot("n3");
  await cluster.sim.run(20 * D);
  await cluster.propose({ settings: 1 });
  await cluster.reach(1, cluster.founders, 5 * D);
  cluster.crash("n2");
  await cluster.write("n0", "needs n3", 20 * D);
  await cluster.sim.run(D);
  expect(cluster.status("n3")).toMatchObject({ height: 0, certifiedHeight: 5 });
  mend();
  await cluster.verify();
});

test("a read that polled the old voters polls the new ones", async () => {
  const cluster = await ChangingCluster.ready({ faulty: ["n1"] });
  const reveal = await promoteUnseenBy(cluster, ["n0", "n3"]);
  const acknowledged = await cluster.write("n2");
  cluster.on("log", ({ type, nonce }, { from, to }) => {
    if (type !== "getProof" || from !== "n3" || to !== "n1") return;
    cluster.sim.inject({ from: to, to: from, message: ["log/1", { type: "proof", nonce, proof: null }] });
  });
  const read = cluster.read("n3");
  await cluster.sim.run(D);
  const mend = cluster.drop(({ type }, { to }) => to === "n3" && type === "blocks");
  reveal();
  await cluster.sim.run(8 * D);
  mend();
  expect(await cluster.sim.settle(read)).toBe(acknowledged);
  await cluster.verify();
});

test("a lost disk is not judged by old voters whose epoch may have ended", async () => {
  const cluster = await ChangingCluster.ready({ faulty: ["n1"] });
  const reveal = await promoteUnseenBy(cluster, ["n0", "n2"]);
  for (let i = 0; i < 4; i++) await cluster.write("n3");
  await cluster.wipe("n3");
  cluster.checker.forgot("n3");
  const revealToWiped = hideChain(cluster, ["n3"], ["n0", "n2"]);
  cluster.on("log", ({ type, nonce }, { from, to }) => {
    if (type !== "getPast" || from !== "n3" || to !== "n1") return;
    cluster.sim.inject({ from: to, to: from, message: ["log/1", { type: "past", nonce, proof: null, forgot: false }] });
  });
  await cluster.boot("n3");
  await cluster.sim.run(20 * D);
  expect(cluster.epochOf("n3")).toBe(1);

  const mend = cluster.drop(({ type }, { from }) => type === "past" && from === "n4");
  reveal();
  revealToWiped();
  await cluster.sim.run(20 * D);
  expect(cluster.epochOf("n3")).toBe(2);
  expect(cluster.status("n3").voting).toBe(false);
  mend();
  await cluster.sim.settle(cluster.replicas.n3.ready());
  await cluster.verify();
});

test("a learner is not ready until n-f voters have answered for its empty disk", async () => {
  const cluster = await ChangingCluster.ready();
  const mend = cluster.drop(({ type }, { from, to }) => type === "past" && to === "n4" && from > "n1");
  await cluster.propose({ add: memberOn("n4") });
  await cluster.boot("n4");
  await cluster.sim.run(40 * D);
  expect(cluster.membership("n0").promotion.ready).toEqual(cluster.founders);
  mend();
  await cluster.reach(2, ["n4"]);
  expect(cluster.status("n4").voting).toBe(true);
  await cluster.verify();
});

test("a learner is not ready until it has the state", async () => {
  const cluster = await ChangingCluster.ready();
  for (let i = 0; i < 3; i++) await cluster.write("n0");
  await cluster.propose({ add: memberOn("n4") });
  await cluster.boot("n4");
  await cluster.sim.runUntil(() => cluster.status("n4").height === 4);
  await cluster.sim.run(4 * D);
  const mend = cluster.drop(({ type }, { to }) => to === "n4" && (type === "blocks" || type === "batch"));
  await cluster.write("n0");
  await cluster.sim.run(40 * D);
  expect(cluster.membership("n0").promotion).toMatchObject({ needed: 1, learnerHeight: 4 });
  mend();
  await cluster.reach(2, ["n4"]);
  await cluster.verify();
});

test("a founder that was alone learns from a handover that it has lost its disk", async () => {
  const { cluster, reveal, mend } = await wipeLoneFounder();
  // Later certificates then hold no vote of the founder.
  await cluster.write("n1");
  reveal();
  await cluster.sim.run(20 * D);
  expect(cluster.status("n0")).toMatchObject({ voting: false, warning: { code: "ROLLED_BACK" } });
  mend();
  await cluster.sim.settle(cluster.replicas.n0.ready());
  await cluster.verify();
});

/** n1 replaces the lone n0, and lacks the promotion's block until `mend` is called. */
async function withLaggingSuccessor() {
  const cluster = await ChangingCluster.ready({ founders: 1 });
  await cluster.propose(replace("n0", "n1"));
  await cluster.boot("n1");
  let mend;
  // The command goes into the promotion's block.
  const stop = cluster.on("log", ({ type }) => {
    if (type !== "change") return;
    stop();
    mend = cluster.drop(({ type }) => type === "batch" || type === "blocks");
    void cluster.submit("n0", "last");
  });
  await cluster.reach(2, ["n0", "n1"]);
  return { cluster, mend };
}

test("a retiree is not added again while the voters may need what only it holds", async () => {
  const { cluster, mend } = await withLaggingSuccessor();
  const approvals = cluster.approvals(nextConfiguration(cluster.configuration, { add: memberOn("n0") }));
  const submitted = cluster.replicas.n1.membership.submit(approvals).catch((error) => error);
  await cluster.sim.run(5 * D);
  mend();
  await cluster.sim.run(20 * D);
  expect(cluster.status("n1").height).toBe(cluster.status("n1").certifiedHeight);
  expect(await submitted).toMatchObject({ code: "CHANGE_REFUSED", message: /still need/ });
  await cluster.change({ add: memberOn("n0") });
  expect(await cluster.write("n0")).toBe(2);
  await cluster.verify();
});

test("a retiree may not stop while its successor lacks the handover's block, and serves it", async () => {
  const { cluster, mend } = await withLaggingSuccessor();
  await cluster.sim.run(20 * D);
  expect(cluster.status("n1").height).toBeLessThan(cluster.status("n0").height);
  expect(cluster.membership("n0")).toMatchObject({ role: "retiree", mayStop: false });
  mend();
  await cluster.retire("n0");
  expect(await cluster.write("n1")).toBe(2);
  await cluster.verify();
});

test("a retiree answers no call, and is given no later block", async () => {
  const cluster = await ChangingCluster.ready({ faulty: ["n3"] });
  await cluster.change(replace("n3", "n4"));
  const { certifiedHeight } = cluster.status("n0");
  await cluster.write("n0", "secret");
  for (const call of [cluster.replicas.n3.submit(1), cluster.replicas.n3.read(() => 1)]) {
    expect(await failureOf(cluster.sim, call)).toMatchObject({ code: "UNAVAILABLE", message: /a retiree in epoch 2/ });
  }
  const log = cluster.record("log");
  cluster.inject("n3", "n0", { type: "getBlocks", height: certifiedHeight, skip: 0 });
  cluster.inject("n3", "n0", { type: "getChunk", height: certifiedHeight, start: new Uint8Array(), withData: true });
  cluster.inject("n3", "n0", { type: "getProof", nonce: new Uint8Array(32), above: 0 });
  await cluster.sim.run(2 * D);
  const answers = log.filter(({ to, type }) => to === "n3" && type !== "holding");
  expect(answers.map(({ blocks }) => blocks.map(({ certificate }) => certificate.height))).toEqual([[certifiedHeight]]);
});

test("a snapshot that only a voter and the retiree offer is fetched", async () => {
  const cluster = await ChangingCluster.ready({ replica: { snapshotBytes: 2048 } });
  cluster.crash("n2");
  for (let i = 0; i < 8; i++) await cluster.write("n0");
  await cluster.sim.run(3 * D);
  cluster.drop(({ type }, { from }) => type === "holding" && (from === "n1" || from === "n4"));
  await cluster.change(replace("n3", "n4"));
  await cluster.start("n2");
  expect(cluster.status("n2").firstHeight).toBeGreaterThan(0);
  await cluster.verify();
});

test("a retiree's key and a faulty voter cannot offer a state of their own", async () => {
  const cluster = await ChangingCluster.ready({ faulty: ["n1"] });
  cluster.crash("n2");
  await cluster.write("n0");
  await cluster.change(replace("n3", "n4"));
  const { certifiedHeight: height } = cluster.status("n0");
  const mend = cluster.drop(({ type }, { to }) => to === "n2" && (type === "holding" || type === "blocks"));
  await cluster.boot("n2");
  await cluster.reach(2, ["n2"]);
  const offer = {
    type: "holding",
    marks: [],
    snapshots: [{ height, hash: "0".repeat(32), bytes: 2 }],
    floor: height,
    asks: false,
  };
  for (const from of ["n1", "n3"]) cluster.inject(from, "n2", offer);
  await cluster.sim.run(4 * D);
  expect(cluster.status("n2").transfer).toBeNull();
  mend();
  await cluster.sim.settle(cluster.replicas.n2.ready());
  await cluster.verify();
});

test("a member that was down for two changes comes back, and applies each block under its own epoch", async () => {
  const cluster = await ChangingCluster.ready();
  cluster.crash("n0");
  // No snapshot becomes stable, so the whole log is kept.
  cluster.drop(({ type }) => type === "holding");
  for (const change of [{ add: memberOn("n4") }, replace("n1", "n5")]) {
    await cluster.write("n1");
    await cluster.change(change);
  }
  await cluster.write("n5");
  await cluster.start("n0");
  await cluster.verify();
  expect(cluster.status("n0")).toMatchObject({ firstHeight: 0, height: cluster.status("n5").height });
});

test("a member that was removed while it was down learns of that, and can be added again", async () => {
  const cluster = await ChangingCluster.ready({ founders: 5 });
  await cluster.write("n0");
  cluster.crash("n0");
  await cluster.change({ remove: "n0" });
  await cluster.boot("n0");
  await cluster.retire("n0");

  await cluster.change(replace("n1", "n5"));
  await cluster.change({ add: memberOn("n0") });
  expect(cluster.membership("n0")).toMatchObject({ role: "voter", mayStop: false, configuration: { epoch: 6 } });
  await cluster.write("n0");
  await cluster.verify();
});

test("when every founder is gone, a newcomer and a lost disk find their way from the founders' list or a chain", async () => {
  const cluster = await ChangingCluster.ready({ founders: 1, replica: { snapshotBytes: 2048 } });
  await cluster.write("n0");
  await cluster.change(replace("n0", "n1"));
  await cluster.retire("n0");
  await cluster.change({ add: memberOn("n2") });

  const chain = cluster.replicas.n1.membership.chain();
  await cluster.boot("n3", { change: () => ({ chain }) });
  expect(cluster.membership("n3")).toMatchObject({ role: "outsider", configuration: { epoch: 4 } });
  await cluster.change({ add: memberOn("n3") });
  await cluster.change({ add: memberOn("n4") });
  await cluster.wipe("n2");
  cluster.checker.forgot("n2");
  await cluster.start("n2");
  // The storage's chain wins over an older one.
  cluster.crash("n3");
  await cluster.boot("n3", { change: () => ({ chain }) });
  expect(cluster.replicas.n3.membership.chain()).toHaveLength(8);
  await cluster.sim.settle(cluster.replicas.n3.ready());
  await cluster.verify();
});

test("a vote whose write is overtaken by the next epoch's ballot is not signed", async () => {
  let syncMs = 1;
  const cluster = await ChangingCluster.ready({ syncDelayMs: (host) => (host === "n3" ? syncMs : 1) });
  syncMs = 5 * D;
  // The first approval keeps the disk busy, so the ballots on both sides of the handover share the next write.
  const next = nextConfiguration(cluster.configuration, { settings: 1 });
  await cluster.sim.settle(cluster.replicas.n0.membership.submit(cluster.approvals(next, ["n0"])));
  await cluster.sim.run(2 * D);
  await cluster.propose({ settings: 1 });
  await cluster.reach(1, cluster.founders);
  await cluster.write("n0");
  syncMs = 1;
  await cluster.sim.run(10 * D);
  await cluster.verify();
});

test("a command is applied once, though its replica still applies blocks from before it was a voter", async () => {
  const cluster = await ChangingCluster.ready({ replica: { fastPath: true } });
  // No snapshot becomes stable, so the whole log is kept.
  cluster.drop(({ type }) => type === "holding");
  for (let i = 0; i < 3; i++) await cluster.write("n0");
  await cluster.change({ add: memberOn("n4") });
  await cluster.write("n0");
  await cluster.wipe("n4");
  cluster.checker.forgot("n4");
  const mend = cluster.drop(({ type }, { to }) => to === "n4" && type === "blocks");
  await cluster.boot("n4");
  await cluster.sim.run(8 * D);
  // It passes its bar, and then forgets the empty batch that would hold back the command's.
  for (let i = 0; i < 3; i++) await cluster.write("n0");
  await cluster.sim.run(2 * D);
  cluster.crash("n4");
  await cluster.boot("n4");
  await cluster.sim.run(15 * D);
  const sent = cluster.record("log");
  const position = cluster.submit("n4", "once");
  await cluster.sim.run(2 * D);
  expect(sent.some(({ type, from }) => type === "signedBatch" && from === "n4")).toBe(true);
  expect(cluster.status("n4").height).toBe(0);
  mend();
  expect(await cluster.sim.settle(position)).toBe(8);
  await cluster.verify();
});

test("a faulty voter cannot offer a state of its own because the cluster once tolerated none", async () => {
  const cluster = await ChangingCluster.ready({ founders: 3, faulty: ["n0"] });
  await cluster.write("n1");
  await cluster.change({ add: memberOn("n3") });
  const { certifiedHeight: height } = cluster.status("n1");
  await cluster.write("n1");
  await cluster.wipe("n3");
  cluster.checker.forgot("n3");
  const snapshots = [{ height, hash: "0".repeat(32), bytes: 2 }];
  const mend = cluster.on("log", (message, { from, to }) => {
    if (to !== "n3" || !["holding", "blocks"].includes(message.type)) return undefined;
    if (from !== "n0" || message.type === "blocks") return "drop";
    return { message: { ...message, marks: [], snapshots, floor: height } };
  });
  await cluster.boot("n3");
  await cluster.sim.run(20 * D);
  expect(cluster.epochOf("n3")).toBe(2);
  expect(cluster.status("n3").transfer).toBeNull();
  mend();
  await cluster.sim.settle(cluster.replicas.n3.ready());
  await cluster.verify();
});

test("a founder that was alone and has lost its disk learns that from the option chain, too", async () => {
  const { cluster, reveal, mend } = await wipeLoneFounder();
  cluster.crash("n0");
  // The latest handover then holds no vote of the founder.
  await cluster.change({ settings: 1 });
  reveal();
  await cluster.boot("n0", { change: () => ({ chain: cluster.replicas.n1.membership.chain() }) });
  await cluster.sim.run(20 * D);
  expect(cluster.status("n0").voting).toBe(false);
  mend();
  await cluster.sim.settle(cluster.replicas.n0.ready());
  await cluster.verify();
});

test("a founder that was alone cannot make up the blocks of that time once the cluster tolerates a fault", async () => {
  const cluster = await ChangingCluster.ready({ founders: 1 });
  await cluster.write("n0");
  // No snapshot becomes stable, so nobody has deleted the blocks.
  const stop = cluster.drop(({ type }) => type === "holding");
  for (const host of ["n1", "n2", "n3"]) await cluster.change({ add: memberOn(host) });
  await cluster.wipe("n3");
  cluster.checker.forgot("n3");
  const { keyring } = cluster.hosts.n0;
  const statement = { phase: "commit", height: 1, attempt: 0, block: [null] };
  const certificate = { ...statement, signatures: [keyring.sign(signedBytes(keyring.clusterId, statement))] };
  let lies = 0;
  cluster.on("log", ({ type }, { from, to }) => {
    if (type !== "blocks" || from !== "n0" || to !== "n3") return undefined;
    lies++;
    return { message: { type, blocks: [{ certificate, batches: [] }] } };
  });
  await cluster.boot("n3", { change: () => ({ chain: cluster.replicas.n1.membership.chain() }) });
  await cluster.sim.run(10 * D);
  expect(lies).toBeGreaterThan(0);
  expect(cluster.status("n3").height).toBe(0);

  stop();
  cluster.drop(({ type }, { from, to }) => type === "holding" && from !== "n3" && to !== "n3");
  await cluster.sim.settle(cluster.replicas.n3.ready());
  expect(cluster.status("n1").firstHeight).toBe(0);
  await cluster.verify();
});
