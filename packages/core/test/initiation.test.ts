import { describe, expect, test } from "vitest";
import { d, readyCluster } from "./support/cluster.js";
import { configOf } from "./support/config.js";
import { scriptedMember } from "./support/scripted-member.js";

const correct = ["n0", "n1", "n2"];
const ofType = (packets, type) => packets.filter(({ message }) => message.type === type);

describe("I1", () => {
  test("trap: a restart does not repeat a label", async () => {
    const c = await readyCluster({ delayMs: 1, absent: ["n0"] });
    const ids = new Set();
    for (let life = 0; life < 3; life++) {
      c.start("n0");
      await c.sim.run(17 * d);
      const decision = await c.attempt("n0", "the same subject");
      expect(decision).toMatchObject({ value: "the same subject" });
      ids.add(decision.id);
      c.crash("n0");
    }
    expect(ids.size).toBe(3);
  });

  test("equal subjects, initiated twice, are two runs", async () => {
    const c = await readyCluster();
    const [a, b] = await c.sim.settle(Promise.all([c.nodes.n0.initiate("x"), c.nodes.n0.initiate("x")]));
    expect(a.id).not.toBe(b.id);
  });
});

describe("I2", () => {
  async function echoesFor(send) {
    const c = await readyCluster({ delayMs: 0 });
    const faulty = scriptedMember(c, "n3");
    const packets = c.tap();
    await send(faulty, c);
    await c.sim.run(d);
    return { echoes: ofType(packets, "echo").length / 3, dropped: c.nodes.n0.status().dropped };
  }

  test("an init is echoed once", async () => {
    const result = await echoesFor((faulty) => {
      const { label } = faulty.label("x");
      faulty.init(["n0", "n0"], label);
    });
    expect(result).toMatchObject({ echoes: 1, dropped: { duplicate: 1 } });
  });

  test("only from the label's own initiator", async () => {
    const result = await echoesFor((faulty) => faulty.init(["n0"], faulty.label("x", { initiator: 1 }).label));
    expect(result).toMatchObject({ echoes: 0, dropped: { malformed: 1 } });
  });

  test("only within one tick of the estimate", async () => {
    const result = await echoesFor((faulty, c) => {
      const { tick } = c.nodes.n0.status().peers[2];
      for (const off of [-2, -1, 0, 1, 2]) faulty.init(["n0"], faulty.label("x", { tick: tick + off }).label);
    });
    expect(result).toMatchObject({ echoes: 3, dropped: { wrongTick: 2 } });
  });

  test("only from a trusted initiator", async () => {
    const result = await echoesFor(async (faulty, c) => {
      faulty.say(["n0"], { type: "beacon", row: [0, 0, 0, 7] });
      await c.sim.run(1);
      faulty.init(["n0"], faulty.label("x", { tick: 7 }).label);
    });
    expect(result).toMatchObject({ echoes: 0, dropped: { untrusted: 1 } });
  });
});

describe("I3 to I5", () => {
  test("gap: an initiator that starves one node of beacons cannot shut it out", async () => {
    const c = await readyCluster();
    c.sim.intercept(({ from, to, message }) =>
      from === "n3" && to === "n2" && message.type === "beacon" ? "drop" : undefined,
    );
    await c.sim.run(20 * d);
    expect(c.nodes.n2.status().peers[2].trusted).toBe(false);
    await c.attempt("n3", "x");
    await c.sim.run(2 * d);
    expect(c.deciders()).toEqual([...correct, "n3"]);
  });

  test("a node that lacks n-f echoes is dragged in, with a zero, and delivers with the rest", async () => {
    const asked = [];
    const c = await readyCluster({ node: (name) => ({ accept: () => asked.push(name) > 0 }) });
    const faulty = scriptedMember(c, "n3");
    const packets = c.tap();
    const { label, id } = faulty.label("x");
    faulty.init(["n0", "n1"], label);
    faulty.echo(["n0", "n1"], label);
    for (const round of [1, 2]) faulty.round(correct, "gate", id, round, true, 1.5 * d);
    await c.sim.run(c.nodes.n0.timing.decisionMs);

    expect(c.deciders()).toEqual(correct);
    expect(asked).not.toContain("n2");
    expect(packets.find(({ from, message }) => from === "n2" && message.type === "round").message.body).toBe(false);
  });

  test("the drag waits for a node that I4 is about to admit with its own vote", async () => {
    // Every echo is slow to n2, and the ones that follow them are quick.
    const c = await readyCluster({ delayMs: 1 });
    c.sim.intercept(({ from, to, message }) =>
      to === "n2" && message.type === "echo" && from !== "n0" ? { delayMs: 0.99 * d } : undefined,
    );
    const packets = c.tap();
    await c.attempt("n0", "x");
    const firstVotes = ofType(packets, "round").filter(
      ({ message }) => message.stage === "gate" && message.round === 1,
    );
    expect(firstVotes.map(({ message }) => message.body)).toEqual(Array(12).fill(true));
  });

  test("f+1 echoes and f ones make nobody send a round", async () => {
    const c = await readyCluster();
    const faulty = scriptedMember(c, "n3");
    const packets = c.tap();
    const { label, id } = faulty.label("x");
    faulty.init(["n0", "n1"], label);
    faulty.round(correct, "gate", id, 1, true, d);
    await c.sim.run(30 * d);
    expect(ofType(packets, "echo")).toHaveLength(6);
    expect(ofType(packets, "round")).toEqual([]);
  });

  test("echoes that are staged wider than the echo window admit nobody", async () => {
    const c = await readyCluster({ delayMs: 0 });
    const faulty = scriptedMember(c, "n3");
    const packets = c.tap();
    const { label } = faulty.label("x");
    faulty.init(["n0", "n1"], label);
    faulty.echo(correct, label, 2.1 * d);
    await c.sim.run(30 * d);
    expect(ofType(packets, "echo")).toHaveLength(6);
    expect(ofType(packets, "round")).toEqual([]);
  });
});

