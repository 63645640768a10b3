import { describe, expect, test } from "vitest";
import { TICKS, tickDistance, toTick } from "../src/estimates/ticks.js";
import { runIdOf } from "../src/initiation/label.js";
import { byzantineCluster, grid } from "./support/byzantine-cluster.js";
import { d } from "./support/cluster.js";

// Each attack is swept across the edge that it aims at, and both sides of the edge must come up.

describe.each([4, 7])("echoes that are staged one node at a time (n = %i)", (members) => {
  test("lead to a delivery at every correct node or at none", async () => {
    const runs = new Set();
    for (const [seed, stepMs] of grid(0, 3 * d, 25).entries()) {
      for (const staged of ["inits", "echoes"]) {
        const p = await byzantineCluster({ seed, members });
        const { label } = p.initiator.label("x");
        for (const [i, name] of p.correct.entries()) {
          // With only n-2f echoes of correct nodes, the scripted choose when each node has its quorum.
          if (staged === "inits" || i < p.quorum - p.f)
            p.initiator.init([name], label, staged === "inits" ? i * stepMs : 0);
          for (const each of p.scripted) each.echo([name], label, i * stepMs);
        }
        runs.add(await p.checkRuns(`${staged} ${stepMs} ms apart`));
      }
    }
    expect(runs).toEqual(new Set([0, 1]));
  });
});

describe("a label that is used again", () => {
  /** Runs a label, whose last node lags by almost d, and launches it again `afterMs` later, with the clock set back. */
  async function reuse(afterMs, merge) {
    const p = await byzantineCluster({ delayMs: (_from, to) => (to === "n3" ? 0.999 * d : 0) });
    const { label, id } = p.initiator.label("x", { merge });
    p.launch(label);
    for (const name of p.correct) p.shifts.set(name, -Math.round(afterMs / p.timeouts.periodMs));
    await p.sim.run(afterMs);
    p.launch(label, ["n1", "n2"]);
    p.launch(label, ["n3"], 0.9 * d);
    p.initiator.round(p.correct, "gate", id, 1, true);
    return p.checkRuns(`after ${afterMs} ms`);
  }

  test.each([
    ["keepMs", false, [1]],
    ["rememberMs", false, [1]],
    ["echoMemoryMs", false, [1, 2]],
    ["mergeMs", true, [1]],
    ["refuseMs", true, [1]],
    ["echoMemoryMs", true, [1, 2]],
  ])("just as %s ends runs everywhere or nowhere (merged: %s)", async (memory, merge, expected) => {
    const { timeouts } = await byzantineCluster();
    const runs = new Set();
    for (const offsetMs of grid(-3 * d, 9 * d, 25)) runs.add(await reuse(timeouts[memory] + offsetMs, merge));
    expect(runs).toEqual(new Set(expected));
  });
});

describe("entries that expire in mid-wave", () => {
  test("a faulty member's echo and vote, planted a whole keep early", async () => {
    const runs = new Set();
    for (const [seed, leadMs] of grid(0, 12 * d, 49).entries()) {
      const p = await byzantineCluster({ seed });
      const tick = toTick(p.nodes.n0.status().tick + Math.round(leadMs / p.timeouts.periodMs));
      const { label, id } = p.initiator.label("x", { tick });
      p.initiator.echo(p.correct, label);
      p.initiator.round(p.correct, "gate", id, 1, true);
      await p.sim.run(leadMs);
      // n3 hears two echoes, and is left to the planted ones.
      p.launch(label, ["n1", "n2"]);
      runs.add(await p.checkRuns(`planted ${leadMs} ms early`));
    }
    expect(runs).toEqual(new Set([0, 1]));
  });

  test("P6: memories planted at some nodes cannot be kept out of step by initiating for ever", async () => {
    let partial = 0;
    for (const [seed, leftMs] of grid(0, 8 * d, 5).entries()) {
      const p = await byzantineCluster({ seed, delayMs: 1 });
      const { mergeMs, refuseMs, stabilizationMs } = p.timeouts;
      const plantedAt = p.sim.now;
      const runId = runIdOf({ subject: "x", merge: true });
      const plant = (name, ageMs) => p.nodes[name].engine.merges.started(runId, p.hosts[name].clock.now() - ageMs);
      plant("n2", refuseMs - leftMs);
      plant("n3", mergeMs - 12 * d);

      while (p.sim.now < plantedAt + stabilizationMs + 2 * refuseMs) {
        p.launch(p.initiator.label("x", { merge: true }).label);
        await p.sim.run(2.1 * d);
      }
      expect(await p.checkRuns(`${leftMs} ms were left`, plantedAt + stabilizationMs)).toBeGreaterThan(0);
      if (p.decisions.length % p.correct.length !== 0) partial++;
    }
    // Otherwise the planted entries did no harm to recover from.
    expect(partial).toBeGreaterThan(0);
  });
});

