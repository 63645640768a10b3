import { setTimeout as sleep } from "node:timers/promises";
import { Workload } from "../store-campaign/workload.js";
import { send, watch } from "./http.mjs";

const CLIENTS = 8;
const MAX_TRIES = 4;
/** Most callers give up early, so that a frozen replica does not take all the load to itself. */
const PATIENCE_MS = [500, 1500, 1500, 12_000];
const MAX_WATCH_MS = 3000;

/** Callers and watchers at random replicas, and the history that they see. */
export class Load {
  operations = [];
  answered = 0;
  /** The watch of all keys, which gives the history its changes. */
  feed = { prefix: "", from: 1, through: 0, changes: [] };
  watches = ["", "a/"].map((prefix) => ({ prefix, from: 1, through: 0, changes: [] }));
  #calling = true;
  #feeding = true;
  #loops = [];

  constructor(cluster, random) {
    this.cluster = cluster;
    this.random = random;
    this.workload = new Workload(random.fork(), { overHttp: true });
  }

  start() {
    const guarded = (loop) => loop.catch((error) => this.cluster.faults.push(error.message));
    for (let i = 0; i < CLIENTS; i++) this.#loops.push(guarded(this.#client(`c${i}`)));
    for (const each of this.watches) this.#loops.push(guarded(this.#follow(each, () => this.#calling)));
    void guarded(this.#follow(this.feed, () => this.#feeding));
  }

  /** Resolves once only the feed goes on. */
  async stop() {
    this.#calling = false;
    await Promise.all(this.#loops);
  }

  close() {
    [this.#calling, this.#feeding] = [false, false];
  }

  /** Whether the feed has all that anyone has seen, in whole transactions. */
  isFedUpTo(revision) {
    const needed = Math.max(revision, ...this.watches.map(({ through }) => through));
    return this.feed.through >= needed && !this.feed.changes.at(-1)?.continues;
  }

  get history() {
    return { format: 1, operations: this.operations, changes: this.feed.changes, watches: this.watches };
  }

  async call(client, replica, request, timeoutMs) {
    const endpoint = this.cluster.endpoint(replica);
    if (endpoint === undefined) return { outcome: "refused" };
    const operation = { client, replica, request, start: performance.now(), outcome: "unknown" };
    this.operations.push(operation);
    Object.assign(operation, await send(endpoint, request, timeoutMs), { end: performance.now() });
    if (operation.response) {
      this.answered++;
      this.workload.saw(request, operation.response);
    }
    return operation;
  }

  async #client(client) {
    const { random, workload, cluster } = this;
    while (this.#calling) {
      const request = random.chance(0.6) ? workload.write() : workload.read();
      for (let tries = request.id ? MAX_TRIES : 1; tries > 0 && this.#calling; tries--) {
        const { outcome } = await this.call(client, random.pick(cluster.names), request, random.pick(PATIENCE_MS));
        await sleep(random.between(0, outcome === "ok" ? 20 : 200));
        // Now and then it goes on as if the answer were lost.
        if (outcome === "ok" && random.chance(0.9)) break;
      }
    }
  }

  async #follow(own, isWanted) {
    const { random, cluster } = this;
    const take = (revision, change) => {
      own.through = revision;
      if (change) own.changes.push(own === this.feed ? { ...change, seenAt: performance.now() } : change);
    };
    while (isWanted()) {
      const endpoint = cluster.endpoint(random.pick(cluster.names));
      const position = { prefix: own.prefix, from: own.through + 1 };
      if (endpoint !== undefined) await watch(endpoint, position, random.integer(300, MAX_WATCH_MS), take);
      await sleep(50);
    }
  }
}
