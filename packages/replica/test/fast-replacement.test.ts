// When a proposer is replaced and when it is not, and what the fast path's messages can cost.
import { describe, expect, test } from "vitest";
import { D } from "../../../test/harness/replica/cluster.js";
import { fastCluster, pathsAt, votesOf } from "../../../test/harness/replica/fast-cluster.js";
import { BEHAVIOURS, signedBatchOf } from "../../../test/harness/replica/slow-members.js";
import { encodeBatch } from "../src/block.js";

const batchOf = (text, bytes = 0) => encodeBatch(new TextEncoder().encode(text), bytes ? [new Uint8Array(bytes)] : []);

/** Writes at `name` without a pause for `ms`. */
async function keepWriting(c, name, ms) {
  for (const end = c.sim.now + ms; c.sim.now < end; ) await c.write(name);
}

describe("F9: a proposer is replaced", () => {
  test("trap: if it is quick at every height, and always leaves out one author", async () => {
    const c = await fastCluster({ faulty: ["n0"] });
    BEHAVIOURS.censoring(c, "n0");
    const censored = c.submit("n1");
    await keepWriting(c, "n2", 0.5 * D);
    expect(censored.record.height).toBeGreaterThan(10);
    expect(c.status("n1").lastReplacement).toMatchObject({ proposer: "n0", reason: "overdue" });
    await c.verify();
  });

  test("also if the author can reach only some of the others", async () => {
    const c = await fastCluster({ faulty: ["n0"] });
    BEHAVIOURS.censoring(c, "n0");
    const stop = c.drop(({ type }, { from }) => type === "signedBatch" && from === "n1");
    const censored = c.submit("n1");
    await c.sim.run(2);
    stop();
    await c.sim.settle(censored, D);
    await c.verify();
  });

  test("also if it leaves out an author that signs again and again", async () => {
    const c = await fastCluster({ members: 7, faulty: ["n0", "n6"] });
    c.drop((_, { to }) => to === "n0");
    for (let i = 0; i < 40; i++) {
      for (const to of c.correct) c.inject("n6", to, signedBatchOf(c, "n6", 1, batchOf(`batch ${i}`)), 5 * i);
    }
    await c.sim.run(0.9 * D);
    expect(c.status("n1").proposer).toBe("n1");
  });

  test("trap: if it gets every block prepared and none final, so that each run names it again", async () => {
    const c = await fastCluster({ faulty: ["n0"] });
    c.drop(({ type, attempt, block }) => type === "vote" && attempt === 0 && block.proposer === 0);
    const paths = pathsAt(c, "n1");
    for (let i = 0; i < 4; i++) await c.write("n1");
    expect(paths).toEqual(["run", "run", "oneRound", "oneRound"]);
    expect(c.status("n1").lastReplacement).toMatchObject({ proposer: "n0", reason: "unfinished" });
    await c.verify();
  });

  test("if it freezes, within the time that the nodes take to notice", async () => {
    const c = await fastCluster();
    c.sim.pause("n0", 20 * D);
    await c.write("n1", undefined, 3.5 * D);
    expect(c.status("n1").proposer).toBe("n1");
  });
});

describe("F9, F10: a correct proposer stays", () => {
  const expectKept = async (c) => {
    await c.sim.run(5 * D);
    await c.write("n1");
    for (const name of c.correct) expect(c.status(name)).toMatchObject({ proposer: "n0", lastReplacement: null });
    await c.verify();
  };

  test("trap: when an author sends its batch to all but the proposer", async () => {
    const c = await fastCluster({ faulty: ["n3"] });
    const signed = signedBatchOf(c, "n3", 1, batchOf("not for n0"));
    for (const to of ["n1", "n2"]) c.inject("n3", to, signed);
    await c.sim.run(D);
    expect(c.status("n1").height).toBe(2);
    await expectKept(c);
  });

  test("trap: when an author signs more batches than blocks can hold, or signs for the future", async () => {
    const c = await fastCluster({ faulty: ["n3"] });
    for (let i = 0; i < 300; i++) {
      c.inject("n3", c.correct[i % 3], signedBatchOf(c, "n3", i < 200 ? 1 : 1e6, batchOf(`batch ${i}`)), i / 100);
    }
    await expectKept(c);
    expect(c.status("n1").height).toBe(3);
  });

  test("when a member that casts no votes keeps sending a batch to one replica, and says that it has given up", async () => {
    const c = await fastCluster({ faulty: ["n3"], delayMs: 25 });
    let certificate = null;
    c.drop((message, { from }) => {
      if (message.certificate?.height > (certificate?.height ?? 0)) ({ certificate } = message);
      return from === "n3";
    });
    for (let i = 0; i < 400; i++) {
      c.sim.after(20 * i, () => {
        c.inject("n3", "n1", signedBatchOf(c, "n3", c.status("n2").certifiedHeight, batchOf(`batch ${i}`)));
        const status = { type: "status", certificate, timeouts: 1, busy: false, asks: false, fastPath: true };
        for (const to of c.correct) c.inject("n3", to, status);
      });
    }
    await keepWriting(c, "n2", 40 * D);
    await expectKept(c);
  });

  test("when an author sends the proposer a batch with a bad signature", async () => {
    const c = await fastCluster({ faulty: ["n3"] });
    c.inject("n3", "n0", { ...signedBatchOf(c, "n3", 1, batchOf("forged")), signature: new Uint8Array(64) });
    await expectKept(c);
    expect(c.status("n0").dropped.badSignature).toBe(1);
  });

  test("when an author sends the proposer alone more than a peer's budget", async () => {
    const c = await fastCluster({ faulty: ["n3"] });
    for (let i = 0; i < 20; i++) {
      const { height } = c.status("n0");
      c.inject("n3", "n0", signedBatchOf(c, "n3", height, batchOf(`large ${i}`, 2 ** 20)));
      // Without the proposer's relays, every batch has to be fetched.
      if (i === 0) c.drop(({ type, author }, { from }) => type === "signedBatch" && author === 3 && from === "n0");
      await c.write("n1");
    }
    await expectKept(c);
  });

  test("when every replica pauses at once", async () => {
    const c = await fastCluster();
    const submitted = c.submit("n1");
    await c.sim.run(1.5);
    for (const name of c.sim.members) c.sim.pause(name, 0.9 * D);
    await c.sim.settle(submitted);
    await expectKept(c);
  });

  test.each([
    ["links", { delayMs: 0.9 * D }],
    ["disks", { syncDelayMs: 1.5 * D }],
  ])("when all %s are slow", async (_, options) => {
    const c = await fastCluster(options);
    await keepWriting(c, "n1", 40 * D);
    await expectKept(c);
  });
});