describe("a clock that is shown differently to different peers", () => {
  test.each([
    ["in mid-range", 1000],
    ["across the wrap", TICKS - 18],
  ])("is trusted only where the estimates are close, and splits no decision (%s)", async (_where, start) => {
    const [runs, trusting] = [new Set(), new Set()];
    const clock = () => ({ rate: 1, offsetMs: start * 2.02 * d });
    for (const step of [0, 1, 2, 3, 4, 6, 100]) {
      for (const pattern of [
        [-1, 0, 1],
        [0, 0, 1],
      ]) {
        const p = await byzantineCluster({ seed: step, clock });
        for (const [i, name] of p.correct.entries()) p.shifts.set(name, pattern[i] * step);
        await p.sim.run(16 * d);
        const views = p.correct.map((name) => p.nodes[name].status().peers[0]).filter(({ trusted }) => trusted);
        trusting.add(views.length);
        // Their quorums of rows share a correct member, whose report is within three ticks of each and may be one old.
        for (const a of views) for (const b of views) expect(tickDistance(a.tick, b.tick)).toBeLessThanOrEqual(7);

        const { tick } = p.nodes.n0.status();
        for (let off = -5; off <= 5; off++) p.launch(p.initiator.label("x", { tick: toTick(tick + off) }).label);
        runs.add(Math.sign(await p.checkRuns(`shifted by ${pattern} times ${step}`)));
      }
    }
    expect(runs).toEqual(new Set([0, 1]));
    expect([...trusting].sort()).toEqual(expect.arrayContaining([0, 2, 3]));
  });
});

describe("wrap-around", () => {
  test("initiations that straddle the last tick, and the last sequence number, are all decided", async () => {
    for (let seed = 0; seed < 8; seed++) {
      const p = await byzantineCluster({ seed, clock: () => ({ rate: 1, offsetMs: (TICKS - 14) * 2.02 * d }) });
      p.nodes.n1.engine.initiationQueue.sequence = 2 ** 32 - 20;
      const packets = p.tap();
      for (let i = 0; i < 40; i++) {
        p.nodes.n1.initiate(i).catch(() => {});
        await p.sim.run(0.4 * d);
      }
      expect(await p.checkRuns(`seed ${seed}`)).toBe(40);
      const labels = packets.flatMap(({ message }) => (message.type === "init" ? [message.label] : []));
      expect(labels.map(({ tick }) => tick)).toEqual(expect.arrayContaining([TICKS - 1, 0]));
      expect(labels.map(({ sequence }) => sequence)).toEqual(expect.arrayContaining([2 ** 32 - 1, 0]));
    }
  });
});

describe("merged initiations", () => {
  test("at the edge of merge: a gate that is dragged out through every round follows the run", async () => {
    let longestMs = 0;
    for (const [seed, lagMs] of grid(0, 4 * d, 17).entries()) {
      let slow: string;
      // In the second gate the scripted member dissents at the last moment of every round, so that nobody decides early.
      const answer = (message) =>
        message.id === slow
          ? { message: { ...message, body: false }, delayMs: (message.round === 1 ? 6.9 : 2.9) * d }
          : { message };
      const p = await byzantineCluster({ seed, answer });
      const [first, second] = [0, 1].map(() => p.initiator.label("x", { merge: true }));
      slow = second.id;
      const packets = p.tap();
      p.launch(first.label);
      p.launch(second.label, p.correct, lagMs);
      expect(await p.checkRuns(`the second came ${lagMs} ms later`)).toBe(1);
      const opened = packets.find(({ message }) => message.id === slow && message.type === "verdict" && message.body);
      if (opened) longestMs = Math.max(longestMs, opened.at - p.decisions[0].at);
    }
    expect(longestMs).toBeGreaterThan(20 * d);
  });

  test.each([4, 7])("at the edge of refuse: some nodes vote zero and some one (n = %i)", async (members) => {
    const [runs, splits] = [new Set(), new Set()];
    for (const [seed, offsetMs] of grid(-d, 5 * d, 19).entries()) {
      const p = await byzantineCluster({ seed, members });
      p.launch(p.initiator.label("x", { merge: true }).label);
      await p.sim.run(p.timeouts.refuseMs + offsetMs);
      const packets = p.tap();
      p.launch(p.initiator.label("x", { merge: true }).label);
      runs.add(await p.checkRuns(`${offsetMs} ms after refuse`));
      const votes = packets.filter(({ message }) => message.stage === "gate" && message.round === 1);
      splits.add(new Set(votes.map(({ message }) => message.body)).size);
    }
    expect(runs).toEqual(new Set([1, 2]));
    expect(splits).toContain(2);
  });
});
