// What slow and faulty members can take from the fast path, in virtual time.
import { describe, expect, test } from "vitest";
import { Cluster, D } from "../../../test/harness/replica/cluster.js";
import { fastCluster } from "../../../test/harness/replica/fast-cluster.js";
import { BEHAVIOURS, ratesUnder } from "../../../test/harness/replica/slow-members.js";

/** For each faulty proposer. The promise is 150 d. */
const SETTLE_D = { dissenting: 90, "ever later": 40, equivocating: 2, flooding: 2, censoring: 4, starving: 2 };

describe.each([4, 7])(
  "with f faulty members of %i, the slowest of the others keeps half of its calm rate",
  (members) => {
    const cases = Object.keys(BEHAVIOURS).flatMap((name) => [true, false].map((proposing) => [name, proposing]));

    test.each(cases)("%s (as proposers: %s)", async (name, proposing) => {
      const settleD = proposing || name === "ever later" ? (SETTLE_D[name] ?? 15) : 0;
      const { share, failures } = await ratesUnder(BEHAVIOURS[name], { members, proposing, settleD });
      expect(failures).toEqual([]);
      expect(share).toBeGreaterThanOrEqual(0.5);
    });
  },
);

test.each([4, 7])("with 50 ms between %i regions, a write takes three message delays and a sync", async (members) => {
  const c = await Cluster.ready({ members, delayMs: 50, syncDelayMs: 1, replica: { fastPath: true } });
  await c.write("n0");
  for (const pauseMs of [0, 0, 30 * D]) {
    for (const name of c.sim.members) {
      const began = c.sim.now;
      await c.write(name);
      expect(c.sim.now - began).toBeLessThanOrEqual(160);
      await c.sim.run(pauseMs);
    }
  }
  expect(c.status("n1")).toMatchObject({ proposer: "n0", lastReplacement: null });
  await c.verify();
});

test("on very fast links, a member whose prepare comes just inside the wait for it leaves half of the rate", async () => {
  const c = await fastCluster({ faulty: ["n3"], delayMs: 0.15, syncDelayMs: 0.15 });
  const timeOfWrites = async () => {
    const began = c.sim.now;
    for (let i = 0; i < 40; i++) await c.write("n1");
    return c.sim.now - began;
  };
  const calmMs = await timeOfWrites();
  c.on("log", ({ type }, { from }) => from === "n3" && type === "vote" && { delayMs: 1.9 });
  expect(await timeOfWrites()).toBeLessThan(2 * calmMs);
});

test("a proposer that stays just inside the timeout costs each write that timeout, and no more", async () => {
  const c = await Cluster.ready({ faulty: ["n0"], delayMs: 1, syncDelayMs: 1, replica: { fastPath: true } });
  await c.write("n1");
  await c.sim.run(5 * D);
  let delayMs = 0;
  c.on("log", ({ type }, { from }) => from === "n0" && type === "proposal" && { delayMs });
  const times = [];
  // F10's trap: a timeout that followed the proposer's pace would never end this.
  for (; c.status("n1").proposer === "n0" && delayMs < 2 * D; delayMs += 2) {
    const began = c.sim.now;
    await c.write("n1");
    times.push(c.sim.now - began);
  }
  expect(c.status("n1")).toMatchObject({ proposer: "n1", lastReplacement: { proposer: "n0" } });
  expect(Math.max(...times.slice(0, -3))).toBeGreaterThan(0.25 * D);
  expect(Math.max(...times)).toBeLessThan(0.5 * D);
  await c.verify();
});
