import { describe, expect, test } from "vitest";
import { d, readyCluster } from "./support/cluster.js";

/** A cluster whose clocks can be set back, which puts every stored time into the future, and can lose their timers. */
async function corruptible(node = {}) {
  const faults = { backMs: 0, timers: new Set() };
  const c = await readyCluster({
    delayMs: 10,
    clock: () => ({ rate: 1, offsetMs: 1e6 }),
    node: (name, { clock }) => ({
      ...node,
      clock: {
        now: () => clock.now() - faults.backMs,
        schedule(afterMs, run) {
          const cancel = clock.schedule(afterMs, run);
          faults.timers.add({ name, cancel });
          return cancel;
        },
      },
    }),
  });
  return { c, faults };
}

describe("L4", () => {
  test("trap: an entry from the future does not come back to life when its time comes", async () => {
    let epoch = 1;
    const { c, faults } = await corruptible({ input: () => epoch });
    await c.attempt("n0", "x", { merge: true });
    epoch++;
    faults.backMs = 1000 * d;
    await c.sim.run(1001 * d);
    expect(await c.attempt("n0", "x", { merge: true })).toMatchObject({ value: 2 });
  });

  test("runs, calls and rates from the future end, and the cluster decides again", async () => {
    const { c, faults } = await corruptible({ burst: 1 });
    const calls = [1, 2, 3].map((i) => c.nodes.n0.initiate(i).catch((error) => error));
    await c.sim.run(25);
    faults.backMs = 1e5 * d;
    await c.sim.settle(Promise.all(calls), 40 * d);
    await c.sim.run(20 * d);
    expect(Object.values(c.nodes).map((node) => node.status().openInstances)).toEqual([0, 0, 0, 0]);
    expect(await c.sim.settle(c.nodes.n0.initiate("x"), d)).toMatchObject({ value: "x" });
  });

  test("a node that loses every timer in mid-run ends the run and beats again", async () => {
    const { c, faults } = await corruptible();
    const stop = c.sim.intercept(({ to, message }) => (to === "n0" && message.type === "verdict" ? "drop" : undefined));
    const call = c.nodes.n0.initiate("x").catch((error) => error);
    await c.sim.run(35);
    for (const { name, cancel } of faults.timers) if (name === "n0") cancel();
    expect(await c.sim.settle(call)).toMatchObject({ code: "UNDECIDED" });
    stop();
    await c.sim.run(c.nodes.n0.timing.decisionMs);
    expect(c.nodes.n0.status()).toMatchObject({ ready: true, openInstances: 0 });
    expect(await c.attempt("n0", "y")).toMatchObject({ value: "y" });
  });
});
