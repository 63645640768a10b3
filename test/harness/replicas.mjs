import { execFileSync } from "node:child_process";
import { readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { freePorts, Processes } from "./processes.mjs";

export const BIN = fileURLToPath(new URL("../../packages/kv/bin/nic-kv.js", import.meta.url));
const PATIENCE_MS = 15 * 60_000;

/** Processes of `nic-kv serve` on loopback, with default settings but for the flags of `init` that are given. */
export class Replicas extends Processes {
  /** Makes the cluster's files, and starts nothing. `runtime` is the command that runs a script. */
  static async create({ size = 4, init = [], runtime = [process.execPath] } = {}) {
    const replicas = new Replicas();
    const ports = await freePorts(2 * size);
    replicas.runtime = runtime;
    replicas.all = Array.from({ length: size }, (_, i) => i);
    replicas.endpoints = replicas.all.map((i) => `http://127.0.0.1:${ports[i]}`);
    const members = replicas.all.flatMap((i) => ["--member", `r${i}=127.0.0.1:${ports[size + i]}`]);
    execFileSync(process.execPath, [BIN, "init", "--dir", replicas.directory, ...members, ...init], { stdio: "pipe" });
    return replicas;
  }

  /** Starts them, and waits until they are ready. */
  async start(...which) {
    for (const i of which) this.launch(i, [BIN, "serve"]);
    for (const i of which) await this.until(i, ({ ready }) => ready);
  }

  /** Starts a script that takes the flags of `serve`. */
  launch(i, script) {
    const files = ["--cluster", "cluster.json", "--key", `r${i}.key`, "--data", `r${i}`];
    this.spawn(i, [...this.runtime, ...script, ...files, "--http", new URL(this.endpoints[i]).host]);
  }

  /** Resolves with the first status of replica `i` for which `holds` does. */
  until(i, holds) {
    const probe = async () => {
      const response = await fetch(`${this.endpoints[i]}/v1/status`);
      const status = await response.json();
      return response.ok && holds(status) && status;
    };
    return this.poll(i, probe, PATIENCE_MS);
  }

  file(name) {
    return readFileSync(join(this.directory, name), "utf8");
  }

  wipe(i) {
    rmSync(join(this.directory, `r${i}`), { recursive: true });
  }

  diskMiB(i) {
    return Math.round(statSync(join(this.directory, `r${i}`, "data.mdb")).size / 2 ** 20);
  }
}
