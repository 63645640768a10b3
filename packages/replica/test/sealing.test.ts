import { describe, expect, test } from "vitest";
import { Cluster, D } from "../../../test/harness/replica/cluster.js";
import { listOf } from "../../../test/harness/replica/machine.js";

const votesOf = ({ checker }, wanted) =>
  checker.votes.filter((vote) => Object.entries(wanted).every(([field, value]) => vote[field] === value));
const untilVoted = (cluster, wanted, count = 1) => cluster.sim.runUntil(() => votesOf(cluster, wanted).length >= count);
const status = (fields) => ({ type: "status", certificate: null, timeouts: 0, busy: false, asks: false, ...fields });

/** Makes runs decide as if no member were locked in attempt `from` or later, as they may when timing fails. */
const hideLocks = (cluster, from = 0) =>
  cluster.on("node", (message) => {
    if (message.type !== "round" || message.stage !== "main" || message.round !== 1) return undefined;
    return message.body.lock?.attempt >= from && { message: { ...message, body: { ...message.body, lock: null } } };
  });

/** Leaves n0 with the only certificate of block 1, which it acknowledges. No other will be made of attempt 0. */
async function acknowledgeAlone(cluster) {
  cluster.drop(({ phase, height, attempt }, { to }) => phase === "commit" && height + attempt === 1 && to !== "n0");
  const mend = cluster.drop(({ certificate }, { from }) => from === "n0" && certificate);
  await cluster.write("n0", "acknowledged");
  return mend;
}

describe("S1, S2: votes and locks", () => {
  test("late prepares of attempt 0 are not committed in attempt 1", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 4 });
    const traffic = cluster.record("log");
    const mend = cluster.drop(({ phase }) => phase === "prepare");
    const submitted = cluster.submit("n0");
    await untilVoted(cluster, { name: "n0", phase: "prepare", attempt: 1 });

    const late = traffic.filter(({ phase, attempt, to }) => phase === "prepare" && attempt === 0 && to === "n0");
    expect(new Set(late.map(({ from }) => from)).size).toBe(3);
    for (const { from, to, ...vote } of late) cluster.inject(from, to, vote);
    await cluster.sim.run(2 * D);
    expect(votesOf(cluster, { phase: "commit" })).toEqual([]);

    mend();
    await cluster.sim.settle(submitted);
    await cluster.verify();
  });

  test("locked replicas prepare no other block, whatever a run decides", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 4 });
    await acknowledgeAlone(cluster);
    cluster.crash("n0");
    const mend = hideLocks(cluster);
    cluster.submit("n1", "rival");
    await cluster.sim.runUntil(() => cluster.status("n1").attempt === 2 || cluster.status("n1").height > 0);
    expect(votesOf(cluster, { attempt: 1 })).toEqual([]);

    mend();
    await cluster.write("n2", "after");
    expect(cluster.replicas.n2.readLocal(listOf)[0]).toBe("acknowledged");
    await cluster.verify();
  });

  test("a lock gives way to a newer one", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 4 });
    const locksAt = ["n0", "n1"];
    cluster.drop(({ phase, attempt }, { to }) => phase === "prepare" && attempt < 2 && to !== locksAt[attempt]);
    const mend = hideLocks(cluster);
    const first = cluster.submit("n0");
    await untilVoted(cluster, { name: "n0", phase: "commit", attempt: 0 });
    const second = cluster.submit("n1");
    await untilVoted(cluster, { name: "n1", phase: "commit", attempt: 1 });
    expect(votesOf(cluster, { name: "n0", attempt: 1 })).toEqual([]);

    mend();
    cluster.crash("n3");
    await cluster.sim.settle(Promise.all([first, second]));
    expect(votesOf(cluster, { name: "n0", phase: "prepare", attempt: 2 })).toHaveLength(1);
    await cluster.verify();
  });

  test("a lock does not give way to an older one", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 4 });
    // Only n0 locks in attempt 0. Only the others do in attempt 1, and n3 alone gets their certificate.
    cluster.drop(({ phase, attempt }, { to }) => phase === "prepare" && attempt === (to === "n0" ? 1 : 0));
    cluster.drop(({ phase, attempt }, { to }) => phase === "commit" && attempt === 1 && to !== "n3");
    cluster.drop(({ certificate }, { from }) => from === "n3" && certificate);
    const showOldLock = hideLocks(cluster);
    cluster.submit("n0", "older");
    await untilVoted(cluster, { name: "n0", phase: "commit", attempt: 0 });
    await cluster.write("n3", "acknowledged");
    cluster.crash("n3");

    showOldLock();
    const mend = hideLocks(cluster, 1);
    await untilVoted(cluster, { name: "n0", phase: "prepare", attempt: 2 });
    await cluster.sim.run(2 * D);
    expect(votesOf(cluster, { attempt: 2 })).toHaveLength(1);

    mend();
    await cluster.sim.runUntil(() => cluster.status("n0").height === 1);
    await cluster.verify();
  });

  test("a replica that restarts after a prepare casts no other in that attempt", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 4 });
    const mend = cluster.drop(({ type }) => type !== "getPast" && type !== "past");
    cluster.submit("n0");
    await untilVoted(cluster, { phase: "prepare" }, 4);
    cluster.crash(...cluster.correct);
    await cluster.start(...cluster.correct);

    // The nodes have forgotten the run, so attempt 0 is decided again, on another block.
    const traffic = cluster.record("node");
    const submitted = cluster.submit("n1");
    await cluster.sim.run(10 * D);
    expect(traffic.some(({ type, stage }) => type === "verdict" && stage === "main")).toBe(true);
    mend();
    await cluster.sim.settle(submitted);
    await cluster.verify();
  });

  test("a vote waits for a slow disk", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 20, syncDelayMs: 12 * D });
    await cluster.write("n0");
    await cluster.verify();
  });

  test("votes count only with their sender's signature, for their phase and their cluster", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 4, faulty: ["n3"] });
    const commit = { phase: "commit", height: 1, attempt: 0, block: [null, null, null, null] };
    const offPhase = (name) => ({ ...cluster.forge(name, { ...commit, phase: "prepare" }), phase: "commit" });
    const offCluster = (name) => {
      const { keyring } = cluster.hosts[name];
      cluster.hosts.stranger = { keyring: { ...keyring, clusterId: new Uint8Array(32) } };
      return cluster.forge("stranger", commit);
    };
    for (const forge of [() => cluster.forge("n3", commit), offPhase, offCluster]) {
      const before = cluster.status("n0").dropped.badSignature;
      for (const name of ["n1", "n2", "n3"]) cluster.inject(name, "n0", forge(name));
      await cluster.sim.run(D);
      expect(cluster.status("n0").dropped.badSignature).toBeGreaterThan(before);
      expect(cluster.status("n0").certifiedHeight).toBe(0);
    }
  });
});

