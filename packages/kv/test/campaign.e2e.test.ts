import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { ROOT } from "../../../test/harness/sandbox.js";

test("the store's campaign runs on the built packages, and says what its seeds met", () => {
  const args = ["scripts/sim.mjs", "--store", "--seeds", "1", "--jobs", "1"];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, {
    cwd: ROOT,
    encoding: "utf8",
    timeout: 100_000,
  });
  expect(status, stdout + stderr).toBe(0);
  expect(stdout).toMatch(/answered calls\D+[1-9].*1 passed, 0 failed/s);
});
