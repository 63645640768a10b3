import { encodeValue, multiValued } from "@nic/core";
import { describe, expect, test } from "vitest";
import { weigh } from "../../../test/harness/core/weigh.mjs";
import { labelId } from "../src/initiation/label.js";
import { cluster, d, readyCluster } from "./support/cluster.js";
import { createOpenNode } from "./support/open-node.js";
import { recordingProtocol } from "./support/recording-protocol.js";
import { scriptedMember } from "./support/scripted-member.js";

const correct = ["n0", "n1", "n2"];
const idOf = (i) => String(i).padStart(64, "0");

async function withPuppet(options = {}) {
  const c = await readyCluster({ create: createOpenNode, node: () => ({ burst: 1 }), ...options });
  await c.sim.run(5 * d);
  return { c, faulty: scriptedMember(c, "n3"), ...c.nodes.n0.config };
}

describe("L2", () => {
  test("a sender's echoes past its quota are refused, and cost no other sender or initiator anything", async () => {
    const { c, faulty, limits } = await withPuppet({ delayMs: 1 });
    const early = faulty.label("early");
    faulty.echo(correct, early.label);
    await c.sim.run(1);
    for (let i = 1; i < limits.echoes + 50; i++) faulty.echo(correct, faulty.label(i).label);
    await c.sim.run(1);
    expect(c.nodes.n0.status().dropped.overQuota).toBe(50);

    // Each of these needs the faulty member's echo to reach n-f: one from before the excess, one for another initiator.
    faulty.init(["n0", "n1"], early.label);
    c.sim.intercept(({ from, to, message }) => {
      if (message.type === "init" && to === "n2") return "drop";
      if (message.type === "init" && to === "n3") faulty.echo(correct, message.label);
      if (from === "n0" && to === "n3" && "stage" in message) faulty.say(correct, message);
    });
    expect(await c.attempt("n0", "other")).toMatchObject({ value: "other" });
    await c.sim.run(2 * d);
    expect(c.decisions.map(({ value }) => value).sort()).toEqual([
      ...Array(3).fill("early"),
      ...Array(3).fill("other"),
    ]);
  });

  test.each([
    ["gate", "round", (limits) => limits.heldRounds.gate],
    ["main", "round", (limits) => limits.heldRounds.main],
    ["main", "verdict", (limits) => limits.heldVerdicts],
  ])("held %s %ss have a quota per sender, which comes back as they expire", async (stage, type, quotaOf) => {
    const { c, faulty, limits, timeouts } = await withPuppet();
    for (const wave of [1, 2]) {
      for (let i = 0; i < quotaOf(limits) + 7; i++)
        faulty.say(["n0"], { type, stage, id: idOf(i), round: 1, body: true });
      await c.sim.run(1);
      expect(c.nodes.n0.status().dropped.overQuota).toBe(7 * wave);
      // Messages to n0 are slow, so it has to hold the others' first rounds meanwhile.
      c.sim.intercept(({ to, message }) => ({ delayMs: to === "n0" && message.type !== "round" ? 0.99 * d : 0 }));
      expect(await c.attempt("n1", wave)).toMatchObject({ value: wave });
      await c.sim.run(timeouts.keepMs + timeouts.periodMs);
    }
    expect(c.deciders()).toEqual(correct.flatMap((name) => [name, name]));
  });

  test.each([
    ["bytes", [new Uint8Array(60_000)], 1113],
    ["objects", Array(60_000).fill([]), 8],
  ])("held messages have a quota in memory too, whether they hold %s", async (_what, body, fitting) => {
    const { c, faulty } = await withPuppet({ node: () => ({}) });
    for (let i = 0; i < fitting + 3; i++) faulty.round(["n0"], "main", idOf(i), 1, body);
    await c.sim.run(1);
    expect(c.nodes.n0.status().dropped.overQuota).toBe(3);
  });

  test("correct members at their full rate, with every wait drawn out, reach no quota", async () => {
    const node = (name) => ({ burst: 2, input: () => name });
    const { c } = await withPuppet({ node, delayMs: (_from, _to, random) => random.pick([0, 0.999 * d]) });
    const calls = correct.flatMap((name) => Array.from({ length: 60 }, (_, i) => c.nodes[name].initiate(i)));
    expect(await c.sim.settle(Promise.all(calls))).toHaveLength(180);
    for (const name of correct) expect(c.nodes[name].status().dropped).toMatchObject({ overQuota: 0, overRate: 0 });
  });

  test("trap: labels that go to different pairs open more runs than any node echoes, and do not trip L3", async () => {
    // A long protocol, in which the faulty member is silent, keeps each run open for most of its life.
    const node = () => ({ burst: 2, protocol: recordingProtocol(50).protocol });
    const { c, faulty, timeouts, limits } = await withPuppet({ node, delayMs: 0.999 * d });
    c.sim.intercept(({ from, to, message }) => {
      // It takes part in each first round, or it would not be awaited in the others.
      if (to === "n3" && message.stage === "main" && message.round === 1) faulty.round([from], "main", message.id, 1);
      return to === "n3" && message.type !== "beacon" ? "drop" : undefined;
    });
    let answer: unknown;
    const answered = (result) => {
      answer = result;
    };
    c.nodes.n0.initiate("mine").then(answered, answered);

    while (answer === undefined) {
      for (const left of correct) {
        const { label } = faulty.label(null);
        faulty.init(
          correct.filter((name) => name !== left),
          label,
        );
        faulty.echo(correct, label, d);
      }
      await c.sim.run(1.001 * timeouts.echoRateWindowMs);
    }
    expect(answer).toMatchObject({ value: "done" });
    expect(c.nodes.n0.status().openInstances).toBeGreaterThan(limits.openInstances / 2);
  });

  test("a correct member's early messages are held, however large they are together", async () => {
    const protocol = multiValued({ maxValueBytes: 2 ** 20 });
    const node = (name) => ({ protocol, input: () => new Uint8Array(1e6).fill(name.at(-1)) });
    const { c, limits } = await withPuppet({ node, delayMs: 1 });
    c.sim.intercept(({ to, message: { type, stage } }) =>
      to === "n2" && type === "verdict" && stage === "gate" ? { delayMs: 0.95 * d } : undefined,
    );
    const count = Math.ceil(limits.heldBytes / 1e6) + 3;
    const decided = await c.sim.settle(Promise.all(Array.from({ length: count }, (_, i) => c.nodes.n0.initiate(i))));
    expect([decided.length, c.nodes.n2.status().dropped.overQuota]).toEqual([count, 0]);
  });
});

