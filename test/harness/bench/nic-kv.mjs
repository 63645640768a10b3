import { withCluster } from "../serve-cluster.js";
import { until } from "../until.js";
import { readOverHttp, writeOverHttp } from "./drivers.mjs";
import { Connection } from "./http.mjs";
import { keyOf, VALUE_BYTES } from "./load.mjs";

const VALUE = "x".repeat(VALUE_BYTES);

/** Four replicas on loopback, with default settings but for the mode. */
class NicKv {
  #fastPath;

  constructor(cluster, fastPath) {
    this.cluster = cluster;
    this.processes = cluster.processes;
    this.#fastPath = fastPath;
  }

  async recover() {
    const { cluster } = this;
    await cluster.startAll();
    const isWhole = (status) => status?.ready && status.peers.every(({ trusted }) => trusted);
    const find = async () => {
      // A block names the proposer, so there is none before the first write.
      await cluster.put(0, keyOf(0), VALUE);
      const statuses = await Promise.all(cluster.all.map(cluster.status));
      if (!statuses.every(isWhole)) return undefined;
      if (!this.#fastPath) return { proposer: undefined };
      const proposer = statuses.findIndex(({ name }) => statuses.every((status) => status.proposer === name));
      return proposer >= 0 && { proposer };
    };
    const what = `all replicas trust each other${this.#fastPath ? " and name one proposer" : ""}`;
    return (await until(what, find, { everyMs: 100 })).proposer;
  }

  /** Without a `member`, the writers are spread over all replicas. */
  write(load, timing, member) {
    const { endpoints } = this.cluster;
    return writeOverHttp(member === undefined ? endpoints : [endpoints[member]], load, timing);
  }

  read(timing, member) {
    return readOverHttp([this.cluster.endpoint(member)], timing);
  }

  /** On a connection of its own, since one with a request that was given up is of no more use. */
  put(member, signal) {
    const connection = new Connection(this.cluster.endpoint(member));
    signal?.addEventListener("abort", () => connection.close());
    return connection.request("PUT", `/v1/kv/${keyOf(0)}`, VALUE).finally(() => connection.close());
  }
}

export function withNicKv(mode, use) {
  return withCluster(mode, (cluster) => use(new NicKv(cluster, mode.fastPath)));
}
