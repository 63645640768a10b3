// What the store must do, written from its manual. It shares no code with the store.

/** The store as it was at any revision, given all its changes. */
export class Versions {
  #byKey = new Map();

  constructor(changes) {
    for (const change of changes) {
      if (!this.#byKey.has(change.key)) this.#byKey.set(change.key, []);
      this.#byKey.get(change.key).push(change);
    }
    this.keys = [...this.#byKey.keys()].sort(compareKeys);
  }

  /** The put that `key` held at `revision`, if it existed. */
  at(key, revision) {
    const versions = this.#byKey.get(key) ?? [];
    let [low, high] = [0, versions.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (versions[middle].revision > revision) high = middle;
      else low = middle + 1;
    }
    return versions[low - 1]?.type === "put" ? versions[low - 1] : undefined;
  }
}

const compareKeys = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));
const entryOf = (put) => (put ? { key: put.key, revision: put.revision, value: put.value } : null);

/** The response to `request` at `revision`, and the changes that it makes. */
export function execute(versions, revision, request) {
  const changes = [];
  const look = (key) => {
    const own = changes.findLast((change) => change.key === key);
    return own ? (own.type === "put" ? own : undefined) : versions.at(key, revision);
  };

  function holds({ key, ...wanted }) {
    if ("exists" in wanted) return wanted.exists === (look(key) !== undefined);
    return "revision" in wanted ? wanted.revision === (look(key)?.revision ?? 0) : wanted.value === look(key)?.value;
  }

  function run({ op, key, value, ttl }) {
    if (op === "get") return { op, key, entry: entryOf(look(key)) };
    if (op === "delete" && !look(key)) return { op, key, revision: null };
    if (changes.length > 0) changes.at(-1).continues = true;
    const put = op === "put" && { value, ...(ttl && { ttl }) };
    changes.push({ type: op, key, revision: revision + changes.length + 1, ...put });
    return { op, key, revision: revision + changes.length };
  }

  function respond() {
    if (request.op === "get") return { kind: "entry", entry: run(request).entry };
    if (request.op === "list") {
      const { prefix, after, limit } = request;
      const keys = versions.keys.filter((key) => key.startsWith(prefix) && compareKeys(key, after) > 0 && look(key));
      return { kind: "page", revision, items: keys.slice(0, limit).map(look).map(entryOf), more: keys.length > limit };
    }
    const succeeded = (request.compare ?? []).every(holds);
    if (request.op === "txn") {
      const results = (succeeded ? request.success : request.failure).map(run);
      return { kind: "txn", succeeded, revision: revision + changes.length, results };
    }
    if (!succeeded) return { kind: "conflict" };
    return run(request).revision === null ? { kind: "missing" } : { kind: "changed", revision: revision + 1 };
  }

  return { response: respond(), changes };
}