describe("S3: power loss", () => {
  test.each([1, 4, 7])("a command survives a power cut of all %i just as it is acknowledged", async (members) => {
    const cluster = await Cluster.ready({ members, delayMs: D / 4, syncDelayMs: 5 });
    for (let round = 1; round <= 3; round++) {
      await cluster.write("n0");
      expect(await cluster.write("n0")).toBe(2 * round);
      cluster.crash(...cluster.correct);
      await cluster.start(...cluster.correct);
      // Nobody asks for it: a vote on disk is reason enough to finish the block.
      await cluster.sim.runUntil(() => cluster.replicas.n0.readLocal(listOf).length === 2 * round, 20 * D);
    }
    await cluster.verify();
  });

  // Messages and syncs take 10 ms each, so these fall inside every step of one block, and just after it.
  const moments = Array.from({ length: 12 }, (_, step) => 5 + 10 * step);

  test.each(moments)("a power cut %i ms into a block loses and repeats nothing", async (ms) => {
    for (const victims of [["n0"], ["n1", "n2"], ["n0", "n1", "n2", "n3"]]) {
      const cluster = await Cluster.ready({ delayMs: 10, syncDelayMs: 10 });
      await cluster.write("n0");
      for (const name of ["n0", "n3"]) cluster.submit(name);
      await cluster.sim.run(ms);
      cluster.crash(...victims);
      await cluster.start(...victims);
      await cluster.write("n1");
      await cluster.verify();
    }
  });

  test("it survives although the acknowledging replica never comes back", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 4 });
    await acknowledgeAlone(cluster);
    cluster.crash(...cluster.correct);
    // The prepares are sent again, and could otherwise stand in for a lock that was lost.
    cluster.drop(({ phase, height, attempt }) => phase === "prepare" && height === 1 && attempt === 0);
    await cluster.start("n1", "n2", "n3");
    expect(await cluster.write("n1", "rival")).toBe(2);
    await cluster.verify();
  });
});

describe("S5: reads", () => {
  test("a read sees a write of which only the acknowledging replica has the certificate", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 4 });
    // The reader is not even locked.
    cluster.drop(({ phase, attempt }, { to }) => phase === "prepare" && attempt === 0 && to === "n2");
    await acknowledgeAlone(cluster);
    cluster.crash("n0");
    expect(await cluster.sim.settle(cluster.read("n2"))).toBe(1);
    await cluster.verify();
  });

  test("a read does not share a poll that was out before it began", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 20 });
    cluster.on("log", ({ type }, { to }) => to === "n2" && (type === "proof" ? { delayMs: 1.9 * D } : "drop"));
    const early = cluster.read("n2");
    await cluster.write("n0");
    const late = cluster.read("n2");
    let answer = null;
    late.then((count) => {
      answer = count;
    });
    expect(await cluster.sim.settle(early)).toBe(0);
    await cluster.sim.runUntil(() => answer !== null);
    expect(answer).toBe(1);
  });

  test("answers to an earlier poll do not count for a later one", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 20 });
    const traffic = cluster.record("log");
    await cluster.sim.settle(cluster.read("n2"));
    const old = traffic.filter(({ type }) => type === "proof");
    const mend = cluster.drop((_, { to }) => to === "n2");
    await cluster.write("n0");

    const read = cluster.read("n2");
    for (const { from, to, ...answer } of old) cluster.inject(from, to, answer, 1);
    await cluster.sim.run(D);
    mend();
    expect(await cluster.sim.settle(read)).toBe(1);
  });

  test("a forged proof of a far height holds no read up", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 4, faulty: ["n3"] });
    const signatures = [null, ...Array(3).fill(new Uint8Array(64))];
    const proof = { phase: "prepare", height: 1e9, attempt: 0, block: [null, null, null, null], signatures };
    cluster.on("log", (message, { from }) => {
      return from === "n3" && message.type === "proof" && { message: { ...message, proof }, delayMs: 0 };
    });
    expect(await cluster.sim.settle(cluster.read("n0"), D)).toBe(0);
    expect(cluster.status("n0").dropped.badSignature).toBe(1);
  });
});

