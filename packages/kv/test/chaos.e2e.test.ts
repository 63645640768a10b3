import { readdirSync, readFileSync } from "node:fs";
import { afterEach, beforeEach, expect, test } from "vitest";
import { createSandbox, type Sandbox } from "../../../test/harness/sandbox.js";
import { checkHistory } from "../../../test/harness/store-campaign/history.js";
import { until } from "../../../test/harness/until.js";

let box: Sandbox;
beforeEach(async () => {
  box = await createSandbox();
});
afterEach(() => box.close());

const chaos = (...args: string[]) => box.launch(process.execPath, ["scripts/chaos.mjs", ...args]);

/** The script leads a process group, which lasts as long as any of its replicas. */
function expectNothingLeft(pid: number) {
  expect(() => process.kill(-pid, 0)).toThrow("ESRCH");
  expect(readdirSync(box.directory).filter((name) => name.startsWith("nic-chaos-"))).toEqual([]);
}

test("real replicas that are killed, paused and partitioned leave a linearizable history", async () => {
  const run = chaos("--seed", "1", "--seconds", "6", "--history", box.path("history.json"));
  const { status, stdout, stderr } = await run.done;
  expect(status, stdout + stderr).toBe(0);
  expectNothingLeft(run.pid);

  const history = JSON.parse(readFileSync(box.path("history.json"), "utf8"));
  expect(new Set(history.faults.map(({ kind }) => kind))).toEqual(new Set(["kill", "pause", "partition"]));
  expect([history.complete, checkHistory(history)]).toEqual([true, []]);
  expect(history.operations.filter(({ outcome }) => outcome === "ok").length).toBeGreaterThan(20);
  history.operations.findLast(({ response }) => response?.kind === "page").response.items.pop();
  expect(checkHistory(history)).toMatchObject([{ rule: "linearizability" }]);
}, 400_000);

test("an interrupted run leaves no process and no directory", async () => {
  const run = chaos("--seconds", "20", "--members", "1", "--max-delay-ms", "50");
  await until("the faults have begun", () => run.output().stderr.includes("/20 s"));
  run.kill("SIGINT");
  expect((await run.done).status).toBe(130);
  expectNothingLeft(run.pid);
});

test("a bad option is refused before anything starts", async () => {
  const { status, stderr } = await chaos("--seconds", "0").done;
  expect([status, stderr]).toEqual([2, expect.stringContaining("--seconds takes a whole number from 1 to 3600")]);
});
