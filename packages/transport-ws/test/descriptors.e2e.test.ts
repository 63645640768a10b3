import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { describe, expect, onTestFinished, test } from "vitest";
import { DENO, DENO_ENVIRONMENT } from "../../../test/harness/deno.mjs";
import { planCluster, until } from "./cluster.js";

const PROGRAM = fileURLToPath(new URL("descriptors-program.mjs", import.meta.url));

describe.skipIf(process.platform === "win32").each([
  ["Node", [process.execPath]],
  ["Deno", [DENO, "run", "--allow-all"]],
])("on %s, a mesh that is out of descriptors keeps running", (_, runtime) => {
  test.each([
    ["takes a call", "b", "own"],
    ["takes a call on a shared server", "b", "shared"],
    ["makes a call", "a", "own"],
  ])("and %s once it has some", async (_, caller, server) => {
    const plan = await planCluster(["a", "b"]);
    const members = plan.members.map((member) => (member.name === caller ? { ...member, address: undefined } : member));
    const options = { cluster: "test", members, identity: plan.identities.a };
    const command = ["-c", 'ulimit -n 128 && exec "$@"', "sh", ...runtime, PROGRAM, JSON.stringify(options), server];
    const env = { ...process.env, ...DENO_ENVIRONMENT };
    const child = spawn("sh", command, { env, stdio: ["pipe", "pipe", "inherit"] });
    onTestFinished(() => void child.kill("SIGKILL"));
    const ended = once(child, "close");
    const lines = [];
    createInterface({ input: child.stdout }).on("line", (line) => lines.push(line));
    const { port, failure } = JSON.parse(await until(() => lines[0]));
    expect(failure).toMatch(/EMFILE|Too many open files/);

    plan.relays.a.target = port;
    const starved = caller === "b" ? await plan.start("b", { members }) : undefined;
    if (starved) await until(() => plan.relays.a.calls > 0).then(() => sleep(300));
    else await until(() => lines.slice(1).some((problem) => problem.includes("EMFILE")));
    expect([child.exitCode, starved?.hints ?? []]).toEqual([null, []]);
    child.stdin.write("free\n");
    const b = starved ?? (await plan.start("b", { members }));
    await until(() => b.hints.includes("up a"));
    b.mesh.send("a", "echo");
    await until(() => b.heard.length > 0);
    child.stdin.end();
    expect([b.heard, (await ended)[0]]).toEqual([[["a", "echo"]], 0]);
  });
});
