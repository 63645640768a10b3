// The rehearsal itself needs root and asserts on real time, so only its refusals are tested with the rest.
import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { ROOT } from "./harness/sandbox.js";

/** With no tool in reach, the script cannot make anything, whoever runs it. */
const run = (script: string, ...args: string[]) =>
  spawnSync(process.execPath, [`scripts/deploy/${script}`, ...args], {
    cwd: ROOT,
    env: { PATH: "/nowhere" },
    encoding: "utf8",
  });

test("where it cannot make namespaces, the rehearsal skips and says why", () => {
  const { status, stdout } = run("run.mjs");
  expect(stdout).toMatch(
    /^Skipped the rehearsal of docs\/operating\/deploying.md: .*(only on Linux|only root|iproute2).*\n$/,
  );
  expect(status).toBe(0);
});

test("a cut has a bounded length", () => {
  expect(run("run.mjs", "--cut-seconds", "301")).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("1 to 300"),
  });
});

test("it does not run outside its own namespaces", () => {
  expect(run("rehearse.mjs", "1")).toMatchObject({ status: 1, stderr: expect.stringContaining("npm run test:deploy") });
});
