import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { claimPorts } from "./ports.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const BIN = join(ROOT, "packages/kv/bin/nic-kv.js");

/** @typedef {Awaited<ReturnType<typeof createSandbox>>} Sandbox */
/** @typedef {ReturnType<Sandbox["start"]>} Running */

/** An `environment` for `launch` that hides the variables from which a program would take settings. */
export function withoutVariables(prefix) {
  const names = Object.keys(process.env).filter((name) => name.startsWith(prefix));
  return Object.fromEntries(names.map((name) => [name, undefined]));
}

/**
 * A directory, a block of ports and the processes of one test or script. Neither `close` nor the exit of this process
 * leaves any of them behind. With `ownGroups`, each process leads a process group, as under a shell, so that it can be
 * signalled together with its children. Without, it stays in this process's group, and ends when that group is killed.
 */
export async function createSandbox({ name = "test", portCount = undefined, ownGroups = true } = {}) {
  const ports = await claimPorts(portCount);
  const directory = mkdtempSync(join(tmpdir(), `nic-${name}-`));
  const live = new Map();
  let isClosed = false;

  function launch(command, args, cwd = ROOT, environment = {}) {
    if (isClosed) throw new Error("The sandbox is closed.");
    const env = { ...process.env, TMPDIR: directory, ...environment };
    const child = spawn(command, args, { cwd, detached: ownGroups, env });
    const [out, err] = [[], []];
    child.stdout.on("data", (chunk) => out.push(chunk));
    child.stderr.on("data", (chunk) => err.push(chunk));
    child.on("error", (error) => err.push(Buffer.from(error.message)));
    const output = () => {
      const bytes = Buffer.concat(out);
      return { bytes, stdout: String(bytes), stderr: String(Buffer.concat(err)) };
    };
    const done = new Promise((resolve) => {
      child.on("close", (status) => {
        live.delete(child);
        resolve({ status, ...output() });
      });
    });
    live.set(child, done);
    return {
      pid: child.pid,
      child,
      done,
      output,
      running: () => live.has(child),
      kill: (signal) => child.kill(signal),
      type: (line) => child.stdin.write(`${line}\n`),
      endInput: () => child.stdin.end(),
    };
  }

  function killAll() {
    for (const { pid } of live.keys()) {
      try {
        process.kill(ownGroups ? -pid : pid, "SIGKILL");
      } catch {
        // It has ended, and we have yet to hear of it.
      }
    }
  }

  function abandon() {
    killAll();
    rmSync(directory, { recursive: true, force: true, maxRetries: 5 });
  }
  process.once("exit", abandon);

  const start = (...args) => launch(process.execPath, [BIN, ...args.map(String)]);
  return {
    directory,
    path: (...parts) => join(directory, ...parts),
    port: (i) => ports.first + i,
    launch,
    /** Starts the built `nic-kv`. */
    start,
    run: (...args) => start(...args).done,
    /** Starts a program that can import every package, as it is built. */
    evaluate: (source) => launch(process.execPath, ["--input-type=module", "-e", source], ROOT),
    shell: (line) => launch("sh", ["-c", `exec ${line}`]),
    async close() {
      isClosed = true;
      killAll();
      await Promise.all(live.values());
      await ports.release();
      process.off("exit", abandon);
      abandon();
    },
  };
}

/** Gives `use` a sandbox as scripts want it, and closes it afterwards. */
export async function withSandbox(options, use) {
  const box = await createSandbox({ ownGroups: false, ...options });
  try {
    return await use(box);
  } finally {
    await box.close();
  }
}