test("F10: the timeout doubles while proposers change quickly, and comes back", async () => {
  const c = await fastCluster();
  const stop = c.on("log", ({ type }) => type === "proposal" && { delayMs: 0.9 * D });
  await keepWriting(c, "n1", 15 * D);
  const paths = pathsAt(c, "n1");
  await keepWriting(c, "n1", 5 * D);
  expect(paths).not.toContain("run");
  expect(c.status("n1").proposerTimeoutMs).toBeGreaterThanOrEqual(D);
  stop();
  for (let i = 0; i < 150; i++) {
    await c.write("n1");
    await c.sim.run(D);
  }
  expect(c.status("n1").proposerTimeoutMs).toBe(D / 4);
  await c.verify();
});

test("F10: a near member that answers pings and casts no votes causes ever fewer replacements", async () => {
  const c = await fastCluster({ faulty: ["n3"] });
  c.sim.intercept(({ from, to }) => (from === "n2" || to === "n2" ? { delayMs: 40 } : undefined));
  c.drop(({ type }, { from }) => from === "n3" && type === "vote");
  await keepWriting(c, "n1", 250 * D);
  const paths = pathsAt(c, "n1");
  await keepWriting(c, "n1", 200 * D);
  expect(paths).not.toContain("run");
  await c.verify();
});

describe("what a faulty member's messages cost", () => {
  /** n0 is faulty, and n1's checks of signatures are counted. */
  async function counting() {
    const c = await fastCluster({ faulty: ["n0"] });
    const checks = { count: 0 };
    c.crash("n1");
    const change = ({ keyring }) => ({
      keyring: { ...keyring, verify: (...args) => ++checks.count > 0 && keyring.verify(...args) },
    });
    await c.sim.settle((await c.boot("n1", { change })).ready());
    return { c, checks };
  }

  test("only the first proposal of a height is checked", async () => {
    const { c, checks } = await counting();
    const traffic = c.record("log");
    c.drop(({ type }) => type === "proposal");
    c.submit("n2");
    await c.sim.run(3);
    const proposal = traffic.find(({ type }) => type === "proposal");
    checks.count = 0;
    for (let i = 0; i < 500; i++) {
      const slots = proposal.block.slots.map((digest) => digest?.map((byte) => byte + i + 1) ?? null);
      c.inject("n0", "n1", { ...proposal, block: { ...proposal.block, slots } });
    }
    await c.sim.run(1);
    expect(checks.count).toBe(1);
    expect(votesOf(c, { name: "n1", height: 2 })).toEqual([]);
  });

  test("only the proposer may pass on another member's batch unasked", async () => {
    const c = await fastCluster({ faulty: ["n3"] });
    c.inject("n3", "n1", { ...signedBatchOf(c, "n3", 1, batchOf("x")), author: 2 });
    await c.sim.run(D);
    expect(c.status("n1").dropped).toMatchObject({ unsolicited: 1, badSignature: 0 });
  });

  test("requests for a waiting batch are served within the peer's budget", async () => {
    const c = await fastCluster({ faulty: ["n3"] });
    c.drop(({ type }) => type === "proposal");
    c.submit("n1", new Uint8Array(2 ** 20));
    await c.sim.run(3);
    const traffic = c.record("log");
    for (let i = 0; i < 100; i++) c.inject("n3", "n2", { type: "getSignedBatch", author: 1 });
    await c.sim.run(1);
    expect(traffic.filter(({ type, to }) => type === "signedBatch" && to === "n3")).toHaveLength(8);
  });
});
