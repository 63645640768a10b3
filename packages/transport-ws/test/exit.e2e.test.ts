import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test } from "vitest";

test("a process ends by itself once its meshes are closed", async () => {
  const program = fileURLToPath(new URL("exit-program.mjs", import.meta.url));
  const runtimeArguments = "Deno" in globalThis ? ["run", "--allow-net", "--allow-env", "--allow-read"] : [];
  const child = spawn(process.execPath, [...runtimeArguments, program], { stdio: ["ignore", "pipe", "inherit"] });
  onTestFinished(() => void child.kill("SIGKILL"));
  let output = "";
  child.stdout.on("data", (chunk) => {
    output += chunk;
  });
  const [status] = await once(child, "close");
  expect([status, output]).toEqual([0, "closed\n"]);
});
