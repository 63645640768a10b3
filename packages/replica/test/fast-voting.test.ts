// The rules that keep the fast path safe, each against the schedule that would break it.
import { quorumsOf } from "@nic/core";
import { describe, expect, test } from "vitest";
import { Cluster, D } from "../../../test/harness/replica/cluster.js";
import {
  fastCluster,
  hideReports,
  pathsAt,
  showPreparesOnlyTo,
  votesOf,
} from "../../../test/harness/replica/fast-cluster.js";
import { listOf } from "../../../test/harness/replica/machine.js";
import { signedBatchOf } from "../../../test/harness/replica/slow-members.js";
import { chooseBlock } from "../src/agreement/choice.js";
import { digestOf, encodeBatch } from "../src/block.js";
import { proposedBlock } from "../src/fast-path/proposals.js";

const listAt = (c, name) => c.sim.settle(c.replicas[name].read(listOf));
const timed = async ({ sim }, call) => {
  const began = sim.now;
  await call();
  return sim.now - began;
};

/** The status that `name` sends when the faulty n0 asks for it. */
async function statusOf(c, name) {
  const traffic = c.record("log");
  c.inject("n0", name, { type: "status", certificate: null, timeouts: 0, busy: false, asks: true, fastPath: true });
  await c.sim.run(2);
  return traffic.find(({ type, from }) => type === "status" && from === name);
}

describe("F1: the proposer is in the block", () => {
  test.each([1, 2, 3, 4, 7])("a cluster of %i starts with a run, and then needs none", async (members) => {
    const c = await fastCluster({ members });
    const [paths, traffic] = [pathsAt(c, "n0"), c.record("node")];
    for (const name of c.sim.members) await c.write(name);
    await c.sim.run(D);
    expect(paths).toEqual(Array(members).fill(members < 4 ? "twoRounds" : "oneRound"));
    expect(traffic.filter(({ type }) => type !== "beacon")).toEqual([]);
    await c.verify();
  });

  test("an idle cluster sends only beacons, and writes nothing", async () => {
    const c = await fastCluster();
    await c.write("n1");
    await c.sim.run(10 * D);
    const [traffic, syncs] = [c.record("log"), []];
    c.replicas.n1.on("trace", (event) => event.type === "synced" && syncs.push(event));
    await c.sim.run(50 * D);
    expect([traffic, syncs]).toEqual([[], []]);
  });

  test("no member can start a run in the proposer's attempt", async () => {
    const c = await fastCluster({ faulty: ["n3"] });
    const ended = [];
    c.replicas.n1.on("trace", ({ type, stage, outcome }) => type === "ended" && ended.push([stage, outcome]));
    const label = { initiator: 3, tick: c.status("n3").tick, sequence: 0, subject: [2, 0], merge: true };
    for (const to of c.correct) c.sim.inject({ from: "n3", to, message: ["node", { type: "init", label }] });
    await c.sim.run(20 * D);
    expect(ended).toEqual([["gate", "declined"]]);
  });

  test("the next proposer is the next member that took part in the run", async () => {
    const c = await fastCluster({ members: 7 });
    c.crash("n0", "n1");
    expect(await timed(c, () => c.write("n4"))).toBeLessThan(0.1 * D);
    expect(c.status("n4").lastReplacement).toEqual({
      height: 2,
      proposer: "n0",
      successor: "n2",
      reason: "unreachable",
    });
    await c.verify();
  });

  test("a cluster turns the option on and off, and keeps a block that only one replica knew to be final", async () => {
    const c = await Cluster.ready({ delayMs: 1 });
    const restart = async (fastPath, ...names) => {
      c.crash(...c.sim.members);
      c.options = { fastPath };
      await c.start(...names);
    };
    await c.write("n0", "off");
    await restart(true, ...c.sim.members);
    await c.write("n0", "on");
    await c.sim.run(3 * D);
    const mend = showPreparesOnlyTo(c, "n1");
    await c.write("n1", "fast");
    await restart(false, "n0", "n2", "n3");
    mend();
    for (const command of ["off again", "and again"]) await c.write("n2", command);
    expect(await listAt(c, "n3")).toEqual(["off", "on", "fast", "off again", "and again"]);
    expect(c.status("n3").proposer).toBe(null);
    await c.verify();
  });

  test("members that differ in the option say so once, and still commit", async () => {
    const c = await fastCluster();
    c.crash("n3");
    await c.sim.settle((await c.boot("n3", { change: () => ({ fastPath: false }) })).ready());
    for (const name of c.sim.members) await c.write(name);
    const messages = c.errors.splice(0).map(({ message }) => message);
    expect(messages).toHaveLength(6);
    expect(messages).toContain('Option "fastPath" is false at "n3" and true here. Give every member the same.');
    await c.verify();
  });
});

