import { interactiveConsistency, multiValued, phaseKing } from "@nic/core";
import { describe, expect, test } from "vitest";
import { cluster, d, readyCluster } from "./support/cluster.js";

const HOUR = 3_600_000;
const HOP = 10;

async function delaysToDecide(c, initiator, subject) {
  const began = c.sim.now;
  await c.sim.settle(c.nodes[initiator].initiate(subject));
  await c.sim.run(d);
  expect(c.deciders()).toEqual(Object.keys(c.nodes).sort());
  return [...new Set(c.decisions.map(({ at }) => Math.round(((at - began) / HOP) * 1000) / 1000))];
}

describe.each([4, 10])("with %i members and equal inputs", (members) => {
  describe.each([
    ["multiValued", multiValued, "go"],
    ["phaseKing", phaseKing, true],
  ])("%s", (_name, protocol, subject) => {
    const options = { members, delayMs: HOP, node: () => ({ protocol: protocol() }) };

    test("decides everywhere after 6 message delays", async () => {
      expect(await delaysToDecide(await readyCluster(options), "n1", subject)).toEqual([6]);
    });

    test.each([true, false])("also with f members crashed, the first kings among them (hints: %s)", async (hints) => {
      const c = await readyCluster({ ...options, hints });
      for (const name of c.sim.members.slice(0, c.f)) c.crash(name);
      // A hint takes one delay. Without one, it takes `silenceMs`.
      await c.sim.run(hints ? HOP : 3.2 * d);
      expect(await delaysToDecide(c, c.sim.members.at(-1), subject)).toEqual([6]);
    });

    test("also when f members never started", async () => {
      const c = await readyCluster({ ...options, absent: members === 4 ? ["n0"] : ["n0", "n4", "n9"] });
      expect(await delaysToDecide(c, "n1", subject)).toEqual([6]);
    });
  });

  test("interactiveConsistency takes one delay more, to hand the inputs round", async () => {
    const c = await readyCluster({ members, delayMs: HOP, node: () => ({ protocol: interactiveConsistency() }) });
    expect(await delaysToDecide(c, "n1", "go")).toEqual([7]);
  });
});

describe("a cold cluster", () => {
  const delays = {
    instant: 0,
    slowest: d * 0.999,
    random: undefined,
    extremes: (_from, _to, random) => random.pick([0, d * 0.999]),
  };

  test.each(Object.keys(delays))("is ready within 15 d, and can then decide (%s delays)", async (kind) => {
    for (let seed = 0; seed < 24; seed++) {
      const members = [1, 2, 3, 4, 7, 10][seed % 6];
      const c = await readyCluster({ seed, members, delayMs: delays[kind] });
      expect(c.sim.now, `seed ${seed}`).toBeLessThanOrEqual(15 * d);
      expect(await c.attempt("n0", seed), `seed ${seed}`).toMatchObject({ value: seed });
    }
  });

  test("is ready within 15 d of its last member's start, and a node that says so is heard", async () => {
    for (let seed = 0; seed < 60; seed++) {
      const c = cluster({ seed, absent: ["n0", "n1", "n2", "n3"], delayMs: delays.extremes });
      const calls = [];
      for (const name of c.sim.members) {
        await c.sim.run(c.sim.random.between(0, 4 * d));
        calls.push(c.start(name).initiate(name));
      }
      const lastStart = c.sim.now;
      await c.ready();
      expect(c.sim.now - lastStart, `seed ${seed}`).toBeLessThanOrEqual(15 * d);
      const decided = await c.sim.settle(Promise.all(calls));
      expect(decided.map(({ value }) => value)).toEqual(c.sim.members);
    }
  });
});

describe.each([0.01, 0.5])("clocks that are hours apart and drift at the limit of %f", (maxDrift) => {
  const clock = (name) => {
    const i = Number(name.slice(1));
    return { rate: i % 2 === 0 ? 1 : 1 + maxDrift, offsetMs: (i - 1) * 7 * HOUR };
  };

  test("leave a decision at 6 message delays", async () => {
    const c = await readyCluster({ maxDrift, clock, delayMs: HOP });
    await c.sim.run(1000 * d);
    expect(await delaysToDecide(c, "n0", "go")).toEqual([6]);
  });

  test("cost no trust, message or decision, with every delay at an extreme", async () => {
    const c = await readyCluster({ maxDrift, clock, delayMs: (_from, _to, random) => random.pick([0, d * 0.999]) });
    await c.sim.run(10 * d);
    for (let i = 0; i < 200; i++) {
      expect(await c.attempt(`n${i % 4}`, i)).toMatchObject({ value: i });
    }
    await c.sim.run(2 * d);
    expect(c.decisions).toHaveLength(800);
    for (const node of Object.values(c.nodes)) {
      const { peers, dropped } = node.status();
      expect(peers).toMatchObject(Array(3).fill({ trusted: true, awaited: true, lostTrust: null }));
      expect(Object.entries(dropped).filter(([, count]) => count > 0)).toEqual([]);
    }
  });
});
