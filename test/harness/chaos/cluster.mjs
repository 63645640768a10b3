import { readFileSync, writeFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { createSandbox } from "../sandbox.js";
import { createCluster, initFlagsOf, launchReplica } from "../serve-cluster.js";
import { Relay } from "./relay.mjs";

const SHOWN_LOG_LINES = 10;

/** Real replicas whose links can be cut: each has a cluster file of its own, in which every address is a relay. */
export class Cluster {
  /** What the replicas did that they never should. */
  faults = [];
  #replicas;
  /** By name: the process, and whether it has said that it listens. */
  #running = new Map();
  #links = [];
  #isClosed = false;

  static async create({ size, maxDelayMs, fastPath }) {
    const box = await createSandbox({ name: "chaos", portCount: 2 * size, ownGroups: false });
    const init = [...initFlagsOf({ fastPath }), "--max-delay-ms", String(maxDelayMs)];
    const cluster = new Cluster(await createCluster(box, { size, init }));
    await cluster.#addRelays();
    return cluster;
  }

  constructor(replicas) {
    this.#replicas = replicas;
    this.names = replicas.all.map((i) => `r${i}`);
  }

  async #addRelays() {
    const { box, meshPort } = this.#replicas;
    const file = JSON.parse(readFileSync(box.path("cluster.json"), "utf8"));
    for (const from of this.names) {
      const members = [];
      for (const member of file.members) {
        const to = member.name;
        const relay = new Relay(() => (this.endpoint(to) ? meshPort(this.names.indexOf(to)) : undefined));
        this.#links.push({ from, to, relay });
        members.push({ ...member, address: await relay.listen() });
      }
      writeFileSync(box.path(`${from}.json`), JSON.stringify({ ...file, members }));
    }
  }

  /** The URL of a replica, while its process listens there. */
  endpoint(name) {
    return this.#running.get(name)?.listens ? this.#replicas.endpoint(this.names.indexOf(name)) : undefined;
  }

  start(name) {
    if (this.#isClosed || this.#running.has(name)) return;
    const { box, meshPort, launch } = this.#replicas;
    const replica = launch(this.names.indexOf(name), (i, args) => {
      const withOwnFile = args.with(args.indexOf("--cluster") + 1, box.path(`${name}.json`));
      return launchReplica(box, [...withOwnFile, "--listen", `127.0.0.1:${meshPort(i)}`]);
    });
    const running = { replica, listens: false };
    this.#running.set(name, running);

    createInterface({ input: replica.child.stderr }).on("line", (line) => {
      const { event } = recordIn(line);
      if (event === "started") running.listens = true;
      if (event === "bug") this.faults.push(`${name} logged a bug: ${line}`);
    });
    void replica.done.then(({ status, stderr }) => {
      if (this.#running.get(name) !== running) return;
      this.#running.delete(name);
      const log = stderr.trimEnd().split("\n").slice(-SHOWN_LOG_LINES);
      this.faults.push([`${name} ended by itself, with ${replica.child.signalCode ?? status}:`, ...log].join("\n  "));
    });
  }

  async kill(name) {
    this.#running.delete(name);
    await this.#replicas.kill(this.names.indexOf(name));
  }

  signal(name, signal) {
    this.#running.get(name)?.replica.kill(signal);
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
    this.#running.clear();
    for (const { relay } of this.#links.splice(0)) relay.close();
    await this.#replicas.box.close();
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
