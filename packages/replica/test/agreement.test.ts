import { describe, expect, test } from "vitest";
import { Cluster, D } from "../../../test/harness/replica/cluster.js";
import { listOf } from "../../../test/harness/replica/machine.js";

const isOffer = ({ type, stage, round }) => type === "round" && stage === "main" && round === 1;
const gateVotesOf = (traffic, name) =>
  traffic
    .filter(({ type, stage, round, from }) => type === "round" && stage === "gate" && round === 1 && from === name)
    .map(({ body }) => body === true);
const attemptsVotedIn = ({ checker }) => [...new Set(checker.votes.map(({ attempt }) => attempt))];

/** Keeps a faulty member's batch from `victim`. */
const withholdBatch = (cluster, author, victim) =>
  cluster.on("node", (message, { from, to }) => {
    if (from !== author || to !== victim || !isOffer(message)) return undefined;
    return { message: { ...message, body: { batch: null, lock: null } } };
  });

describe("A1, A2: starting a run", () => {
  test("one slower disk does not decline the gate", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 20, syncDelayMs: (name) => (name === "n2" ? 3 * D : 1) });
    const traffic = cluster.record("node");
    for (let i = 0; i < 10; i++) await cluster.write("n0");
    expect(gateVotesOf(traffic, "n2")).toEqual(Array(10 * 3).fill(true));
    await cluster.verify();
  });

  test("a replica whose commits are late accepts on the initiator's certificate", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 20 });
    cluster.on("log", ({ phase }, { to }) => phase === "commit" && to === "n2" && { delayMs: D });
    const traffic = cluster.record("node");
    for (let i = 0; i < 5; i++) await cluster.write("n0");
    expect(gateVotesOf(traffic, "n2")).toEqual(Array(5 * 3).fill(true));
  });

  test("a faulty member that initiates attempt 10^9 moves nobody", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 4, faulty: ["n3"] });
    cluster.drop((_, { from }) => from === "n3");
    cluster.on("node", (message, { from }) => {
      if (from !== "n3" || message.type !== "init") return undefined;
      return { message: { ...message, label: { ...message.label, subject: [1, 1e9] } } };
    });
    const traffic = cluster.record("node");
    cluster.submit("n3");
    await cluster.sim.run(40 * D);

    expect(new Set(gateVotesOf(traffic, "n0"))).toEqual(new Set([false]));
    expect(cluster.correct.map((name) => cluster.status(name).attempt)).toEqual([0, 0, 0]);
    await cluster.write("n0");
    expect(attemptsVotedIn(cluster)).toEqual([0]);
  });

  test("an unmerged run of the open subject is not voted on", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 4, faulty: ["n3"] });
    cluster.drop((_, { from }) => from === "n3");
    cluster.on("node", (message, { from }) => {
      if (from !== "n3" || message.type !== "init") return undefined;
      return { message: { ...message, label: { ...message.label, merge: false } } };
    });
    const traffic = cluster.record("node");
    cluster.submit("n3");
    await cluster.sim.run(40 * D);

    expect(traffic.some(({ type, stage, from }) => type === "verdict" && stage === "main" && from === "n0")).toBe(true);
    expect(cluster.checker.votes).toEqual([]);
    await cluster.write("n0");
    await cluster.verify();
  });

  test("simultaneous initiators share one run and one block", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 4 });
    const traffic = cluster.record("node");
    const positions = await cluster.sim.settle(Promise.all(cluster.correct.map((name) => cluster.submit(name))));
    expect(new Set(traffic.filter(isOffer).map(({ id }) => id)).size).toBe(1);
    // At height 1 the second member goes first.
    expect(positions).toEqual([4, 1, 2, 3]);
  });
});

describe("A4, X3: batches", () => {
  test("a batch given to only two of three correct replicas is fetched by the third", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 4, faulty: ["n3"] });
    withholdBatch(cluster, "n3", "n2");
    cluster.drop((_, { from }) => from === "n3");
    cluster.submit("n3", "half hidden");
    await cluster.write("n0", "plain", 20 * D);
    await cluster.sim.run(2 * D);

    expect(cluster.replicas.n2.readLocal(listOf)).toEqual(["half hidden", "plain"]);
    expect(attemptsVotedIn(cluster)).toEqual([0]);
    await cluster.verify();
  });

  test.each([
    ["a batch that is not CBOR", { batch: Uint8Array.of(0xff, 0xff), lock: null }],
    ["a batch with a tagged command", { batch: Uint8Array.of(0x82, 0x40, 0x42, 0xc1, 0x00), lock: null }],
    ["an offer of the wrong shape", { batch: 7 }],
    [
      "a forged lock",
      {
        batch: null,
        lock: {
          phase: "prepare",
          height: 1,
          attempt: 5,
          block: [null, null, null, null],
          signatures: [null, ...Array(3).fill(new Uint8Array(64))],
        },
      },
    ],
  ])("%s keeps no correct command out of the block (S6)", async (_, body) => {
    const cluster = await Cluster.ready({ delayMs: D / 4, faulty: ["n3"] });
    cluster.on("node", (message, { from }) => from === "n3" && isOffer(message) && { message: { ...message, body } });
    await cluster.write("n0", "sound");
    expect(cluster.checker.blocks.get(1)).toEqual([{ author: "n0", command: "sound", result: 1 }]);
    await cluster.verify();
  });
});

describe("A5: a command is applied once", () => {
  test("a replica that cannot yet apply its own block does not offer its commands again", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 4, faulty: ["n3"] });
    withholdBatch(cluster, "n3", "n2");
    const mend = cluster.drop(({ type }, { to }) => to === "n2" && (type === "batch" || type === "blocks"));
    cluster.submit("n3", "half hidden");
    const once = cluster.submit("n2", "once");
    await cluster.write("n0", "first");
    await cluster.write("n0", "second");
    expect(cluster.status("n2").height).toBe(0);

    mend();
    await cluster.sim.settle(once);
    expect(cluster.replicas.n0.readLocal(listOf)).toEqual(["once", "half hidden", "first", "second"]);
    await cluster.verify();
  });

  test("a command that a locked block leaves out goes into the next", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 4 });
    cluster.drop(({ phase, height, attempt }) => phase === "commit" && height === 1 && attempt === 0);
    cluster.submit("n0", "locked");
    await cluster.sim.runUntil(() => cluster.checker.votes.some(({ phase }) => phase === "commit"));
    await cluster.write("n1", "later");
    expect([...cluster.checker.blocks.values()].map((block) => block.map(({ command }) => command))).toEqual([
      ["locked"],
      ["later"],
    ]);
    await cluster.verify();
  });

  test("an equal command from before a restart does not answer for a new one", async () => {
    // The checker takes commands to be different, so it is told that n0 may invent them.
    const cluster = await Cluster.ready({ delayMs: D / 4, faulty: ["n0"] });
    cluster.drop(({ phase, height, attempt }) => phase === "commit" && height === 1 && attempt === 0);
    const mend = cluster.drop(({ type }) => type === "status");
    cluster.submit("n0", "again");
    await cluster.sim.runUntil(() => cluster.checker.votes.some(({ phase }) => phase === "commit"));
    cluster.crash("n0");
    await cluster.start("n0");

    const second = cluster.submit("n0", "again");
    mend();
    expect(await cluster.sim.settle(second)).toBe(2);
  });
});