describe("L1", () => {
  const large = (i) => new Uint8Array(60_000).fill(i);

  test("a large subject takes many of a window's places, at its sender and at each receiver", async () => {
    const { c, faulty, timeouts } = await withPuppet({ node: () => ({}), delayMs: 1 });
    for (let i = 0; i < 20; i++) faulty.init(["n1"], faulty.label(large(i)).label);
    const packets = c.tap();
    await c.sim.settle(Promise.all(Array.from({ length: 20 }, (_, i) => c.nodes.n0.initiate(large(i)))));
    const inits = packets.filter(({ to, message }) => to === "n1" && message.type === "init");
    const windows = inits.map(({ at }) => Math.round((at - inits[0].at) / timeouts.initiationWindowMs));
    expect(windows.join("")).toBe("00000000111111112222");
    expect(c.nodes.n1.status().dropped.overRate).toBe(12);
  });

  test("and as many in the queue, until it leaves", async () => {
    const c = cluster();
    const controller = new AbortController();
    const queue = (count, options = () => ({})) =>
      Array.from({ length: count }, (_, i) => c.nodes.n0.initiate(large(i), options()));
    const calls = Promise.allSettled(queue(140, () => ({ signal: AbortSignal.any([controller.signal]) })));
    controller.abort({ code: "ABORTED" });
    expect((await calls).filter(({ reason }) => reason.code === "OVERLOADED")).toHaveLength(4);
    for (const call of queue(136)) call.catch(() => {});
    expect(c.nodes.n0.status().queuedInitiations).toBe(136);
  });

  test("a subject of very many objects is too large, however short its encoding", async () => {
    const { c, faulty } = await withPuppet();
    const subject = Array(8000).fill({});
    faulty.init(["n0"], faulty.label(subject).label);
    expect(await c.attempt("n1", subject)).toMatchObject({ code: "TOO_LARGE" });
    expect(await c.attempt("n1", subject.slice(1000))).toHaveProperty("id");
    expect(c.nodes.n0.status().dropped.tooLarge).toBe(1);
  });
});

