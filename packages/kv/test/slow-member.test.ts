import { expect, test } from "vitest";
import { dissent } from "../../../test/harness/replica/dissent.js";
import { put } from "./support/machine-driver.js";
import { connectTo } from "./support/sessions.js";
import { simulate } from "./support/simulated-cluster.js";

const D = 200;

test("a new cluster takes its first write although one member makes every run as slow as it can", async () => {
  const world = await simulate();
  dissent(world.sim, ["n0"], D);
  expect(await world.write("n1", put("k", "v"))).toEqual({ kind: "changed", revision: 1 });
});

test("under that member the client's default timeout lasts, and one that was given does not", async () => {
  const world = await simulate();
  const { sim } = world;
  await world.write("n1", put("first", "v"));
  dissent(sim, ["n0"], D);
  const [patient, strict] = [undefined, 15_000].map((timeoutMs) => connectTo(world, { timeoutMs }).client);

  // The writes miss the batches of this run, and so wait for two blocks.
  const earlier = world.members.n1.store.write(put("earlier", "v"));
  let offered = false;
  sim.intercept(({ message: [, { stage, round }] }) => {
    offered ||= stage === "main" && round === 2;
  });
  await sim.runUntil(() => offered);
  const began = sim.now;
  const [written, refused] = await sim.settle(
    Promise.allSettled([patient.put("a", "v"), strict.put("b", "v"), earlier]),
  );
  expect(written).toMatchObject({ status: "fulfilled" });
  expect(refused).toMatchObject({ reason: { code: "outcome-unknown" } });
  expect(sim.now - began).toBeGreaterThan(15_000);
});

test("without a quorum the client's default timeout is not drawn out", async () => {
  const world = await simulate();
  await world.write("n1", put("first", "v"));
  world.crash("n2", "n3");
  const began = world.sim.now;
  const { client } = connectTo(world, { timeoutMs: undefined });
  await expect(world.sim.settle(client.put("k", "v"))).rejects.toMatchObject({ code: "unavailable" });
  expect(world.sim.now - began).toBeLessThan(15_100);
});
