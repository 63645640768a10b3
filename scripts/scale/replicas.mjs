import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

export const BIN = fileURLToPath(new URL("../../packages/examples/bin/nic-kv.js", import.meta.url));
export const ALL = [0, 1, 2, 3];
const MIB = 2 ** 20;
const PATIENCE_MS = 15 * 60_000;

/** Four replicas with default settings, on eight ports of loopback from `port` on. */
export class Replicas {
  directory = mkdtempSync(join(tmpdir(), "nic-scale-"));
  #children = [];
  /** Each one's most memory of its own since the last `peakMiB`. The pages of the mapped file are the system's to drop. */
  #peaks = ALL.map(() => 0);
  #sampler = setInterval(() => this.#sample(), 100);

  constructor(port) {
    this.endpoints = ALL.map((i) => `http://127.0.0.1:${port + i}`);
    const members = ALL.flatMap((i) => ["--member", `r${i}=127.0.0.1:${port + 4 + i}`]);
    execFileSync(process.execPath, [BIN, "init", "--dir", this.directory, ...members]);
  }

  /** Starts them, and waits until they are ready. */
  async start(...which) {
    for (const i of which) {
      const files = ["--cluster", "cluster.json", "--key", `r${i}.key`, "--data", `r${i}`];
      const args = [BIN, "serve", ...files, "--http", new URL(this.endpoints[i]).host];
      this.#children[i] = spawn(process.execPath, args, { cwd: this.directory, stdio: "ignore" });
    }
    for (const i of which) await this.until(i, ({ ready }) => ready);
  }

  async until(i, holds) {
    for (const began = performance.now(); performance.now() - began < PATIENCE_MS; await sleep(100)) {
      if (this.#children[i].exitCode !== null) throw new Error(`r${i} has ended. Is one of its ports in use?`);
      const status = await fetch(`${this.endpoints[i]}/v1/status`).then(
        (response) => response.ok && response.json(),
        () => undefined,
      );
      if (status && holds(status)) return status;
    }
    throw new Error(`Gave up waiting for r${i}.`);
  }

  async kill(i) {
    const child = this.#children[i];
    this.#children[i] = undefined;
    child.kill("SIGKILL");
    await once(child, "exit");
  }

  wipe(i) {
    rmSync(join(this.directory, `r${i}`), { recursive: true });
  }

  diskMiB(i) {
    return Math.round(statSync(join(this.directory, `r${i}`, "data.mdb")).size / MIB);
  }

  peakMiB() {
    const peak = Math.max(...this.#peaks);
    this.#peaks.fill(0);
    return Math.round(peak / MIB);
  }

  close() {
    clearInterval(this.#sampler);
    for (const child of this.#children) child?.kill("SIGKILL");
    rmSync(this.directory, { recursive: true, force: true, maxRetries: 5 });
  }

  #sample() {
    for (const [i, child] of this.#children.entries()) {
      if (child?.exitCode !== null || child.signalCode !== null) continue;
      const [, kib = 0] = /RssAnon:\s+(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, "utf8")) ?? [];
      this.#peaks[i] = Math.max(this.#peaks[i], kib * 1024);
    }
  }
}