describe("F2: batches", () => {
  test("trap: a batch that misses one height is included at the next, and sent once", async () => {
    const c = await fastCluster();
    const traffic = c.record("log");
    c.on("log", ({ type }, { from }) => type === "signedBatch" && from === "n1" && { delayMs: 10 });
    const late = c.submit("n1");
    for (let i = 0; i < 6; i++) await c.write("n0");
    expect(late.record.height).toBeGreaterThan(3);
    expect(traffic.filter(({ type, author }) => type === "signedBatch" && author === 1)).toHaveLength(3);
    await c.verify();
  });

  /** n0 is a faulty proposer, and n1's command "once" is in block 2. `lie` gives the slots and signatures for block 3. */
  async function expectRefused(lie) {
    const c = await fastCluster({ faulty: ["n0"] });
    const traffic = c.record("log");
    await c.write("n1", "once");
    const { certificate } = await statusOf(c, "n1");
    const { slots, signatures, change } = lie(c, traffic);
    const block = { ...proposedBlock(certificate, 0, slots), ...change };
    for (const to of c.correct) c.inject("n0", to, { type: "proposal", certificate, block, signatures });
    await c.sim.run(5 * D);
    expect(votesOf(c, { height: 3, attempt: 0 })).toEqual([]);
    await c.write("n2", "next");
    expect(await listAt(c, "n1")).toEqual(["first", "once", "next"]);
    expect(c.status("n1").lastReplacement).toMatchObject({ proposer: "n0", reason: "invalid" });
    await c.verify();
  }

  const earlier = (traffic) => traffic.find(({ type }) => type === "proposal");

  test("trap: a proposer cannot list a batch again", () =>
    expectRefused((_, traffic) => ({ slots: earlier(traffic).block.slots, signatures: earlier(traffic).signatures })));

  test("nor under a later height than its author signed", () =>
    expectRefused((_, traffic) => ({
      slots: earlier(traffic).block.slots,
      signatures: earlier(traffic).signatures.map((each) => each && { ...each, after: 2 }),
    })));

  test("nor hide that it was included, to list it again later", () =>
    expectRefused((c) => {
      const { after, signature, batch } = signedBatchOf(c, "n0", 2, encodeBatch(new Uint8Array(1), []));
      const change = { included: [3, 1, 1, 1] };
      return {
        slots: [digestOf(batch), null, null, null],
        signatures: [{ after, signature }, null, null, null],
        change,
      };
    }));

  test("trap: a batch that a block took is not offered to a run that starts before its author knows", async () => {
    const c = await fastCluster();
    // n1 hears nothing of the log, so it takes part in the run at height 3 without the certificate of height 2.
    const mend = c.drop((_, { to }) => to === "n1");
    const submitted = c.submit("n1", "once");
    await c.sim.runUntil(() => c.status("n2").height === 2);
    c.drop(({ type }, { from }) => type === "proposal" && from === "n0");
    await c.write("n2", "by a run");
    mend();
    await c.sim.settle(submitted);
    expect(await listAt(c, "n3")).toEqual(["first", "once", "by a run"]);
    await c.verify();
  });

  test("a batch that waits for a dead proposer goes into the run that replaces it", async () => {
    const c = await fastCluster();
    c.crash("n0");
    const submitted = ["n1", "n2", "n3"].map((name) => c.submit(name));
    await c.sim.settle(Promise.all(submitted));
    expect(submitted.map(({ record }) => record.height)).toEqual([2, 2, 2]);
    await c.verify();
  });
});

