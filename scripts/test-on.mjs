// Runs tests inside other runtimes than the one at hand.
// Usage: node scripts/test-on.mjs deno          the tests of the core and the mesh
//        node scripts/test-on.mjs node@22 ...   every test of `npm test` and `test:long`, on that npm package of Node
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { DENO, DENO_ENVIRONMENT } from "../test/harness/deno.mjs";

const VITEST = ["node_modules/vitest/vitest.mjs", "run"];
const runtimes = process.argv.slice(2);
if (runtimes.length === 0 || !runtimes.every((runtime) => /^(deno|node@\d+)$/.test(runtime))) {
  console.error("Name one or more runtimes: deno, or node@MAJOR.");
  process.exit(2);
}

function passesOn(runtime) {
  console.log(`Testing on ${runtime}.`);
  const [command, ...args] =
    runtime === "deno"
      ? [DENO, "run", "--allow-all", ...VITEST, "--project=unit", "packages/core/", "packages/transport-ws/"]
      : ["npm", "exec", "--yes", `--package=${runtime}`, "--", "node", ...VITEST];
  const { status, error } = spawnSync(command, args, {
    cwd: fileURLToPath(new URL("..", import.meta.url)),
    env: { ...process.env, ...DENO_ENVIRONMENT, NIC_TEST_RUNTIME: runtime },
    stdio: "inherit",
    shell: command === "npm" && process.platform === "win32",
  });
  if (error) console.error(`could not run ${command}: ${error.message}`);
  return status === 0;
}

const failed = runtimes.filter((runtime) => !passesOn(runtime));
if (failed.length > 0) console.error(`Tests failed on ${failed.join(" and ")}.`);
process.exitCode = failed.length > 0 ? 1 : 0;
