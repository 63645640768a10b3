import { describe, expect, test } from "vitest";
import { Cluster, D } from "../../../test/harness/replica/cluster.js";
import { snapshotOf, votesOf } from "../../../test/harness/replica/copies.js";

const quick = (options = {}) => Cluster.ready({ delayMs: 1, ...options });
const ROLLED_BACK = { code: "ROLLED_BACK", message: expect.stringContaining("rolled back") };

function errorsOf(replica) {
  const errors = [];
  replica.on("error", (error) => errors.push(error));
  return errors;
}

/** Leaves height 2 open, and n3 down with a disk that lacks its votes there. Returns what lets the height be sealed. */
async function forgetVotes(cluster) {
  await cluster.write("n0");
  await cluster.sim.run(2 * D);
  const rollBack = snapshotOf(cluster, "n3");
  // Without n2's prepare, the locks of n0 and n1 hold n3's.
  const mend = cluster.drop(
    ({ type, phase, attempt }, { from }) => type === "vote" && (phase === "commit" || (from === "n2" && attempt === 0)),
  );
  cluster.submit("n0");
  await cluster.sim.run(D);
  await rollBack();
  cluster.checker.mustNotice("n3");
  return mend;
}

describe("S10", () => {
  test.each([
    ["its peers' word is slow", (cluster) => cluster.on("log", ({ type }) => type === "yourVote" && { delayMs: D })],
    [
      "only one peer tells it",
      (cluster) => {
        cluster.drop(({ type }, { from }) => type === "yourVote" && from !== "n1");
        cluster.on("log", (message) => message.type === "past" && { message: { ...message, proof: null } });
      },
    ],
    [
      "its peers have restarted, and it is cut off at first",
      async (cluster) => {
        // No later lock takes the place of those on their disks.
        const mend = cluster.drop(({ type }) => type === "vote");
        cluster.crash("n0", "n1", "n2");
        await cluster.start("n0", "n1", "n2");
        cluster.sim.partition(["n3"]);
        cluster.sim.after(20 * D, () => cluster.sim.heal());
        cluster.sim.after(25 * D, mend);
      },
    ],
    ["its peers are too old to know of yourVote", (cluster) => cluster.drop(({ type }) => type === "yourVote")],
  ])("a replica notices a rollback before it votes, if %s, and reports it once", async (_when, prepare) => {
    const cluster = await quick();
    const mend = await forgetVotes(cluster);
    await prepare(cluster);
    const votes = votesOf(cluster, "n3");
    const replica = await cluster.boot("n3");
    const errors = errorsOf(replica);
    await cluster.sim.run(30 * D);
    expect(replica.status()).toMatchObject({ voting: false, ready: false, failure: null, warning: ROLLED_BACK });

    mend();
    await cluster.sim.settle(replica.ready());
    expect([votes.has(2), replica.status().warning, errors]).toMatchObject([false, null, [ROLLED_BACK]]);
    cluster.crash("n1");
    await cluster.write("n0");
    await cluster.verify();
  });

  test("it stays barred through a restart, with nobody to tell it again", async () => {
    const cluster = await quick();
    await forgetVotes(cluster);
    const replica = await cluster.boot("n3");
    await cluster.sim.runUntil(() => replica.status().warning !== null);
    await cluster.sim.run(D / 10);
    cluster.crash("n3");
    cluster.drop((_message, { to }) => to === "n3");
    expect((await cluster.boot("n3")).status().voting).toBe(false);
  });

  test("peers show it its vote whenever a link comes up, since a machine's memory can be rolled back too", async () => {
    const cluster = await quick();
    await forgetVotes(cluster);
    cluster.drop((_message, { from }) => from === "n3");
    const replica = await cluster.boot("n3");
    await cluster.sim.run(D);
    expect(replica.status().warning).toMatchObject(ROLLED_BACK);
  });

  test("a running replica stops at once, and signs not even the vote that it is writing", async () => {
    let syncMs = 1;
    const cluster = await quick({ faulty: ["n3"], syncDelayMs: (name) => (name === "n3" ? syncMs : 1) });
    await cluster.write("n0");
    await cluster.sim.run(2 * D);
    syncMs = D;
    const votes = votesOf(cluster, "n3");
    cluster.submit("n0");
    await cluster.sim.runUntil(() => cluster.status("n3").stalledMs > 0);
    const lost = cluster.forge("n3", { phase: "prepare", height: 2, attempt: 0, block: [null, null, null, null] });
    cluster.inject("n0", "n3", { ...lost, type: "yourVote" });
    await cluster.sim.run(2 * D);
    expect([cluster.status("n3").warning, [...votes]]).toMatchObject([ROLLED_BACK, []]);
  });

  test("a faulty member cannot stop a replica with forged votes, others' votes or old ones", async () => {
    const cluster = await quick({ faulty: ["n2"] });
    const messages = cluster.record("log");
    const mend = await forgetVotes(cluster);
    mend();
    await cluster.start("n3");
    for (const life of [1, 2]) {
      const errors = errorsOf(cluster.replicas.n3);
      for (const vote of messages.filter(({ type, to }) => type === "vote" && to === "n2")) {
        for (const change of [{}, { height: 99 }]) cluster.inject("n2", "n3", { ...vote, ...change, type: "yourVote" });
      }
      await cluster.sim.run(D);
      expect([life, errors, cluster.status("n3").ready]).toEqual([life, [], true]);
      expect(cluster.status("n3").dropped.badSignature).toBeGreaterThan(0);
      cluster.crash("n3");
      await cluster.start("n3");
    }
    await cluster.verify();
  });

  test("a normal restart may vote within 6 d, with a member down and every message at its slowest", async () => {
    const cluster = await Cluster.ready({ delayMs: D });
    await cluster.write("n0");
    cluster.crash("n2", "n3");
    const votes = votesOf(cluster, "n3");
    const replica = await cluster.boot("n3");
    const since = cluster.sim.now;
    // It answers for a read from when it may vote.
    const messages = cluster.record("log");
    await cluster.sim.run(4.5 * D);
    cluster.inject(
      "n0",
      "n3",
      { type: "getProof", nonce: new Uint8Array(32), above: 0 },
      since + 6 * D - cluster.sim.now,
    );
    await cluster.sim.run(2 * D);
    expect(messages.some(({ type, from }) => type === "proof" && from === "n3")).toBe(true);
    expect(replica.status()).toMatchObject({ voting: true, warning: null });
    await cluster.write("n0");
    expect(votes.has(2)).toBe(true);
  });
});
