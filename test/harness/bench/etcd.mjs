import { spawnSync } from "node:child_process";
import { withoutVariables, withSandbox } from "../sandbox.js";
import { until } from "../until.js";
import { KvService } from "./grpc.mjs";
import { closedLoop, keyOf, VALUE_BYTES } from "./load.mjs";

const ALL = [0, 1, 2];
const VALUE = Buffer.alloc(VALUE_BYTES, "x");

/** The version of the `etcd` on the PATH, if there is one. */
export function etcdVersion() {
  return /Version: (\S+)/.exec(spawnSync("etcd", ["--version"], { encoding: "utf8" }).stdout ?? "")?.[1];
}

/** Three members on loopback, with default settings. */
class Etcd {
  processes = [];
  #box;
  #endpoints;
  #services;

  constructor(box) {
    this.#box = box;
    this.#endpoints = ALL.map((i) => `http://127.0.0.1:${box.port(i)}`);
    this.#services = this.#endpoints.map((endpoint) => new KvService(endpoint));
  }

  async recover() {
    for (const i of ALL.filter((each) => !this.processes[each]?.running())) this.#launch(i);
    const leader = await this.#leader();
    const takesWrite = (i) =>
      this.put(i, AbortSignal.timeout(1000)).then(
        () => true,
        () => false,
      );
    for (const i of ALL) await until(`etcd's member ${i} takes a write`, () => takesWrite(i));
    return leader;
  }

  /** Without a `member`, all writers go to the leader, which is etcd's best case. */
  async write({ writers, keys, valueBytes = VALUE_BYTES }, timing, member) {
    const service = this.#services[member ?? (await this.#leader())];
    const value = Buffer.alloc(valueBytes, "x");
    return closedLoop(
      Array(writers).fill((i) => service.put(keyOf(i % keys), value)),
      timing,
    );
  }

  read(timing, member) {
    const get = async () => {
      if (!(await this.#services[member].range(keyOf(0))).includes(VALUE)) throw new Error("etcd gave another value.");
    };
    return closedLoop([get], timing);
  }

  put(member, signal) {
    return this.#services[member].put(keyOf(0), VALUE, signal);
  }

  close() {
    for (const service of this.#services) service.close();
  }

  #launch(i) {
    const peers = ALL.map((each) => `http://127.0.0.1:${this.#box.port(ALL.length + each)}`);
    const flags = {
      name: `e${i}`,
      "listen-client-urls": this.#endpoints[i],
      "advertise-client-urls": this.#endpoints[i],
      "listen-peer-urls": peers[i],
      "initial-advertise-peer-urls": peers[i],
      "initial-cluster": peers.map((url, j) => `e${j}=${url}`).join(","),
    };
    const args = Object.entries(flags).map(([flag, value]) => `--${flag}=${value}`);
    this.processes[i] = this.#box.launch("etcd", args, this.#box.directory, withoutVariables("ETCD_"));
  }

  /** The member that all three take for the leader. */
  async #leader() {
    const statusOf = (endpoint) =>
      fetch(`${endpoint}/v3/maintenance/status`, { method: "POST", body: "{}", signal: AbortSignal.timeout(1000) })
        .then((reply) => reply.json())
        .catch(() => ({}));
    const find = async () => {
      const ended = this.processes.find((member) => !member.running());
      if (ended) throw new Error(`etcd has ended: ${ended.output().stderr.slice(-2000)}`);
      const statuses = await Promise.all(this.#endpoints.map(statusOf));
      const leader = statuses.findIndex(
        ({ header }) => header && statuses.every((its) => its.leader === header.member_id),
      );
      return leader >= 0 && { leader };
    };
    return (await until("etcd has a leader", find, { everyMs: 100 })).leader;
  }
}

export function withEtcd(use) {
  return withSandbox({ name: "etcd" }, async (box) => {
    const etcd = new Etcd(box);
    try {
      await etcd.recover();
      return await use(etcd);
    } finally {
      etcd.close();
    }
  });
}
