import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

/** Ports of loopback that were free a moment ago. They lie below those that the system gives to outgoing calls. */
export async function freePorts(count) {
  const ports = [];
  for (let port = 20_000 + (process.pid % 100) * 100; ports.length < count && port < 32_000; port++) {
    const server = createServer().listen(port, "127.0.0.1");
    if (!(await once(server, "listening").catch(() => false))) continue;
    ports.push(port);
    await once(server.close(), "close");
  }
  return ports;
}

/** The processes of one cluster and their directory. None outlives this process, unless that is killed outright. */
export class Processes {
  directory = mkdtempSync(join(tmpdir(), "nic-measure-"));
  children = [];

  constructor() {
    process.once("exit", this.#abandon);
  }

  spawn(i, [command, ...args], options = {}) {
    this.children[i] = spawn(command, args, { cwd: this.directory, stdio: "ignore", ...options });
    return this.children[i];
  }

  /** Asks until `probe` gives something. It may fail while process `i` starts. */
  async poll(i, probe, patienceMs) {
    for (const began = performance.now(); performance.now() - began < patienceMs; await sleep(100)) {
      if (this.children[i].exitCode !== null)
        throw new Error(`This has ended: ${this.children[i].spawnargs.join(" ")}`);
      const found = await probe().catch(() => undefined);
      if (found) return found;
    }
    throw new Error(`Gave up waiting for ${this.children[i].spawnargs.join(" ")}`);
  }

  async kill(i) {
    const child = this.children[i];
    this.children[i] = undefined;
    if (child?.kill("SIGKILL")) await once(child, "exit");
  }

  /** Each running process's memory in MiB: all that is resident, and its own, which leaves out mapped files. */
  memory() {
    return this.#read("status").map((text) => {
      const mib = (field) => Number(new RegExp(`${field}:\\s+(\\d+)`).exec(text)?.[1] ?? 0) / 1024;
      return { resident: mib("VmRSS"), own: mib("RssAnon") };
    });
  }

  /** The milliseconds of CPU that each running process has used, in steps of 10. */
  cpuMs() {
    return this.#read("stat").map((text) => {
      const [user, system] = text.slice(text.lastIndexOf(")")).split(" ").slice(12, 14);
      return 10 * (Number(user) + Number(system));
    });
  }

  async close() {
    await Promise.all(this.children.map((_, i) => this.kill(i)));
    process.off("exit", this.#abandon);
    this.#abandon();
  }

  #abandon = () => {
    for (const child of this.children) child?.kill("SIGKILL");
    rmSync(this.directory, { recursive: true, force: true, maxRetries: 5 });
  };

  #read(file) {
    const running = this.children.filter((child) => child?.exitCode === null && child.signalCode === null);
    return running.map(({ pid }) => readFileSync(`/proc/${pid}/${file}`, "utf8"));
  }
}
