import { ReplicaError } from "@nic/replica";
import { ClientError } from "../../../packages/kv/src/client/errors.js";
import { StoreError } from "../../../packages/kv/src/store/store-error.js";
import { D } from "../replica/cluster.js";
import { isRead, nameOf } from "./history.js";
import { MAX_TTL_S, PREFIXES, plainResponse, Workload } from "./workload.js";

const MAX_TRIES = 3;
const WRITTEN = ["changed", "txn", "deleted", "revoked"];

function mapValues(given, change) {
  if (Array.isArray(given)) return given.map((item) => mapValues(item, change));
  if (typeof given !== "object" || given === null) return given;
  const fields = Object.entries(given);
  return Object.fromEntries(
    fields.map(([name, item]) => [name, name === "value" ? change(item) : mapValues(item, change)]),
  );
}

// A faulty member's values need not be UTF-8, and Latin-1 has a character for every byte.
export const withBytes = (given) => mapValues(given, (text) => new Uint8Array(Buffer.from(text, "latin1")));
export const withText = (given) => mapValues(given, (bytes) => Buffer.from(bytes).toString("latin1"));
export const isExpected = (error) => error instanceof ReplicaError || error instanceof StoreError;

/** The callers of a simulated cluster, and the history that they see. They call correct members directly. */
export class Clients {
  operations = [];
  watches = [];
  active = true;
  #events = 0;

  constructor(cluster) {
    this.cluster = cluster;
    this.sim = cluster.sim;
    this.random = cluster.sim.random.fork();
    this.workload = new Workload(this.random);
  }

  /** Makes calls about `paceMs` apart, and watches, while `active`. */
  start(paceMs) {
    const { sim, random, workload } = this;
    const next = () => {
      if (!this.active) return;
      for (let burst = random.integer(1, 3); burst > 0; burst--) {
        if (random.chance(0.75)) this.#write(workload.write(), MAX_TRIES);
        else void this.call(this.pick(), workload.read());
      }
      if (random.chance(0.4)) this.#lie();
      sim.after(random.between(0, 2 * paceMs), next);
    };
    // With a write waiting at every member, it takes them one block to agree on who may write.
    for (const name of this.cluster.correct) void this.call(name, workload.write());
    next();
    const watch = { prefix: random.pick(PREFIXES), from: random.integer(1, 3), changes: [] };
    this.watches.push(Object.assign(watch, { through: watch.from - 1 }));
    void this.#follow(watch);
  }

  /** Resolves with the operation, unless the member loses power first. */
  async call(name, request) {
    const store = this.cluster.stores[name];
    if (!store) return { outcome: "refused" };
    return this.callOn(
      { query: (query) => store.query(query), write: (write) => this.cluster.writeAt(store, write) },
      name,
      request,
    );
  }

  /** The same for anything that has a store's `query` and `write`. */
  async callOn(store, name, request) {
    const operation = { client: "correct", replica: name, request, start: this.#now(), outcome: "unknown" };
    this.operations.push(operation);
    try {
      const answer = await (isRead(request) ? store.query(request) : store.write(withBytes(request)));
      const response = plainResponse(withText(answer));
      Object.assign(operation, { outcome: "ok", response });
      this.workload.saw(request, response);
    } catch (error) {
      if (!isExpected(error) && !(error instanceof ClientError)) this.cluster.errors.push(error);
      else if (!["OUTCOME_UNKNOWN", "outcome-unknown"].includes(error.code)) operation.outcome = "refused";
    }
    return Object.assign(operation, { end: this.#now() });
  }

  /** The whole history, with the changes that `name` has. */
  async history(name) {
    const { stores, appliedAt } = this.cluster;
    const page = await stores[name].changes("", 1, 0);
    const timed = (change) => ({ ...change, madeAt: appliedAt[change.revision], seenAt: appliedAt[change.revision] });
    const operations = [...this.operations, ...this.#faultyWrites()];
    const watches = this.watches.filter(({ from, through }) => through >= from);
    return { operations, changes: withText(page.changes).map(timed), watches };
  }

  /** Much happens in one virtual instant, and its order counts. */
  #now() {
    return this.sim.now + ++this.#events * 1e-9;
  }

  /** A correct member that runs, if there is one. */
  pick(except) {
    const names = this.cluster.callable(this.random).filter((name) => name !== except);
    return names.length > 0 ? this.random.pick(names) : undefined;
  }

  #write(request, tries, last) {
    const { sim, random } = this;
    const name = this.pick(last);
    let again = request.id !== undefined && tries > 1;
    const retry = () => {
      if (again && this.active) this.#write(request, tries - 1, name);
      again = false;
    };
    sim.after(random.between(1, 30) * D, retry);
    void this.call(name, request).then(({ outcome }) => {
      if (outcome !== "ok") return;
      // As if the answer were lost.
      again &&= random.chance(0.15);
      // A read is most likely to be stale just after a write at another replica.
      if (this.active && random.chance(0.4)) void this.call(this.pick(name), this.workload.read(request.key));
    });
  }

  /** Resumes at another replica after each page, and when one keeps it waiting. */
  async #follow(watch) {
    const { sim, cluster } = this;
    const sleep = (ms) => new Promise((resolve) => sim.after(ms, resolve));
    const failed = (error) => void (isExpected(error) || cluster.errors.push(error));
    while (this.active) {
      const asked = cluster.stores[this.pick()]?.changes(watch.prefix, watch.through + 1, 5 * D).catch(failed);
      const page = await Promise.race([asked, sleep(6 * D)]);
      if (page) {
        watch.changes.push(...withText(page.changes));
        watch.through = page.through;
      }
      await sleep(this.random.between(0, 4 * D));
    }
  }

  /** A faulty member calls keys or leases expired, reuses a caller's id, repeats a write, or changes who may write. */
  #lie() {
    const { random, cluster } = this;
    const liar = cluster.faulty.length > 0 && cluster.replicas[random.pick(cluster.faulty)];
    const request = this.operations.findLast(({ request }) => request.id && !isRead(request))?.request;
    if (!liar || !request) return;
    const expiry = { op: "expire", ttl: random.integer(1, MAX_TTL_S), through: 1e9 };
    const command = random.pick([
      expiry,
      expiry,
      { ...expiry, op: "expire-leases" },
      { op: "put", key: request.key ?? "a/1", value: `lie at ${this.sim.now}`, id: request.id },
      { ...request, id: `${request.id} again` },
      { op: "clients", epoch: 1, keys: [`nic_public_${"0".repeat(72)}`] },
    ]);
    liar.submit(withBytes(command)).catch(() => {});
  }

  /**
   * Anybody may write to an open cluster, so what faulty members put into the log counts as calls of their own. But a
   * copy of a caller's write that has an id is no new call (S4).
   */
  #faultyWrites() {
    const { checker, faulty } = this.cluster;
    const keyed = new Set(this.operations.flatMap(({ request }) => (request.id ? [nameOf(request)] : [])));
    const isFaulty = (author, height) =>
      checker.epochAt(height).voters.some(({ name, publicKey }) => name === author && faulty.includes(publicKey));
    return [...checker.blocks]
      .flatMap(([height, commands]) => commands.filter(({ author }) => isFaulty(author, height)))
      .filter(({ result }) => WRITTEN.includes(result.verdict.kind))
      .map(({ author, command }) => ({ client: "faulty", replica: author, request: withText(command) }))
      .filter(({ request }) => !keyed.has(nameOf(request)))
      .map((operation) => ({ ...operation, start: 0, outcome: "unknown" }));
  }
}
