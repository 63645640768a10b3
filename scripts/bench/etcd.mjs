import { spawnSync } from "node:child_process";
import { freePorts, Processes } from "../../test/harness/processes.mjs";
import { KvService } from "./grpc.mjs";
import { closedLoop, keyOf, longestPause } from "./load.mjs";

const ALL = [0, 1, 2];
const PATIENCE_MS = 60_000;

/** The version of the `etcd` on the PATH, if there is one. */
export function etcdVersion() {
  return /Version: (\S+)/.exec(spawnSync("etcd", ["--version"], { encoding: "utf8" }).stdout ?? "")?.[1];
}

/** Three members on loopback, with default settings. */
class Etcd extends Processes {
  async start() {
    const urls = (await freePorts(2 * ALL.length)).map((port) => `http://127.0.0.1:${port}`);
    this.endpoints = urls.slice(0, ALL.length);
    const peers = urls.slice(ALL.length);
    // etcd would take settings from these.
    const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("ETCD_")));
    for (const i of ALL) {
      const flags = {
        name: `e${i}`,
        "listen-client-urls": this.endpoints[i],
        "advertise-client-urls": this.endpoints[i],
        "listen-peer-urls": peers[i],
        "initial-advertise-peer-urls": peers[i],
        "initial-cluster": peers.map((url, j) => `e${j}=${url}`).join(","),
      };
      this.spawn(i, ["etcd", ...Object.entries(flags).map(([flag, value]) => `--${flag}=${value}`)], { env });
    }
  }

  /** The member that all three take for the leader. */
  leader() {
    const statusOf = async (endpoint) =>
      (await fetch(`${endpoint}/v3/maintenance/status`, { method: "POST", body: "{}" })).json();
    const probe = async () => {
      const statuses = await Promise.all(this.endpoints.map(statusOf));
      const leader = statuses.findIndex(({ header }) => statuses.every((status) => status.leader === header.member_id));
      return leader >= 0 && { leader };
    };
    return this.poll(0, probe, PATIENCE_MS).then(({ leader }) => leader);
  }
}

/** One run on a new cluster. */
export async function measureEtcd({ writers, keys, spanMs, pauseMs, step }) {
  const etcd = new Etcd();
  await etcd.start();
  const services = etcd.endpoints.map((endpoint) => new KvService(endpoint));
  const service = services[await etcd.leader()];
  const value = Buffer.alloc(100, "x");
  const put = (i) => service.put(keyOf(i % keys), value);
  const get = async () => {
    if (!(await service.range(keyOf(0))).includes(value)) throw new Error("etcd gave another value.");
  };
  const short = { warmMs: spanMs / 4, spanMs: spanMs / 2 };
  const pauseAfter = async (signal) => {
    const leader = etcd.children[await etcd.leader()];
    const write = (member, deadline) => services[member].put(keyOf(0), value, deadline);
    const pause = await longestPause(ALL.length, write, () => leader.kill(signal), pauseMs);
    leader.kill("SIGCONT");
    return pause;
  };

  const figures = {
    writes: (await step("writes", () => closedLoop(Array(writers).fill(put), { warmMs: spanMs / 2, spanMs })))
      .perSecond,
    writeMs: (await step("one writer", () => closedLoop([put], short))).medianMs,
    readMs: (await step("one reader", () => closedLoop([get], short))).medianMs,
    frozenMs: await step("a frozen leader", () => pauseAfter("SIGSTOP")),
    killedMs: await step("a killed leader", () => pauseAfter("SIGKILL")),
  };
  for (const each of services) each.close();
  await etcd.close();
  return figures;
}
