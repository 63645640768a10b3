// The tests that start no cluster of processes, without their slowest files. A new file counts as quick until it is listed.
import { existsSync } from "node:fs";
import { defineConfig } from "vitest/config";
import base from "../vitest.config.js";
import { ROOT } from "./harness/sandbox.js";

const SLOW = [
  "packages/core/test/attacks.test.ts",
  "packages/core/test/campaign.test.ts",
  "packages/core/test/limits.test.ts",
  "packages/core/test/randomized.test.ts",
  "packages/kv/test/backup.test.ts",
  "packages/kv/test/budget.test.ts",
  "packages/kv/test/campaign.test.ts",
  "packages/kv/test/conditions.test.ts",
  "packages/kv/test/contract.test.ts",
  "packages/kv/test/following.test.ts",
  "packages/kv/test/http.test.ts",
  "packages/kv/test/joining.test.ts",
  "packages/kv/test/locks.test.ts",
  "packages/kv/test/odd-requests.test.ts",
  "packages/kv/test/open-kv.test.ts",
  "packages/kv/test/pace.test.ts",
  "packages/kv/test/verified.test.ts",
  "packages/replica/test/catch-up.test.ts",
  "packages/replica/test/changing-chaos.test.ts",
  "packages/replica/test/input.test.ts",
  "packages/replica/test/membership-recovery.test.ts",
  "packages/replica/test/repair.test.ts",
  "packages/replica/test/shortcuts.test.ts",
  "packages/replica/test/snapshots.test.ts",
  "packages/sim/test/check-machine.test.ts",
  "packages/transport-ws/test/contract.test.ts",
];

const gone = SLOW.filter((file) => !existsSync(new URL(`../${file}`, import.meta.url)));
if (gone.length > 0) throw new Error(`These slow tests no longer exist: ${gone.join(", ")}`);

const { projects, ...shared } = base.test;
const unit = projects.find(({ test }) => test.name === "unit").test;

export default defineConfig({
  ...base,
  root: ROOT,
  test: { ...shared, ...unit, exclude: [...unit.exclude, ...SLOW] },
});
