import { defineProtocol } from "@nic/core";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { d, readyCluster } from "./support/cluster.js";
import { configOf } from "./support/config.js";

const merge = { merge: true };

describe("G1 and G2", () => {
  test.each([
    [4, 1],
    [7, 2],
    [3, 2],
  ])("of %i members, %i that accept are too few, and the protocol takes no step", async (members, accepting) => {
    let steps = 0;
    const protocol = defineProtocol({
      rounds: 1,
      maxBytes: 8,
      message: z.null(),
      *run() {
        steps++;
        yield {};
        return null;
      },
    });
    const node = (name) => ({ protocol, accept: () => Number(name.slice(1)) < accepting });
    const c = await readyCluster({ members, node });
    expect(await c.attempt("n0", "go")).toMatchObject({ code: "DECLINED" });
    await c.sim.run(5 * d);
    expect({ steps, decisions: c.decisions }).toEqual({ steps: 0, decisions: [] });
    expect(c.nodes.n0.status().openInstances).toBe(0);
  });

  test("accept is a vote, not a veto: a node that said no delivers too", async () => {
    const c = await readyCluster({ node: (name) => ({ accept: () => name !== "n2" }) });
    expect(await c.attempt("n0", "go")).toMatchObject({ value: "go" });
    await c.sim.run(2 * d);
    expect(c.deciders()).toEqual(c.sim.members);
  });

  test("P4: the input is the one read at the join", async () => {
    const state = { version: 1 };
    const seen = [];
    const input = (initiation) => {
      seen.push(initiation);
      return state;
    };
    const c = await readyCluster({ delayMs: 10, node: () => ({ input }) });
    c.sim.after(25, () => state.version++);
    expect((await c.attempt("n1", "which version?")).value).toEqual({ version: 1 });
    expect(seen).toEqual(Array(4).fill({ initiator: "n1", subject: "which version?" }));
  });
});

describe("G3", () => {
  /** Inputs change with time, so a second run shows in the value. */
  async function epochs(options = {}) {
    const state = { epoch: 1 };
    const c = await readyCluster({ node: () => ({ input: () => state.epoch }), ...options });
    return { c, state };
  }

  test("initiations of one subject, at once or a little apart, share one run", async () => {
    for (let seed = 0; seed < 40; seed++) {
      const { c } = await epochs({ seed });
      const calls = [];
      for (const name of c.sim.members) {
        calls.push(c.nodes[name].initiate({ failover: 7 }, merge));
        await c.sim.run(c.sim.random.between(0, (seed % 4) * d));
      }
      const results = await c.sim.settle(Promise.all(calls));
      await c.sim.run(60 * d);
      expect(new Set(results.map(({ id, value }) => `${id} ${value}`)).size, `seed ${seed}`).toBe(1);
      expect(c.deciders(), `seed ${seed}`).toEqual(c.sim.members);
    }
  });

  test("other subjects, and unmerged initiations of the same one, run apart", async () => {
    const { c } = await epochs();
    const { n0, n1, n2 } = c.nodes;
    const results = await c.sim.settle(
      Promise.all([n0.initiate("a", merge), n1.initiate("b", merge), n2.initiate("a")]),
    );
    expect(new Set(results.map(({ id }) => id)).size).toBe(3);
  });

  test("a declined gate waits for the run that has started elsewhere", async () => {
    const { c } = await epochs({ delayMs: 1 });
    const slow = c.sim.intercept(({ to, message }) =>
      to === "n0" && message.type === "verdict" ? { delayMs: 0.99 * d } : undefined,
    );
    const first = c.nodes.n1.initiate("x", merge);
    await c.sim.run(10);
    slow();
    expect(await c.attempt("n0", "x", merge)).toMatchObject({ id: (await c.sim.settle(first)).id, value: 1 });
  });

  test("a subject that nobody accepts is DECLINED", async () => {
    const c = await readyCluster({ node: () => ({ accept: () => false }) });
    expect(await c.attempt("n0", "x", merge)).toMatchObject({ code: "DECLINED" });
  });

  test("trap: an initiation just before refuse ends still gets the result", async () => {
    const { c, state } = await epochs({ delayMs: 0.9 * d, clock: () => ({ rate: 1, offsetMs: 0 }) });
    const began = c.sim.now;
    await c.attempt("n0", "x", merge);
    state.epoch++;
    // Both instances reach each step as long after their call, and the run began two delays after the join.
    await c.sim.run(began + configOf().timeouts.refuseMs + 1.7 * d - c.sim.now);
    expect(await c.attempt("n1", "x", merge)).toMatchObject({ value: 1, initiator: "n0", subject: "x" });
    expect(c.deciders()).toEqual(c.sim.members);
  });

  test("around the end of refuse, every call is answered and all nodes deliver the same runs", async () => {
    for (let seed = 0; seed < 30; seed++) {
      const { c, state } = await epochs({ seed });
      const began = c.sim.now;
      await c.attempt("n0", "x", merge);
      state.epoch++;
      await c.sim.run(began + configOf().timeouts.refuseMs + (seed / 5 - 3) * d - c.sim.now);
      const { value } = await c.attempt("n1", "x", merge);
      await c.sim.run(20 * d);
      const runs = c.sim.members.map((name) => c.decisions.filter(({ node }) => node === name).map((x) => x.value));
      expect(runs, `seed ${seed}`).toEqual(Array(4).fill(value === 1 ? [1] : [1, 2]));
    }
  });
});
