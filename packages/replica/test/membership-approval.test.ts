import { encodeValue } from "@nic/core";
import { approve, nextConfiguration, verifyChain } from "@nic/replica/membership";
import { expect, test } from "vitest";
import { oddVariantsOf } from "../../../test/harness/odd-values.js";
import { ChangingCluster, memberOn } from "../../../test/harness/replica/changing-cluster.js";
import { Cluster, D, failureOf } from "../../../test/harness/replica/cluster.js";
import { decodeValue } from "../src/decode.js";
import { certificateOf } from "../src/membership/handover.js";
import { signedBytes } from "../src/voting/signer.js";

const four = {
  epoch: 3,
  voters: ["a", "b", "c", "d"].map((name) => memberOn(`key ${name}`, name)),
  learner: null,
  leaving: null,
  version: 2,
  fastPath: false,
  settings: null,
};
const refused = (reason) => ({ code: "CHANGE_REFUSED", message: expect.stringMatching(reason) });
const submit = (cluster, at, approvals) => cluster.replicas[at].membership.submit(approvals);
const refusalOf = (cluster, approvals) => failureOf(cluster.sim, submit(cluster, "n0", approvals));

test.each([
  [{ add: memberOn("key a", "e") }, /key is already in use by "a"/],
  [{ add: memberOn("key a", "a"), remove: "a" }, /key is already in use by "a"/],
  [{ add: memberOn("key e", "a") }, /name "a" is already in use/],
  [{ remove: "e" }, /"e" is not a voter/],
  [{ remove: "a" }, /tolerate 0 faulty members in place of 1/],
  [{ cancel: true }, /none to cancel/],
  [{ version: 1 }, /cannot fall from 2 to 1/],
  [{ addresses: { e: "there:1" } }, /"e" is not a member/],
  [{ addresses: { ["__proto__"]: "there:1" } }, /"__proto__" is not a member/],
  [{ settings: new Uint8Array(40_000) }, /at most 32768 bytes/],
  [{ settings: new Date() }, /not a Value/],
  [{ add: { name: "", publicKey: "k" } }, /"add.name"/],
  [{ replace: "a" }, /replace/],
  [null, /the change is wrong/],
])("a wrong change is refused with its reason: %#", (change, reason) => {
  expect(() => nextConfiguration(four, change)).toThrow(expect.objectContaining(refused(reason)));
});

test("one voter changes at a time, and the last one stays", () => {
  const pending = nextConfiguration(four, { remove: "a", force: true });
  expect(() => nextConfiguration(pending, { add: memberOn("e") })).toThrow(/another change of voters is under way/);
  expect(nextConfiguration(pending, { version: 3 })).toMatchObject({ epoch: 5, leaving: "a" });
  const alone = { ...four, voters: four.voters.slice(0, 1) };
  expect(() => nextConfiguration(alone, { remove: "a", force: true })).toThrow(/the last voter/);
});

test("approvals gather at any voters, outlast a power cut, and change nothing until there are n-f", async () => {
  const cluster = await ChangingCluster.ready();
  const { sim } = cluster;
  const next = nextConfiguration(cluster.configuration, { settings: 1 });
  const [a, b, c] = cluster.approvals(next);
  expect(await sim.settle(submit(cluster, "n3", [a]))).toEqual({ configuration: next, approvedBy: ["n0"], needed: 2 });
  await sim.run(D);
  expect((await sim.settle(submit(cluster, "n2", [a]))).needed).toBe(2);
  expect((await sim.settle(submit(cluster, "n2", [b]))).needed).toBe(1);
  cluster.crash(...cluster.founders);
  await cluster.start(...cluster.founders);
  await cluster.write("n0");
  expect(cluster.membership("n1")).toMatchObject({ configuration: { epoch: 0 }, proposed: [{ needed: 1 }] });

  await sim.settle(submit(cluster, "n1", [c]));
  await cluster.reach(1, cluster.founders, 3 * D);
  expect(cluster.membership("n1")).toMatchObject({ configuration: next, proposed: [] });
  await cluster.verify();
});

