// A fresh data directory for each test, and ways to use it from here and from other processes.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { env, execPath } from "node:process";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { openLmdbStorage } from "@nic/replica/lmdb";
import { beforeEach, onTestFinished } from "vitest";
import { DENO, DENO_ENVIRONMENT } from "../../../../test/harness/deno.mjs";

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const bytes = (...values) => Uint8Array.of(...values);
export let directory;

export function useDirectories() {
  beforeEach(() => {
    const parent = mkdtempSync(join(tmpdir(), "nic-replica-"));
    directory = join(parent, "new", "data.d");
    return () => rmSync(parent, { recursive: true });
  });
}

export async function open() {
  const storage = await openLmdbStorage(directory);
  onTestFinished(() => storage.close());
  return storage;
}

/** Whether a shell command succeeds here. */
export const works = (line) => spawnSync("sh", ["-c", line]).status === 0;

/**
 * Runs `script` in another process, which has `openLmdbStorage`, `fs` and `directory`. `setUp` is a shell command that
 * comes first, and `under` a command that starts the shell.
 */
export function program(script, { setUp = ":", under = [], deno = false } = {}) {
  const source = `
    import fs from "node:fs";
    import { openLmdbStorage } from "@nic/replica/lmdb";
    const directory = ${JSON.stringify(directory)};
    ${script}`;
  const runtime = deno ? [DENO, "eval", source] : [execPath, "--input-type=module", "-e", source];
  const [command, ...args] = [...under, "sh", "-c", `${setUp}; exec "$@"`, "sh", ...runtime];
  const child = spawn(command, args, {
    cwd: root,
    env: { ...env, ...DENO_ENVIRONMENT },
    stdio: ["ignore", "pipe", "pipe"],
  });
  onTestFinished(() => void child.kill("SIGKILL"));
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const line = async () => (await lines.next()).value;
  return { child, exited: once(child, "exit"), line, stderr: text(child.stderr) };
}

/** Like `program`, with `storage` open. */
export function elsewhere(body, options) {
  return program(`const storage = await openLmdbStorage(directory); ${body}`, options);
}

/** Script that passes each call of these functions of `node:fs`, its promises and its handles to `around(name, call, args)`. */
export const intercepting = (around) => `
  const around = ${around};
  const handle = await fs.promises.open(process.execPath);
  await handle.close();
  const synchronous = ["openSync", "appendFileSync", "writeFileSync", "fsyncSync", "rmSync", "chmodSync", "statSync"];
  for (const [owner, names] of [
    [fs, synchronous],
    [fs.promises, ["open", "rm"]],
    [Object.getPrototypeOf(handle), ["write", "sync"]],
  ]) {
    for (const name of names) {
      const real = owner[name];
      owner[name] = function (...args) { return around(name, () => real.apply(this, args), args); };
    }
  }
  (await import("node:module")).syncBuiltinESMExports();`;
