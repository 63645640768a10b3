import { ChildProcess } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { until } from "../../../test/harness/until.js";
import { runChild } from "../src/cli/child-process.js";

const isLinux = process.platform === "linux";

/** Runs a script that has set itself up by the time that it is told to stop, and gives its status. */
async function stopped(setUp: string, killAfterMs: number) {
  const directory = mkdtempSync(join(tmpdir(), "nic-test-"));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  const stopping = new AbortController();
  const options = { variables: { READY: join(directory, "ready") }, stop: stopping.signal, killAfterMs };
  const status = runChild("sh", ["-c", `${setUp}; : > "$READY"; exec sleep 20`], options);
  await until("it is ready", () => existsSync(options.variables.READY));
  stopping.abort();
  return status;
}

test("a command that is stopped gets SIGTERM, and nothing waits out the time to SIGKILL", async () => {
  expect(await stopped("true", 3_600_000)).toBe(143);
});

test("a command that ignores SIGTERM is killed", async () => {
  expect(await stopped('trap "" TERM', 50)).toBe(137);
});

test("with no time to stop, a command gets only SIGKILL", async () => {
  expect(await stopped("true", 0)).toBe(137);
});

/** The processes that start from now on. `onStart` sees them before the code that started the latest goes on. */
function recordStarts(onStart = () => {}) {
  const started = [];
  const { spawn } = ChildProcess.prototype;
  const spy = vi.spyOn(ChildProcess.prototype, "spawn").mockImplementation(function (options) {
    const result = spawn.call(this, options);
    started.push(this);
    onStart(started);
    return result;
  });
  onTestFinished(() => spy.mockRestore());
  return started;
}

const neverStopped = { variables: {}, stop: new AbortController().signal, killAfterMs: 0 };
/** All that a watchdog sees of its holder's death. */
const die = ([watchdog]) => watchdog.stdin.destroy();

test("a command is killed if its holder dies later, whatever its variables", async () => {
  const started = recordStarts();
  const status = runChild("env", ["-i", "sleep", "20"], neverStopped);
  await until("the command runs", () => !isLinux || readFileSync(`/proc/${started[1].pid}/comm`, "utf8") === "sleep\n");
  die(started);
  expect(await status).toBe(137);
});

test.runIf(isLinux)("a command is killed if its holder dies while starting it, and no other is", async () => {
  const stopping = new AbortController();
  const other = runChild("sleep", ["60"], { variables: {}, stop: stopping.signal, killAfterMs: 60_000 });
  onTestFinished(() => stopping.abort());
  const started = recordStarts((all) => all.length === 2 && die(all));
  const status = runChild("sleep", ["20"], neverStopped);
  await once(started[0], "exit");
  stopping.abort();
  expect([await status, await other]).toEqual([137, 143]);
});

test.each([
  ["has ended", "true", []],
  ["does not exist", "./absent", []],
  ["is refused by Node", "true", ["\0"]],
])("the watchdog leaves when the command %s", async (_, file, args) => {
  const started = recordStarts();
  const run = runChild(file, args, neverStopped).catch(() => {});
  expect(await once(started[0], "exit")).toEqual([0, null]);
  await run;
});
