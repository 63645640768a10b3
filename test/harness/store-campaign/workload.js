/** Few, so that calls collide. */
const KEYS = ["a/1", "a/2", "a/3", "b/1", "b/2"];
export const PREFIXES = ["", "a/", "b/"];
export const MAX_TTL_S = 2;
export const LIST_ALL = { op: "list", prefix: "", after: "", limit: 1000 };

/** Makes up requests. Conditions name what was last seen of a key, so that some hold and some do not. */
export class Workload {
  #seen = new Map();
  #count = 0;

  constructor(random) {
    this.random = random;
  }

  /** Seven in ten have an idempotency key. Each value is new. */
  write() {
    const { random } = this;
    const id = random.chance(0.7) && { id: `id${++this.#count}` };
    const some = (make) => Array.from({ length: random.integer(0, 3) }, make);
    if (random.chance(0.25)) {
      const operation = () => (random.chance(0.25) ? { op: "get", key: random.pick(KEYS) } : this.#change());
      const compare = some(() => this.#condition(random.pick(KEYS), true)).slice(0, 2);
      return { op: "txn", compare, success: some(operation), failure: some(operation), ...id };
    }
    const change = this.#change();
    return { ...change, ...(random.chance(0.3) && { compare: [this.#condition(change.key, false)] }), ...id };
  }

  read(key = this.random.pick(KEYS)) {
    const { random } = this;
    if (random.chance(0.5)) return { op: "get", key };
    return {
      op: "list",
      prefix: random.pick(PREFIXES),
      after: random.pick(["", "", "a/1"]),
      limit: random.pick([2, 9]),
    };
  }

  saw({ op, key, value }, response) {
    if (op === "put" && response.kind === "changed") this.#seen.set(key, { revision: response.revision, value });
    for (const entry of response.items ?? (response.entry ? [response.entry] : [])) this.#seen.set(entry.key, entry);
  }

  #change() {
    const { random } = this;
    const key = random.pick(KEYS);
    if (random.chance(0.25)) return { op: "delete", key };
    const ttl = random.chance(0.2) && { ttl: random.integer(1, MAX_TTL_S) };
    return { op: "put", key, value: `v${++this.#count}`, ...ttl };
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
  const keyed = operations.filter(({ request, client }) => request.id !== undefined && client !== "faulty");
  return {
    "answered calls": count(({ outcome }) => outcome === "ok"),
    "refused calls": count(({ outcome }) => outcome === "refused"),
    "unknown outcomes": count(({ outcome, client }) => outcome === "unknown" && client !== "faulty"),
    "retries under one key": keyed.length - new Set(keyed.map(({ request }) => request.id)).size,
    "failed conditions": count(({ response }) => response?.kind === "conflict" || response?.succeeded === false),
    transactions: count(({ response }) => response?.kind === "txn"),
    expiries: changes.filter(({ type }) => type === "expire").length,
    "watched changes": watches.reduce((sum, watch) => sum + watch.changes.length, 0),
  };
}