describe("S7: recovery", () => {
  test("with one member silent, a replica one height ahead does not block the gate", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 4 });
    const mend = await acknowledgeAlone(cluster);
    cluster.crash("n3");
    expect(["n0", "n1", "n2"].map((name) => cluster.status(name).certifiedHeight)).toEqual([1, 0, 0]);

    mend();
    expect(await cluster.write("n1", "next", 12 * D)).toBe(2);
    await cluster.verify();
  });

  test("with one member silent, a replica one attempt ahead does not block the gate", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 4, faulty: ["n3"] });
    cluster.crash("n3");
    const traffic = cluster.record("log");
    const mends = [
      cluster.on("node", ({ type }) => type === "init" && "drop"),
      cluster.drop((_, { to }) => to === "n2"),
    ];
    const submitted = Promise.all([cluster.submit("n0"), cluster.submit("n1")]);
    const timedOut = (name) => traffic.some(({ from, timeouts }) => from === name && timeouts === 1);
    await cluster.sim.runUntil(() => timedOut("n0") && timedOut("n1"));
    await cluster.sim.run(D);
    cluster.inject("n3", "n0", status({ timeouts: 1 }));
    await cluster.sim.run(1);
    const attempts = () => cluster.correct.map((name) => cluster.status(name).attempt);
    expect(attempts()).toEqual([1, 0, 0]);

    for (const mend of mends) mend();
    await cluster.sim.runUntil(() => attempts().every((attempt) => attempt > 0), 5 * D);
    await cluster.sim.settle(submitted, 25 * D);
    await cluster.verify();
  });

  test("a faulty member's timeouts do not run the attempt away", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 4, faulty: ["n3"] });
    for (const name of cluster.correct) cluster.inject("n3", name, status({ timeouts: 1e9, busy: true }));
    await cluster.write("n0");
    expect(votesOf(cluster, { attempt: 0 })).toEqual(cluster.checker.votes);
  });

  test("a faulty member that lets one replica into each attempt early cannot make it give each up", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 4, syncDelayMs: 2 * D, faulty: ["n3"] });
    // Its beacons make every gate wait for it, so that a single decline takes longer than 8 d.
    cluster.on("node", ({ type }, { from }) => from === "n3" && type !== "beacon" && "drop");
    cluster.drop((_, { from }) => from === "n3");
    // Timing fails once, so that n0 gives up on attempt 0 alone.
    cluster.drop(({ busy, timeouts }) => busy && timeouts === 0);
    const mend = cluster.on("node", ({ type }) => type === "init" && "drop");
    let seconded = 0;
    cluster.on("log", ({ timeouts = 0 }, { from }) => {
      if (from === "n3" || timeouts <= seconded) return;
      seconded = timeouts;
      mend();
      cluster.inject("n3", from === "n0" ? "n1" : "n0", status({ timeouts }));
    });
    cluster.submit("n0");
    await cluster.sim.runUntil(() => cluster.status("n0").height === 1 || cluster.status("n0").attempt === 10);
    expect(cluster.status("n0").height).toBe(1);
    expect(votesOf(cluster, { attempt: 1 })).toEqual(cluster.checker.votes);
    await cluster.verify();
  });

  test("an attempt whose run only one replica remembers is given up by those who are declined", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 4 });
    cluster.crash("n3");
    const traffic = cluster.record("node");
    const mend = cluster.on("node", ({ stage }) => stage === "main" && "drop");
    cluster.submit("n0");
    await cluster.sim.runUntil(() => traffic.some(({ stage, from }) => stage === "main" && from === "n2"));
    cluster.crash("n0", "n1");
    await cluster.start("n0", "n1");

    mend();
    await cluster.write("n0", "after", 25 * D);
    await cluster.verify();
  });

  test("the others initiate for a replica whose own initiations are lost", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 4 });
    cluster.on("node", ({ type }, { from }) => type === "init" && from === "n0" && "drop");
    expect(await cluster.write("n0", "helped", 12 * D)).toBe(1);
  });
});
