import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { until } from "../../../test/harness/until.js";
import { runChild } from "../src/cli/child-process.js";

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
