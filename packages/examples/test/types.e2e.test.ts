import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../../../test/harness/sandbox.js";

test("the built declarations accept the right programs in types/, and refuse each line that is marked wrong", () => {
  const compiler = join(ROOT, "node_modules/typescript/bin/tsc");
  const options = ["-p", "packages/examples/test/types", "--listFiles"];
  const { status, stdout } = spawnSync(compiler, options, { cwd: ROOT, encoding: "utf8" });
  expect(stdout.split("\n").filter((line) => line.includes("error TS"))).toEqual([]);
  expect(status).toBe(0);
  for (const file of ["types/machine.ts", "types/protocols.ts", "dist/machine/api.d.ts"])
    expect(stdout).toContain(file);
});
