import { quorumsOf } from "@nic/core";
import { expect, test } from "vitest";
import { Cluster, D, failureOf } from "../../../test/harness/replica/cluster.js";
import { dissent } from "../../../test/harness/replica/dissent.js";

/** The faulty members are the first kings. */
async function slowedCluster(members, replica = {}) {
  const faulty = Array.from({ length: quorumsOf(members).f }, (_, i) => `n${i}`);
  const c = await Cluster.ready({ members, faulty, delayMs: 1, replica });
  dissent(c.sim, faulty, D);
  return c;
}

test.each([4, 7, 10])("with default options, calls outlast the slowest runs that we know of (n = %i)", async (n) => {
  const c = await slowedCluster(n);
  const [first, second] = c.correct;
  const began = c.sim.now;
  await c.write(first);
  const blockMs = c.sim.now - began;
  expect(blockMs).toBeGreaterThan(50 * D);

  // These come just after the next run has taken its batches, and so wait for two blocks.
  const offered = c.record("node");
  const early = c.submit(first);
  await c.sim.runUntil(() =>
    offered.some(({ stage, round, from }) => stage === "main" && round === 1 && from === second),
  );
  await c.sim.settle(Promise.all([early, c.submit(second), c.read(second)]));
  expect(c.status(second).height).toBe(3);
  await c.verify();
});

test("a deadline that is given is kept, however slow the run", async () => {
  const c = await slowedCluster(4, { deadlineMs: 30 * D });
  const began = c.sim.now;
  expect(await failureOf(c.sim, c.submit("n1"))).toHaveProperty("code");
  expect((c.sim.now - began) / D).toBeCloseTo(30.5, -0.3);
});

test("a member that keeps gates open for ever puts the default deadline off only so far", async () => {
  const c = await slowedCluster(4);
  // Its label reaches everybody, and is declined as slowly as can be. No correct member's label is echoed.
  let sequence = 0;
  c.on("node", ({ type, row }, { from, to }) => {
    if (type === "beacon" && from === "n0") {
      const label = { initiator: 0, tick: row[0], sequence: Math.floor(sequence++ / 3), subject: [9, 9], merge: true };
      c.sim.inject({ from, to, message: ["node", { type: "init", label }], delayMs: 2 });
    }
    return type === "init" ? "drop" : undefined;
  });
  c.drop(({ type }) => type === "status");
  const began = c.sim.now;
  expect(await failureOf(c.sim, c.submit("n1"))).toMatchObject({ code: "UNAVAILABLE" });
  expect((c.sim.now - began) / D).toBeGreaterThan(150);
  expect((c.sim.now - began) / D).toBeLessThan(320);
});

test("burst bounds how many blocks a member initiates", async () => {
  const c = await Cluster.ready({ delayMs: 1, replica: { burst: 2 } });
  const began = c.sim.now;
  for (let i = 0; i < 10; i++) await c.write("n0");
  expect((c.sim.now - began) / D).toBeGreaterThan(8);
  await c.verify();
});