describe("F4: all n prepares", () => {
  test("make a write take three message delays and one sync, or two delays at the proposer", async () => {
    const c = await fastCluster({ delayMs: 10 });
    expect(await timed(c, () => c.write("n2"))).toBeCloseTo(31);
    await c.sim.run(D);
    expect(await timed(c, () => c.write("n0"))).toBeCloseTo(21);
    expect(votesOf(c, { phase: "commit" }).filter(({ height }) => height > 1)).toEqual([]);
  });

  test("a missing member costs one wait, and then only the second round", async () => {
    const c = await fastCluster();
    c.crash("n3");
    const times = [];
    for (let i = 0; i < 8; i++) times.push(await timed(c, () => c.write("n1")));
    expect(times[0]).toBeLessThan(0.1 * D);
    for (const time of times.slice(1)) expect(time).toBeCloseTo(6);
  });

  test("a replica that lacks one prepare gets the certificate at once", async () => {
    const c = await fastCluster();
    c.drop(({ type }, { from, to }) => type === "vote" && from === "n3" && to === "n1");
    expect(await timed(c, () => c.write("n1"))).toBeLessThan(0.1 * D);
  });

  test("outlive a power cut at every member", async () => {
    const c = await fastCluster();
    await c.write("n1", "acknowledged");
    c.crash(...c.sim.members);
    await c.start("n0", "n2", "n3");
    await c.write("n2", "after");
    expect(await listAt(c, "n3")).toEqual(["first", "acknowledged", "after"]);
    await c.verify();
  });

  test("trap: are no certificate in a later attempt, even for the proposer's block", async () => {
    const c = await fastCluster({ faulty: ["n3"] });
    const traffic = c.record("log");
    const mend = c.drop(({ type, phase, attempt }) => type === "vote" && (attempt === 0 || phase === "commit"));
    const submitted = c.submit("n1");
    await c.sim.runUntil(() => votesOf(c, { phase: "commit", height: 2, attempt: 1 }).length === 3);
    const prepares = c.sim.members.map((name) =>
      traffic.find(({ from, phase, attempt }) => from === name && phase === "prepare" && attempt === 1),
    );
    const { phase, height, attempt, block } = prepares[0];
    expect(block.proposed).toBe(true);
    const certificate = { phase, height, attempt, block, signatures: prepares.map(({ signature }) => signature) };
    c.inject("n3", "n0", { type: "status", certificate, timeouts: 0, busy: false, asks: false, fastPath: true });
    await c.sim.run(D);
    expect(c.correct.map((name) => c.status(name).certifiedHeight)).toEqual([1, 1, 1]);
    mend();
    await c.sim.settle(submitted);
    await c.verify();
  });
});

