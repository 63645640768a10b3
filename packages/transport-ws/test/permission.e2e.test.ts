import { spawn } from "node:child_process";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { DENO, DENO_ENVIRONMENT } from "../../../test/harness/deno.mjs";
import { planCluster, until } from "./cluster.js";

test("on Deno, a permission for a member's host name and port is enough to dial it", async () => {
  const plan = await planCluster(["a", "b"]);
  const addresses = [`localhost:${plan.relays.a.port}`, undefined];
  const members = plan.members.map((member, i) => ({ ...member, address: addresses[i] }));
  const a = await plan.start("a", { members });

  const child = spawn(DENO, ["run", "--no-prompt", "--ignore-env", `--allow-net=${addresses[0]}`, "-"], {
    cwd: fileURLToPath(new URL("..", import.meta.url)),
    env: { ...process.env, ...DENO_ENVIRONMENT },
    stdio: ["pipe", "ignore", "inherit"],
  });
  onTestFinished(() => void child.kill("SIGKILL"));
  const options = JSON.stringify({ cluster: "test", members, identity: plan.identities.b });
  child.stdin.end(`import { createMesh } from "./dist/index.js"; await createMesh(${options});`);
  await until(() => a.hints.length > 0 || child.exitCode !== null);
  expect(a.hints).toEqual(["up b"]);
});