describe("I6", () => {
  async function decidedOnce(options = {}) {
    const joins = [];
    const c = await readyCluster({ delayMs: 1, node: (name) => ({ input: () => joins.push(name), ...options }) });
    c.faulty.add("n3");
    const packets = c.tap();
    c.nodes.n0.initiate("x");
    return { c, packets, joinsAt: (name) => joins.filter((other) => other === name).length };
  }

  test("gap: a late echo does not make a node join a second time", async () => {
    const { c, joinsAt } = await decidedOnce();
    c.sim.intercept(({ from, message }) => (from === "n3" && message.type === "echo" ? { delayMs: d } : undefined));
    await c.sim.run(d / 2);
    expect(c.deciders()).toEqual(correct);
    await c.sim.run(60 * d);
    expect(correct.map(joinsAt)).toEqual([1, 1, 1]);
  });

  test.each([undefined, 200 * d])(
    "nor does a replay of everything, while it is remembered (%s)",
    async (rememberMs) => {
      const { c, packets, joinsAt } = await decidedOnce({ rememberMs });
      await c.sim.runUntil(() => c.decisions.length >= 3);
      expect(c.nodes.n0.timing.rememberMs).toBeGreaterThanOrEqual(rememberMs ?? 16 * d);
      await c.sim.run(c.nodes.n0.timing.rememberMs - d);
      for (const packet of packets.filter(({ message }) => message.type !== "beacon")) c.sim.inject(packet);
      await c.sim.run(60 * d);
      expect(correct.map(joinsAt)).toEqual([1, 1, 1]);
      expect(c.deciders()).toEqual(correct);
    },
  );
});

describe("L1", () => {
  test("a node starts at most burst initiations in any window, queues the rest, and all are decided", async () => {
    const c = await readyCluster({
      node: () => ({ burst: 3 }),
      clock: (name) => ({ rate: name === "n0" ? 1.01 : 1, offsetMs: 0 }),
      delayMs: (_from, _to, random) => random.pick([0, 0.999 * d]),
    });
    await c.sim.run(5 * d);
    const packets = c.tap();
    // A token bucket would refill during this gap, and then let a fourth through in the first window.
    const calls = [c.nodes.n0.initiate(0)];
    await c.sim.run(d);
    for (let i = 1; i < 40; i++) calls.push(c.nodes.n0.initiate(i));
    expect(c.nodes.n0.status().queuedInitiations).toBe(37);

    const decided = await c.sim.settle(Promise.all(calls));
    expect(decided.map(({ value }) => value)).toEqual([...Array(40).keys()]);
    const times = ofType(packets, "init").flatMap(({ to, at }) => (to === "n1" ? [at] : []));
    const gaps = times.slice(3).map((at, i) => (at - times[i]) * 1.01);
    expect(Math.min(...gaps)).toBeGreaterThanOrEqual(c.nodes.n0.timing.initiationWindowMs);
    expect(c.nodes.n1.status().dropped.overRate).toBe(0);
  });

  test("a receiver echoes at most burst per member and window, and still serves the others", async () => {
    const c = await readyCluster({ delayMs: 1, node: () => ({ burst: 3 }) });
    const faulty = scriptedMember(c, "n3");
    for (let i = 0; i < 10; i++) faulty.init(["n0"], faulty.label(i).label);
    expect(await c.attempt("n1", "x")).toMatchObject({ value: "x" });
    expect(c.nodes.n0.status().dropped.overRate).toBe(7);
  });

  test("past the queue's bound a call is refused at once, and the queued ones are not lost", async () => {
    const c = await readyCluster({ delayMs: 1, node: () => ({ burst: 1 }) });
    const { queuedInitiations } = configOf({ burst: 1 }).limits;
    const calls = Array.from({ length: 1 + queuedInitiations }, (_, i) => c.nodes.n0.initiate(i));
    await expect(c.nodes.n0.initiate("more")).rejects.toMatchObject({ code: "OVERLOADED" });
    expect(await c.sim.settle(Promise.all(calls))).toHaveLength(1 + queuedInitiations);
  });
});