describe("F5, F6: reports", () => {
  /** n1 alone knows that block 2 is final, has acknowledged it, and is gone. */
  async function acknowledgedAlone(options = {}) {
    const c = await fastCluster(options);
    showPreparesOnlyTo(c, "n1");
    await c.write("n1", "acknowledged");
    expect(votesOf(c, { phase: "commit", height: 2 }).filter(({ name }) => name !== "n1")).toEqual([]);
    return c;
  }

  test("the run takes the block that may be final", async () => {
    const c = await acknowledgedAlone();
    c.crash("n1");
    await c.write("n2", "rival");
    expect(await listAt(c, "n3")).toEqual(["first", "acknowledged", "rival"]);
    expect(votesOf(c, { height: 2, attempt: 2 })).toEqual([]);
    await c.verify();
  });

  test.each([false, true])("trap: whatever a run decides, no rival is prepared (restart: %s)", async (restarts) => {
    const c = await acknowledgedAlone();
    c.crash("n1");
    if (restarts) c.crash("n0", "n2", "n3");
    if (restarts) await c.start("n0", "n2", "n3");
    const mend = hideReports(c);
    c.submit("n2", "rival");
    await c.sim.runUntil(() => c.status("n2").attempt === 3 || c.status("n2").height > 1);
    expect(votesOf(c, { height: 2 }).filter(({ attempt }) => attempt > 0)).toEqual([]);
    mend();
    await c.write("n3", "after");
    expect((await listAt(c, "n3"))[1]).toBe("acknowledged");
    await c.verify();
  });

  test.each([4, 7])("the reports of f faulty members of %i release no vote", async (members) => {
    const faulty = members === 4 ? ["n3"] : ["n5", "n6"];
    const c = await acknowledgedAlone({ members, faulty });
    c.crash("n1");
    hideReports(c, ({ from }) => !faulty.includes(from));
    c.on("node", (message, { from }) => {
      if (!faulty.includes(from) || !message.body?.report) return undefined;
      return { message: { ...message, body: { ...message.body, report: c.forgeReport(from, 2, null) } } };
    });
    c.submit("n2", "rival");
    await c.sim.runUntil(() => c.status("n2").attempt === 2 || c.status("n2").height > 1);
    expect(votesOf(c, { height: 2, attempt: 1 })).toEqual([]);
  });

  test("the block of the proposer's attempt is still reported after a later prepare", async () => {
    const c = await acknowledgedAlone();
    c.crash("n1");
    c.drop(({ type, height, attempt }) => type === "vote" && height === 2 && attempt === 1);
    await c.write("n2", "rival");
    expect(votesOf(c, { height: 2, attempt: 2 })).not.toEqual([]);
    expect(await listAt(c, "n3")).toEqual(["first", "acknowledged", "rival"]);
    await c.verify();
  });

  test("trap: a replica that has given up, and so may report, prepares no late proposal", async () => {
    const c = await fastCluster();
    c.on("log", ({ type }) => type === "proposal" && { delayMs: 2 * D });
    const mend = c.drop(({ type }) => type === "status");
    const submitted = c.submit("n1");
    await c.sim.run(4 * D);
    expect(c.status("n1").attempt).toBe(0);
    expect(votesOf(c, { height: 2 }).map(({ name }) => name)).toEqual(["n0"]);
    mend();
    await c.sim.settle(submitted);
    await c.verify();
  });

  test("f+1 reports release a vote for a block that cannot be final", async () => {
    const c = await fastCluster();
    c.drop(({ type }, { from, to }) => type === "proposal" && from === "n0" && to !== "n1");
    const submitted = c.submit("n2");
    await c.sim.runUntil(() => votesOf(c, { height: 2 }).length === 2);
    c.crash("n0");
    await c.sim.settle(submitted);
    expect(votesOf(c, { name: "n1", phase: "prepare", height: 2 }).map(({ attempt }) => attempt)).toEqual([0, 1]);
    expect(c.status("n2")).toMatchObject({ height: 2, proposer: "n1" });
    await c.verify();
  });

  test.each([4, 5, 7])("from any n-f reports of %i, the run's choice suits every correct member", (n) => {
    const quorums = quorumsOf(n);
    const blocks = [0, 1].map((proposer) => ({ slots: Array(n).fill(null), proposer, proposed: true, included: [] }));
    const words = [undefined, null, ...blocks];
    for (let code = 0; code < 4 ** n; code++) {
      const said = Array.from({ length: n }, (_, member) => words[Math.floor(code / 4 ** member) % 4]);
      const reported = said.filter((word) => word !== undefined);
      if (reported.length < quorums.quorum) continue;
      const headers = said.map((block) =>
        block === undefined ? null : { digest: null, lock: null, report: { block } },
      );
      const { block } = chooseBlock(headers, 2, quorums);
      const against = (own) => reported.filter((word) => word !== own).length;
      const isStuck = blocks.some((own) => own !== block && against(own) <= quorums.f);
      const isNeedless = blocks.includes(block) && against(block) > quorums.f;
      if (isStuck || isNeedless) expect.unreachable(JSON.stringify(said.map((word) => word?.proposer ?? word)));
    }
  });
});

