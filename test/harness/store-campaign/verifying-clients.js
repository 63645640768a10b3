import { trustIn } from "../../../packages/kv/src/client/endpoint.js";
import { ClientError } from "../../../packages/kv/src/client/errors.js";
import { Session } from "../../../packages/kv/src/client/session.js";
import { memberOn } from "../replica/changing-cluster.js";
import { D } from "../replica/cluster.js";
import { STAFF } from "./changing-stores.js";
import { withText } from "./clients.js";
import { linksTo } from "./member-links.js";
import { signatures, signerOf } from "./signatures.js";
import { PREFIXES } from "./workload.js";

const TIMEOUT_MS = 30 * D;

/** Callers that use the real client. Each starts with the founders' keys and every host's endpoint, and follows the chain. */
export class VerifyingClients {
  constructor(cluster, clients) {
    Object.assign(this, { cluster, clients, sim: cluster.sim, random: cluster.sim.random.fork() });
  }

  /** One keeps its key, and calls and watches. In a cluster with client keys, another goes on after it was revoked. */
  start(paceMs) {
    const staff = this.connect();
    void this.#call(() => staff, paceMs);
    void this.#watch(staff);
    const guestKey = () => this.cluster.configuration?.settings.clients.find(({ name }) => name !== STAFF.name);
    if (!guestKey()) return;
    let guest = this.connect(guestKey().publicKey);
    const current = () => {
      if (guestKey() && this.random.chance(0.2)) guest = this.connect(guestKey().publicKey);
      return guest;
    };
    void this.#call(current, paceMs);
  }

  /** A new client, as something that `Clients.callOn` can call. */
  connect(publicKey = STAFF.publicKey) {
    const { cluster, sim, random } = this;
    const founders = cluster.founders.map((host) => memberOn(host));
    const trust = trustIn({ cluster: "campaign", members: founders }, undefined);
    trust.cluster.signatures = signatures;
    trust.cluster.chain.checker = { ...cluster.keyringOf(cluster.founders[0]), founders };
    trust.self = signerOf(publicKey);
    const clock = { now: () => sim.now, schedule: (ms, run) => sim.after(ms, run) };
    return new Session({ links: linksTo(cluster, random), trust, clock, timeoutMs: TIMEOUT_MS });
  }

  /** Resolves with the operation, which is in the history. */
  async call(session, request) {
    const operation = await this.clients.callOn(session, "any", request);
    if (operation.outcome === "ok" && session.trust.epoch > 0)
      this.cluster.count("members: verified answers after epoch 0");
    return operation;
  }

  #sleep(ms) {
    return new Promise((resolve) => this.sim.after(ms, resolve));
  }

  async #call(sessionNow, paceMs) {
    const { clients, random } = this;
    while (clients.active) {
      const session = sessionNow();
      // Each key has its own idempotency keys, and the client makes its own retries.
      const { id: _id, ...write } = clients.workload.write();
      const isWrite = random.chance(0.5) && write.op !== "grant";
      const done = this.call(session, isWrite ? write : clients.workload.read());
      await Promise.race([done, this.#sleep(10 * D)]);
      await this.#sleep(random.between(0, 2 * paceMs));
    }
  }

  async #watch(session) {
    const watch = { prefix: this.random.pick(PREFIXES), from: 1, through: 0, changes: [] };
    this.clients.watches.push(watch);
    const feed = session.follow(watch.prefix, watch.from);
    while (this.clients.active) {
      try {
        const { changes, through } = await feed.next();
        watch.changes.push(...withText(changes));
        watch.through = Math.max(watch.through, through);
      } catch (error) {
        // The history is whole, and this key is never revoked.
        if (!(error instanceof ClientError) || error.code !== "unavailable") this.cluster.errors.push(error);
      }
      await this.#sleep(this.random.between(D, 4 * D));
    }
    feed.close();
  }
}
