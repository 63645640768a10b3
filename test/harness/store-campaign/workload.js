import { isRead } from "./history.js";

/** Few, so that calls collide. */
const KEYS = ["a/1", "a/2", "a/3", "b/1", "b/2"];
export const PREFIXES = ["", "a/", "b/"];
export const MAX_TTL_S = 2;
export const LIST_ALL = { op: "list", prefix: "", after: "", limit: 1000 };

/** Makes up requests. Conditions name what was last seen of a key, so that some hold and some do not. */
export class Workload {
  #seen = new Map();
  #count = 0;
  /** Its own grants, and the leases that they got. It leaves those of the holders alone. */
  #grants = new WeakSet();
  #leases = [];

  /** `overHttp` leaves out leases and counts, since plain HTTP does not show all that the model checks of them. */
  constructor(random, { overHttp = false } = {}) {
    this.random = random;
    this.usesCounts = !overHttp;
    // Their expiry takes blocks, which are most of a run's cost.
    this.usesLeases = !overHttp && random.chance(0.3);
  }

  /** Seven in ten have an idempotency key. Each value is new. */
  write() {
    const { random } = this;
    const id = random.chance(0.7) && { id: `id${++this.#count}` };
    const some = (make) => Array.from({ length: random.integer(0, 3) }, make);
    if (this.usesLeases && random.chance(0.25)) return this.#onLease(id);
    if (random.chance(0.04)) return { ...this.#deletePrefix(), ...id };
    if (random.chance(0.25)) {
      const change = () => (random.chance(0.1) ? this.#deletePrefix() : this.#change());
      const operation = () => (random.chance(0.25) ? { op: "get", key: random.pick(KEYS) } : change());
      const compare = some(() => this.#condition(random.pick(KEYS), true)).slice(0, 2);
      return { op: "txn", compare, success: some(operation), failure: some(operation), ...id };
    }
    const change = this.#change();
    return { ...change, ...(random.chance(0.3) && { compare: [this.#condition(change.key, false)] }), ...id };
  }

  read(key = this.random.pick(KEYS)) {
    const { random } = this;
    if (random.chance(0.5)) return { op: "get", key };
    if (this.#leases.length > 0 && random.chance(0.15)) return { op: "lease", id: this.#lease() };
    const range = { prefix: random.pick(PREFIXES), after: random.pick(["", "", "a/1"]) };
    if (this.usesCounts && random.chance(0.2)) return { op: "count", ...range };
    return { op: "list", ...range, limit: random.pick([2, 9]), ...(random.chance(0.2) && { keysOnly: true }) };
  }

  saw(request, response) {
    const { op, key, value } = request;
    if (this.#grants.delete(request)) this.#leases.push(response.id);
    if (response.kind === "keys") return;
    if (op === "put" && response.kind === "changed") this.#seen.set(key, { revision: response.revision, value });
    for (const entry of response.items ?? (response.entry ? [response.entry] : [])) this.#seen.set(entry.key, entry);
  }

  #change() {
    const { random } = this;
    const key = random.pick(KEYS);
    if (random.chance(0.25)) return { op: "delete", key };
    const put = { op: "put", key, value: `v${++this.#count}` };
    if (random.chance(0.2)) return { ...put, ttl: random.integer(1, MAX_TTL_S) };
    return this.#leases.length > 0 && random.chance(0.3) ? { ...put, lease: this.#lease() } : put;
  }

  #deletePrefix() {
    return { op: "delete-prefix", prefix: this.random.pick(["a", "a/", "b/", "b/1"]) };
  }

  #onLease(id) {
    const { random } = this;
    if (this.#leases.length > 0 && random.chance(0.6)) {
      return { op: random.pick(["renew", "renew", "revoke"]), lease: this.#lease(), ...id };
    }
    const grant = { op: "grant", ttl: random.integer(1, MAX_TTL_S), ...id };
    this.#grants.add(grant);
    return grant;
  }

  /** One of the latest, which may still exist. */
  #lease() {
    return this.random.pick(this.#leases.slice(-2));
  }

  /** Over HTTP, only a transaction can compare a value. */
  #condition(key, inTransaction) {
    const { random } = this;
    const seen = this.#seen.get(key);
    if (!seen || random.chance(0.3)) return { key, exists: random.chance(0.5) };
    return inTransaction && random.chance(0.5) ? { key, value: seen.value } : { key, revision: seen.revision };
  }
}

/** A response as a history has it: without what only some ways of asking would show. */
export function plainResponse(response) {
  const text = JSON.stringify(response, (name, item) => (name === "ttl" || name === "stateHash" ? undefined : item));
  return JSON.parse(text);
}

/** How much of each kind a history holds. A pass means little if these are 0. */
export function countsOf({ operations, changes, watches }) {
  const count = (matches) => operations.filter(matches).length;
  const keyed = operations.filter(
    ({ request, client }) => request.id !== undefined && !isRead(request) && client !== "faulty",
  );
  const endsLease = ({ type, key, continues }, i) =>
    type === "expire" && !continues && changes.slice(0, i).findLast((put) => put.key === key).lease;
  return {
    "answered calls": count(({ outcome }) => outcome === "ok"),
    "refused calls": count(({ outcome }) => outcome === "refused"),
    "unknown outcomes": count(({ outcome, client }) => outcome === "unknown" && client !== "faulty"),
    "retries under one key": keyed.length - new Set(keyed.map(({ request }) => request.id)).size,
    "failed conditions": count(({ response }) => response?.kind === "conflict" || response?.succeeded === false),
    transactions: count(({ response }) => response?.kind === "txn"),
    "prefixes deleted": count(({ response }) => response?.kind === "deleted" && response.deleted > 0),
    "counts of keys": count(({ response }) => response?.kind === "count"),
    "leases renewed": count(({ request, response }) => request.op === "renew" && response?.kind === "lease"),
    "leases revoked with keys": count(({ response }) => response?.kind === "revoked" && response.deleted > 0),
    "leases expired with keys": changes.filter(endsLease).length,
    "leases found gone": count(({ response }) => response?.kind === "no-lease"),
    expiries: changes.filter(({ type }) => type === "expire").length,
    "watched changes": watches.reduce((sum, watch) => sum + watch.changes.length, 0),
  };
}
