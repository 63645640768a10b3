import { expect, test } from "vitest";
import { dissent } from "../../../test/harness/replica/dissent.js";
import { put } from "./support/machine-driver.js";
import { connectTo } from "./support/sessions.js";
import { simulate } from "./support/simulated-cluster.js";

const D = 200;

test("a new cluster takes its first write although one member makes every run as slow as it can", async () => {
  const testCluster = await simulate();
  dissent(testCluster.sim, ["n0"], D);
  expect(await testCluster.write("n1", put("k", "v"))).toEqual({ kind: "changed", revision: 1 });
});

test("under that member the client's default timeout lasts, and one that was given does not", async () => {
  const testCluster = await simulate();
  const { sim } = testCluster;
  await testCluster.write("n1", put("first", "v"));
  dissent(sim, ["n0"], D);
  const [patient, strict] = [undefined, 15_000].map((timeoutMs) => connectTo(testCluster, { timeoutMs }).client);

  // The writes miss the batches of this run, and so wait for two blocks.
  const earlier = testCluster.members.n1.store.write(put("earlier", "v"));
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
  const testCluster = await simulate();
  await testCluster.write("n1", put("first", "v"));
  testCluster.crash("n2", "n3");
  const began = testCluster.sim.now;
  const { client } = connectTo(testCluster, { timeoutMs: undefined });
  await expect(testCluster.sim.settle(client.put("k", "v"))).rejects.toMatchObject({ code: "unavailable" });
  expect(testCluster.sim.now - began).toBeLessThan(15_100);
});
