import { spawn } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { createCluster, keyPathIn } from "../../packages/kv/dist/config/cluster-directory.js";
import { BIN } from "../../test/harness/replicas.mjs";
import { Relay } from "./relay.mjs";

const KEPT_LOG_LINES = 10;

/**
 * Processes of `nic-kv serve` on loopback. Each binds whatever ports are free and logs them, and each has a cluster file
 * of its own, in which every address is a relay.
 */
export class Cluster {
  /** What the replicas did that they never should. */
  faults = [];
  #running = new Map();
  #links = [];
  #isClosed = false;
  #dying = [];
  #directory = mkdtempSync(join(tmpdir(), "nic-chaos-"));

  constructor(size) {
    this.names = Array.from({ length: size }, (_, i) => `r${i}`);
  }

  async create(maxDelayMs) {
    for (const from of this.names) {
      for (const to of this.names) {
        const link = { from, to, relay: new Relay(() => this.#running.get(to)?.meshPort) };
        this.#links.push(link);
        link.address = await link.relay.listen();
      }
    }
    const seenFrom = (name) => this.#links.filter(({ from }) => from === name);
    const members = seenFrom(this.names[0]).map(({ to, address }) => ({ name: to, address }));
    const cluster = createCluster(this.#directory, { prefix: "chaos-", members, maxDelayMs });
    for (const name of this.names) {
      const own = cluster.members.map((member, i) => ({ ...member, address: seenFrom(name)[i].address }));
      writeFileSync(join(this.#directory, `${name}.json`), JSON.stringify({ ...cluster, members: own }));
    }
  }

  /** The URL of a replica, while its process holds that port. */
  endpoint(name) {
    return this.#running.get(name)?.endpoint;
  }

  start(name) {
    if (this.#isClosed || this.#running.has(name)) return;
    const path = join(this.#directory, name);
    const files = ["--cluster", `${path}.json`, "--key", keyPathIn(this.#directory, name), "--data", path];
    const args = [BIN, "serve", ...files, "--http", "127.0.0.1:0", "--listen", "127.0.0.1:0"];
    const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("NIC_")));
    const child = spawn(process.execPath, args, { env, stdio: ["ignore", "ignore", "pipe"] });
    const life = { child, ended: new Promise((resolve) => child.on("close", resolve)) };
    const log = [];
    this.#running.set(name, life);

    child.on("error", (error) => log.push(error.message));
    createInterface({ input: child.stderr }).on("line", (line) => {
      if (log.push(line) > KEPT_LOG_LINES) log.shift();
      const { event, http, mesh } = recordIn(line);
      if (event === "started") Object.assign(life, { endpoint: http, meshPort: Number(mesh.split(":").at(-1)) });
      if (event === "bug") this.faults.push(`${name} logged a bug: ${line}`);
    });
    child.on("close", (status, signal) => {
      if (this.#running.get(name) !== life) return;
      this.#running.delete(name);
      this.faults.push([`${name} ended by itself, with ${signal ?? status}:`, ...log].join("\n  "));
    });
  }

  async kill(name) {
    const life = this.#running.get(name);
    this.#running.delete(name);
    life?.child.kill("SIGKILL");
    this.#dying.push(life?.ended);
    await life?.ended;
  }

  signal(name, signal) {
    this.#running.get(name)?.child.kill(signal);
  }

  /** Cuts the pairs for which `isCut` holds, whichever of the two dialled. */
  cut(isCut, isSilent) {
    for (const { from, to, relay } of this.#links) if (isCut(from, to) || isCut(to, from)) relay.cut(isSilent);
  }

  heal() {
    for (const { relay } of this.#links) relay.heal();
  }

  async close() {
    this.#isClosed = true;
    for (const name of this.names) void this.kill(name);
    await Promise.all(this.#dying);
    this.abandon();
  }

  /** As much of `close` as can be done without waiting. */
  abandon() {
    for (const name of this.names) void this.kill(name);
    for (const { relay } of this.#links.splice(0)) relay.close();
    rmSync(this.#directory, { recursive: true, force: true, maxRetries: 5 });
  }
}

function recordIn(line) {
  try {
    return JSON.parse(line) ?? {};
  } catch {
    // The runtime's own warnings are plain text.
    return {};
  }
}
