import { env } from "node:process";
import { describe, expect, test } from "vitest";
import { changingChaos } from "../../../test/harness/replica/changing-chaos.js";

/** `REPLICA_SEEDS=1000` runs that many seeds for each size, from `REPLICA_FIRST_SEED` on. */
const seedsFor = (...usual) =>
  env.REPLICA_SEEDS === undefined
    ? usual
    : Array.from({ length: Number(env.REPLICA_SEEDS) }, (_, i) => Number(env.REPLICA_FIRST_SEED ?? 0) + i);

describe.each([false, true])("fastPath: %s", (fastPath) => {
  test.each([...seedsFor(1).map((seed) => [1, seed]), ...seedsFor(1, 4).map((seed) => [4, seed])])(
    "S1-S3 and S5-S9 hold while %i founders' cluster changes under the faults of seed %i",
    async (founders, seed) => {
      const { epochs } = await changingChaos(seed, founders, fastPath);
      expect(epochs).toBeGreaterThanOrEqual(1);
    },
  );
});