describe("L3", () => {
  test("too many open runs make a node fall silent, clear them, and take part again", async () => {
    const { c, limits, timeouts } = await withPuppet({ delayMs: 1 });
    const { n0 } = c.nodes;
    const packets = c.tap();
    const joinOneMore = (sequence) => {
      const label = { initiator: 2, tick: 0, sequence, subject: "planted", merge: false };
      n0.engine.instances.join(labelId(label), label, false, c.hosts.n0.clock.now());
    };
    // A true instance is under way, and with the scripted member's vote the node is about to give its verdict.
    const call = c.nodes.n1.initiate("x").catch((error) => error);
    await c.sim.run(2.5);
    c.sim.inject({ from: "n3", to: "n0", message: packets.at(-1).message });
    for (let i = 0; i < limits.openInstances; i++) joinOneMore(i);
    packets.length = 0;
    joinOneMore(limits.openInstances);

    await c.sim.run(0.98 * timeouts.quietMs);
    expect(n0.status().openInstances).toBe(limits.openInstances + 1);
    expect(packets.filter(({ from, message }) => from === "n0" && "stage" in message)).toEqual([]);
    await c.sim.run(0.03 * timeouts.quietMs);
    expect(n0.status().openInstances).toBe(0);

    expect(await c.sim.settle(call)).toMatchObject({ code: "UNDECIDED" });
    expect(await c.attempt("n0", "afterwards")).toMatchObject({ value: "afterwards" });
  });
});

describe("P5", () => {
  /** One member sends `times` the labels that it may, each with an echo and a vote, for longer than any memory lasts. */
  async function flood(times) {
    const { c, faulty, timeouts } = await withPuppet();
    const spans = [];
    c.sim.intercept(({ from, message }) => {
      if (from === "n0") spans.at(-1).bytes += encodeValue(message).length;
    });
    const calls = [];
    for (let span = 0; span < 4; span++) {
      spans.push({ bytes: 0, weight: 0 });
      for (let window = 0; window < 60; window++) {
        for (let i = 0; i < times; i++) {
          const { label, id } = faulty.label(i);
          const delayMs = (i * timeouts.initiationWindowMs) / times;
          faulty.init(correct, label, delayMs);
          faulty.echo(correct, label, delayMs);
          faulty.round(correct, "gate", id, 1, true, delayMs);
        }
        if (window % 10 === 0) calls.push(c.nodes.n1.initiate(window));
        await c.sim.run(timeouts.initiationWindowMs);
        spans[span].weight = Math.max(spans[span].weight, weigh(c.nodes.n0.engine));
      }
    }
    expect(await c.sim.settle(Promise.all(calls), timeouts.decisionMs)).toHaveLength(24);
    return spans;
  }

  test("under a flood of 100 times the rate, memory and sent bytes stay flat, and correct initiations decide", async () => {
    const [[, , third, fourth], [, , , doubled]] = [await flood(100), await flood(200)];
    for (const figure of ["bytes", "weight"]) {
      expect(fourth[figure], `${figure} over time`).toBeLessThan(1.1 * third[figure]);
      expect(doubled[figure], `${figure} over rate`).toBeLessThan(1.1 * fourth[figure]);
    }
  });
});