test("wrong approvals are refused, and none of their list is taken", async () => {
  const cluster = await ChangingCluster.ready();
  const next = nextConfiguration(cluster.configuration, { settings: 1 });
  const [a, b] = cluster.approvals(next);
  const [other] = cluster.approvals({ ...next, settings: 2 }, ["n1"]);
  for (const [approvals, reason] of [
    [[], /at least one/],
    [[null], /the configuration is wrong/],
    [[a, a], /"n0" approves twice/],
    [[a, { ...b, voter: "n4" }], /"n4" is not a voter/],
    [[a, { ...b, voter: "n2" }], /"n2" is not signed with its key/],
    [[a, { ...b, signature: "text" }], /"n1" is not signed/],
    [[a, other], /approvals differ/],
    [cluster.approvals({ ...next, version: 1 }), /versions up to 0/],
    [cluster.approvals({ ...next, voters: next.voters.slice(1) }), /not those of the current epoch/],
  ]) {
    expect(await refusalOf(cluster, approvals)).toMatchObject(refused(reason));
  }
  expect(() => approve(next, cluster.keyringOf("n4"))).toThrow(/not a voter's/);
  expect(cluster.membership("n0").proposed).toEqual([]);
});

test("a change that would lose the quorum is refused, and the member that is down can be replaced", async () => {
  const cluster = await ChangingCluster.ready();
  cluster.crash("n3");
  await cluster.sim.run(5 * D);
  for (const change of [
    { remove: "n1", force: true },
    { remove: "n1", add: memberOn("n4") },
  ]) {
    if (change.add) cluster.crash("n2");
    await cluster.sim.run(5 * D);
    const approvals = cluster.approvals(nextConfiguration(cluster.configuration, change));
    expect(await refusalOf(cluster, approvals)).toMatchObject(refused(/lose the quorum.*"n3"/));
  }
  await cluster.start("n2");
  await cluster.change({ remove: "n3", add: memberOn("n4") });
  await cluster.verify();
});

test("an approval is of no use in a later epoch, to a caller or to a faulty voter", async () => {
  const cluster = await ChangingCluster.ready({ faulty: ["n3"] });
  const log = cluster.record("log");
  const approvals = cluster.approvals(nextConfiguration(cluster.configuration, { settings: "first" }));
  await cluster.change({ settings: "first" });
  const old = log.filter(({ type }) => type === "approval" || type === "change");
  await cluster.change({ settings: "second" });

  for (const message of old) cluster.inject("n3", "n0", message);
  await cluster.sim.run(10 * D);
  expect(cluster.membership("n0")).toMatchObject({ configuration: { epoch: 2, settings: "second" }, proposed: [] });
  expect(await refusalOf(cluster, approvals)).toMatchObject(refused(/made for epoch 0, and the cluster is in epoch 2/));
  await cluster.verify();
});

test("of two changes that are approved at once, one takes effect everywhere", async () => {
  const cluster = await ChangingCluster.ready();
  cluster.drop(({ type }) => type === "approval" || type === "change");
  const [first, second] = ["n4", "n5"].map((host) => nextConfiguration(cluster.configuration, { add: memberOn(host) }));
  void submit(cluster, "n3", cluster.approvals(second));
  void submit(cluster, "n1", cluster.approvals(first));
  await cluster.sim.run(20 * D);
  for (const host of cluster.founders)
    expect(cluster.membership(host)).toMatchObject({ configuration: first, proposed: [] });
  await cluster.verify();
});

test("a faulty voter's approvals take bounded room, and displace nobody else's", async () => {
  const cluster = await ChangingCluster.ready({ faulty: ["n3"] });
  const next = nextConfiguration(cluster.configuration, { settings: "wanted" });
  await cluster.sim.settle(submit(cluster, "n0", cluster.approvals(next, ["n0"])));
  for (let settings = 0; settings < 50; settings++) {
    const [{ configuration, signature }] = cluster.approvals({ ...next, settings }, ["n3"]);
    for (const voter of [3, 2])
      cluster.inject("n3", "n0", { type: "approval", voter, next: encodeValue(configuration), signature });
  }
  await cluster.sim.run(D);
  const held = cluster
    .membership("n0")
    .proposed.map(({ configuration, approvedBy }) => [configuration.settings, ...approvedBy]);
  expect(held).toEqual([["wanted", "n0"], ...[46, 47, 48, 49].map((settings) => [settings, "n3"])]);
});

/** A change that one voter alone has approved. */
function unjustified(cluster) {
  const next = nextConfiguration(cluster.configuration, { settings: "forged" });
  const [{ signature }] = cluster.approvals(next, ["n0"]);
  return { next: encodeValue(next), signatures: [signature, null, null, null] };
}

test("a run leaves out an offer whose change has too few approvals", async () => {
  const cluster = await ChangingCluster.ready({ faulty: ["n0"] });
  const change = unjustified(cluster);
  cluster.on("node", (message, { from }) => {
    const isOffer = from === "n0" && message.stage === "main" && message.round === 1;
    return isOffer && { message: { ...message, body: { ...message.body, change } } };
  });
  await cluster.write("n1", "soon", 5 * D);
  expect(cluster.configuration.epoch).toBe(0);
  await cluster.verify();
});

test("a voter prepares no unjustified handover, whatever a run decides", async () => {
  const cluster = await ChangingCluster.ready();
  const change = unjustified(cluster);
  const forge = (value) => {
    if (Array.isArray(value)) return value.map(forge);
    return value?.digest === undefined ? value : { ...value, change };
  };
  const stop = cluster.on("node", (message) => message.body && { message: { ...message, body: forge(message.body) } });
  const written = cluster.submit("n1");
  await cluster.sim.run(8 * D);
  expect(cluster.status("n2").dropped.badSignature).toBeGreaterThan(0);
  expect(cluster.checker.votes).toEqual([]);
  stop();
  await cluster.sim.settle(written);
  await cluster.verify();
});

test("nobody can promote a learner that has not said that it is ready", async () => {
  const cluster = await ChangingCluster.ready({ faulty: ["n3"] });
  const log = cluster.record("log");
  await cluster.propose({ remove: "n3", add: memberOn("n4") });
  await cluster.sim.run(30 * D);
  const { voters, learner } = cluster.configuration;
  const next = {
    ...cluster.configuration,
    epoch: 2,
    voters: [...voters.slice(0, 3), learner],
    learner: null,
    leaving: null,
  };
  const words = ["n0", "n1", "n2"].map(
    (host) => log.find(({ type, from }) => type === "ready" && from === host).signature,
  );
  cluster.inject("n3", "n0", { type: "change", change: { next: encodeValue(next), signatures: [...words, null] } });
  await cluster.sim.run(10 * D);
  expect(cluster.configuration.epoch).toBe(1);
  await cluster.verify();
});

test("a proposer cannot keep an approved change out of the log", async () => {
  const cluster = await ChangingCluster.ready({ replica: { fastPath: true } });
  await cluster.write("n0");
  const { proposer } = cluster.status("n1");
  cluster.drop(({ type }, { to }) => to === proposer && (type === "approval" || type === "change"));
  await cluster.propose({ settings: 1 }, "n3");
  for (let i = 0; i < 4; i++) await cluster.write(proposer);
  expect(cluster.configuration.epoch).toBe(1);
  await cluster.verify();
});

test("each handover of a chain is checked against the voters of its own epoch", async () => {
  const cluster = await ChangingCluster.ready({ founders: 1 });
  const first = cluster.configuration;
  await cluster.change({ remove: "n0", add: memberOn("n1") });
  await cluster.change({ settings: 1 });
  const chain = cluster.replicas.n1.membership.chain();
  const keyring = cluster.keyringOf("n1");
  const second = verifyChain(first, chain.slice(0, 2), keyring);
  expect(verifyChain(first, chain, keyring)).toEqual(cluster.configuration);
  expect(verifyChain(second, cluster.replicas.n1.membership.chain(2), keyring)).toEqual(cluster.configuration);

  const last = decodeValue(chain[2]);
  const signedBy = (host, epoch) =>
    encodeValue({
      ...last,
      signatures: [cluster.hosts[host].keyring.sign(signedBytes(keyring.clusterId, last, epoch))],
    });
  expect(signedBy("n1", 2)).toEqual(chain[2]);
  for (const forged of [signedBy("n0", 2), signedBy("n1", 0), signedBy("n1", 1), chain[1], new Uint8Array(3), "text"]) {
    expect(() => verifyChain(second, [forged], keyring)).toThrow(expect.objectContaining({ code: "CHAIN_REFUSED" }));
  }
  const change = () => ({ chain: [chain[0], chain[1], signedBy("n0", 2)] });
  expect(await failureOf(cluster.sim, cluster.launch("n2", { change }))).toMatchObject({ code: "CHAIN_REFUSED" });
});

test("a replica halts at a version that it cannot run, and goes on once it is upgraded", async () => {
  const cluster = await ChangingCluster.ready({ replica: { maxVersion: 1 } });
  const old = { change: () => ({ maxVersion: 0 }) };
  cluster.crash("n3");
  await cluster.sim.settle((await cluster.boot("n3", old)).ready());
  await cluster.propose({ version: 1 });
  await cluster.reach(1, ["n0", "n1", "n2"]);
  await cluster.write("n0");
  expect(cluster.status("n3")).toMatchObject({ failure: { code: "UPGRADE_NEEDED" }, ready: false });
  expect(cluster.errors.splice(0)).toHaveLength(1);
  cluster.crash("n3");
  await cluster.start("n3");
  await cluster.write("n3");
  await cluster.verify();
});

test("a transport without the means to change members keeps them fixed", async () => {
  const cluster = await Cluster.ready();
  const { membership } = cluster.replicas.n0;
  expect(membership.status()).toMatchObject({ role: "voter", configuration: { epoch: 0 } });
  expect(await failureOf(cluster.sim, membership.submit([]))).toMatchObject(refused(/fixed members/));
});

test("an approval that is submitted again costs no message and no write, and only so many calls wait", async () => {
  const cluster = await ChangingCluster.ready();
  const approvals = cluster.approvals(nextConfiguration(cluster.configuration, { settings: 1 }), ["n1"]);
  const calls = Array.from({ length: 65 }, () => submit(cluster, "n0", approvals));
  expect(await failureOf(cluster.sim, calls.pop())).toMatchObject({ code: "OVERLOADED" });
  await cluster.sim.settle(Promise.all(calls));
  await cluster.sim.run(3 * D);

  const seen = cluster.record("log");
  cluster.replicas.n0.on("trace", (event) => event.type === "synced" && seen.push(event));
  expect((await cluster.sim.settle(submit(cluster, "n0", approvals))).needed).toBe(2);
  await cluster.sim.run(D);
  expect(seen).toEqual([]);
});

test("odd values in any field of a handover, a chain or an earlier epoch's block harm no replica", async () => {
  const cluster = await ChangingCluster.ready({ faulty: ["n3"] });
  const { sim } = cluster;
  cluster.crash("n2");
  const log = cluster.record("log");
  await cluster.change({ settings: 1 });
  const [handover] = cluster.replicas.n0.membership.chain();
  const { from: _from, to: _to, ...vote } = log.find(({ type, block }) => type === "vote" && block.change);
  const variantsOf = (sample) => [...oddVariantsOf(sample)].map(({ value }) => value);
  const mend = sim.intercept(({ to }) => (to === "n2" ? "drop" : undefined));
  await cluster.boot("n2");
  const inject = (channel, message) => sim.inject({ from: "n3", to: "n2", message: [channel, message] });

  for (const variant of variantsOf(vote)) inject("log", variant);
  for (const variant of variantsOf({ epoch: 1, after: 0, handovers: [handover.slice(1)] })) inject("chain", variant);
  await sim.run(D);
  expect(cluster.epochOf("n2")).toBe(0);
  inject("chain", { epoch: 1, after: 0, handovers: [handover] });
  await sim.run(D);
  expect(cluster.epochOf("n2")).toBe(1);

  // A block of an earlier epoch passes the message's schema in any shape, and is then checked by this.
  const certificate = decodeValue(handover);
  const first = { ...cluster.configuration, epoch: 0 };
  const check = (variant) => certificateOf(cluster.keyringOf("n0"), first, variant) ?? [];
  expect(check(certificate)).toEqual(certificate);
  for (const accepted of variantsOf(certificate).flatMap(check)) expect(encodeValue(accepted)).toEqual(handover);
  mend();
  await sim.settle(cluster.replicas.n2.ready());
  await cluster.verify();
});

test("a learner is refused if the configuration that promotes it would not fit in a block", () => {
  const withSettings = (bytes) => nextConfiguration(four, { add: memberOn("e"), settings: new Uint8Array(bytes) });
  const most = 1000 + 32_768 - encodeValue(withSettings(1000)).length;
  expect(() => withSettings(most)).toThrow(expect.objectContaining(refused(/at most 32768 bytes, not 32769/)));
  expect(encodeValue(withSettings(most - 1))).toHaveLength(32_767);
});

test("a handover is not decoded past the parts that a true one has", async () => {
  const cluster = await ChangingCluster.ready({ founders: 1 });
  const first = cluster.configuration;
  await cluster.change({ settings: 1 });
  const certificate = decodeValue(cluster.replicas.n0.membership.chain()[0]);
  const follow = (lists) =>
    verifyChain(first, [encodeValue({ ...certificate, padding: Array(lists).fill([]) })], cluster.keyringOf("n0"));
  expect(follow(0).epoch).toBe(1);
  expect(() => follow(100)).toThrow(expect.objectContaining({ code: "CHAIN_REFUSED" }));
});
