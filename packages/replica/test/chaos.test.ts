import { env } from "node:process";
import { describe, expect, test } from "vitest";
import { chaos } from "../../../test/harness/replica/chaos.js";

/** `REPLICA_SEEDS=1000` runs that many seeds for each size. */
const seedsFor = (usual) => Array.from({ length: Number(env.REPLICA_SEEDS ?? usual) }, (_, seed) => seed);

describe.each([false, true])("fastPath: %s", (fastPath) => {
  test.each([
    ...seedsFor(6).map((seed) => [1, seed]),
    ...seedsFor(24).map((seed) => [4, seed]),
    ...seedsFor(3).map((seed) => [7, 4 * seed]),
  ])("S1-S3 and S5-S8 hold for %i members under the faults of seed %i", async (n, seed) => {
    const { blocks } = await chaos(seed, n, fastPath);
    expect(blocks).toBeGreaterThanOrEqual(4);
  });
});