describe("F7: reads", () => {
  test("see a block that has no lock anywhere, and finish it", async () => {
    const c = await fastCluster();
    showPreparesOnlyTo(c, "n1");
    await c.write("n1", "acknowledged");
    c.crash("n1");
    expect(await c.sim.settle(c.read("n2"))).toBe(2);
    await c.verify();
  });

  test("see it also at a replica that has forgotten its own prepare, and votes under a waiver", async () => {
    const c = await fastCluster();
    showPreparesOnlyTo(c, "n1");
    await c.write("n1", "acknowledged");
    c.crash("n1");
    await c.wipe("n2");
    c.checker.mayHaveForgotten("n2");
    await c.boot("n2", { change: () => ({ voteAtOnce: true }) });
    expect(await c.sim.settle(c.read("n2"))).toBe(2);
  });

  test("are not held up for good by a proposal that only the reader got", async () => {
    const c = await fastCluster({ faulty: ["n0"] });
    const { certificate } = await statusOf(c, "n1");
    c.drop((_, { from }) => from === "n0");
    // The batch comes as the answer to a request, so nobody holds it as one that waits.
    const { after, signature, batch } = signedBatchOf(c, "n0", 1, encodeBatch(new Uint8Array(1), []));
    const block = proposedBlock(certificate, 0, [digestOf(batch), null, null, null]);
    c.inject("n0", "n1", {
      type: "proposal",
      certificate,
      block,
      signatures: [{ after, signature }, null, null, null],
    });
    c.inject("n0", "n1", { type: "batch", height: 2, batch }, 10);
    await c.sim.runUntil(() => votesOf(c, { name: "n1", height: 2 }).length > 0);
    expect(await timed(c, () => c.sim.settle(c.read("n1")))).toBeLessThan(D);
    await c.verify();
  });
});

describe("F8: a lost disk", () => {
  test("does not vote again above a block that only its own certificate showed", async () => {
    const c = await fastCluster();
    // n0 alone has the certificate of block 2. It prepares block 3, of which nobody hears, and loses its disk.
    const mend = showPreparesOnlyTo(c, "n0");
    const stop = c.drop(({ type, height }) => type === "status" || (type === "vote" && height === 3));
    await c.write("n0", "acknowledged");
    c.submit("n0");
    await c.sim.runUntil(() => votesOf(c, { name: "n0", height: 3 }).length > 0);
    await c.wipe("n0");
    c.checker.forgot("n0");
    const replica = await c.boot("n0");
    await c.sim.run(8 * D);
    stop();
    mend();
    await c.sim.settle(replica.ready());
    expect(c.status("n0").height).toBeGreaterThanOrEqual(3);
    await c.write("n0");
    await c.verify();
  });

  test("trap: after the whole cluster has moved, its members report what their disks show", async () => {
    const c = await fastCluster();
    c.drop(({ type, height, attempt }) => type === "vote" && height === 2 && attempt === 0);
    // n0 and n1 prepare the proposer's block, and only reports can release them.
    const stop = c.drop(({ type }, { to }) => type === "proposal" && to !== "n1");
    c.submit("n1", "lost");
    await c.sim.runUntil(() => votesOf(c, { height: 2 }).length === 2);
    stop();
    c.crash(...c.sim.members);
    const change = ({ storage }) => ({ storage: { ...storage, place: "elsewhere" } });
    const replicas = await c.sim.settle(Promise.all(c.sim.members.map((name) => c.launch(name, { change }))));
    await c.sim.settle(Promise.all(replicas.map((replica) => replica.ready())));
    await c.write("n2", "after");
    expect(await listAt(c, "n3")).toEqual(["first", "after"]);
    await c.verify();
  });
});
