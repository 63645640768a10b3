import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { claimPorts } from "./ports.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const BIN = join(ROOT, "packages/kv/bin/nic-kv.js");

export type Sandbox = Awaited<ReturnType<typeof createSandbox>>;
export type Running = ReturnType<Sandbox["start"]>;

/** A directory, a block of ports and the processes of one test. `close` leaves none of them behind. */
export async function createSandbox() {
  const directory = mkdtempSync(join(tmpdir(), "nic-test-"));
  const ports = await claimPorts();
  const live = new Map<number, Promise<unknown>>();

  function launch(command: string, args: string[], cwd = ROOT, environment: NodeJS.ProcessEnv = {}) {
    const env = { ...process.env, TMPDIR: directory, ...environment };
    // Each leads its own process group, as under a shell, so that a test can signal it together with its children.
    const child = spawn(command, args, { cwd, detached: true, env });
    const pid = child.pid as number;
    const [out, err]: Buffer[][] = [[], []];
    child.stdout.on("data", (chunk) => out.push(chunk));
    child.stderr.on("data", (chunk) => err.push(chunk));
    const output = () => ({
      bytes: Buffer.concat(out),
      stdout: String(Buffer.concat(out)),
      stderr: String(Buffer.concat(err)),
    });
    const done = new Promise<{ status: number | null } & ReturnType<typeof output>>((resolve) => {
      child.on("close", (status) => {
        live.delete(pid);
        resolve({ status, ...output() });
      });
    });
    live.set(pid, done);
    return {
      pid,
      done,
      output,
      running: () => live.has(pid),
      kill: (signal: NodeJS.Signals) => child.kill(signal),
      type: (line: string) => child.stdin.write(`${line}\n`),
      endInput: () => child.stdin.end(),
    };
  }

  const start = (...args: (string | number)[]) => launch(process.execPath, [BIN, ...args.map(String)]);
  return {
    directory,
    path: (...parts: string[]) => join(directory, ...parts),
    port: (i: number) => ports.first + i,
    launch,
    /** Starts the built `nic-kv`. */
    start,
    run: (...args: (string | number)[]) => start(...args).done,
    /** Starts a program that can import every package, as it is built. */
    evaluate: (source: string) => launch(process.execPath, ["--input-type=module", "-e", source], ROOT),
    shell: (line: string) => launch("sh", ["-c", `exec ${line}`]),
    async close() {
      const ending = [...live.values()];
      for (const pid of live.keys()) {
        try {
          process.kill(-pid, "SIGKILL");
        } catch {
          // It has ended, and we have yet to hear of it.
        }
      }
      await Promise.all(ending);
      await ports.release();
      rmSync(directory, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}
