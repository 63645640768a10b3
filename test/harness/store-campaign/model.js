// What the store must do, written from its manual. It shares no code with the store.

/** The store as it was at any revision, given all its changes. */
export class Versions {
  #byKey = new Map();
  /** By lease: its `ttl`, and the revision of the last put that named it. */
  #leases = new Map();

  constructor(changes) {
    for (const change of changes) {
      if (!this.#byKey.has(change.key)) this.#byKey.set(change.key, []);
      this.#byKey.get(change.key).push(change);
      if (change.lease) this.#leases.set(change.lease, { ttl: change.ttl, lastPut: change.revision });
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

  /** The keys that `lease` had at `revision`, in byte order. */
  keysOf(lease, revision) {
    return this.keys.filter((key) => this.at(key, revision)?.lease === lease);
  }

  /** The `ttl` that the keys of `lease` show, if it ever had any. */
  ttlOf(lease) {
    return this.#leases.get(lease)?.ttl;
  }

  /** Whether the changes show that `lease`, which was granted before `revision`, was still there. */
  provesAlive(lease, revision) {
    return this.#leases.get(lease)?.lastPut > revision || this.keysOf(lease, revision).length > 0;
  }

  /** Whether they show that it was gone. A revocation looks like any other deletion, so only an expiry shows that. */
  provesEnded(lease, revision) {
    const isEnd = (change) => change.type === "expire" && change.revision <= revision;
    const hadLease = (change) => this.at(change.key, change.revision - 1)?.lease === lease;
    return [...this.#byKey.values()].some((changes) => changes.some((change) => isEnd(change) && hadLease(change)));
  }
}

const compareKeys = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));
const leaseOf = ({ lease }) => lease && { lease };
const entryOf = (put) => (put ? { key: put.key, revision: put.revision, value: put.value, ...leaseOf(put) } : null);

/** The changes with which `lease` ends at `revision`: all of its keys in one step. `type` is `expire` or `delete`. */
export function endOfLease(versions, revision, lease, type) {
  const keys = versions.keysOf(lease, revision);
  return keys.map((key, i) => ({
    type,
    key,
    revision: revision + i + 1,
    ...(i < keys.length - 1 && { continues: true }),
  }));
}

/**
 * The response to `request` at `revision`, and the changes that it makes. A lease without keys comes and goes with no
 * change, so where the changes leave it open whether a lease exists, or what its id is, the `claimed` response decides.
 * With none, the lease exists. The limits on leases and prefixes are taken to be out of reach.
 */
export function execute(versions, revision, request, claimed) {
  const changes = [];
  const look = (key) => {
    const own = changes.findLast((change) => change.key === key);
    return own ? (own.type === "put" ? own : undefined) : versions.at(key, revision);
  };

  function holds({ key, ...wanted }) {
    if ("exists" in wanted) return wanted.exists === (look(key) !== undefined);
    return "revision" in wanted ? wanted.revision === (look(key)?.revision ?? 0) : wanted.value === look(key)?.value;
  }

  const keysUnder = (prefix, after = "") =>
    [...new Set([...versions.keys, ...changes.map(({ key }) => key)])]
      .filter((key) => key.startsWith(prefix) && compareKeys(key, after) > 0 && look(key))
      .sort(compareKeys);

  const lacksLease = ({ lease }) =>
    lease !== undefined &&
    (versions.provesEnded(lease, revision) || (claimed?.kind === "no-lease" && !versions.provesAlive(lease, revision)));

  function run({ op, key, value, prefix, lease, ttl = lease && versions.ttlOf(lease) }) {
    if (op === "delete-prefix") {
      const results = keysUnder(prefix).map((each) => run({ op: "delete", key: each }));
      return { op, prefix, deleted: results.length, revision: results.at(-1)?.revision ?? null };
    }
    if (op === "get") return { op, key, entry: entryOf(look(key)) };
    if (op === "delete" && !look(key)) return { op, key, revision: null };
    if (changes.length > 0) changes.at(-1).continues = true;
    const put = op === "put" && { value, ...(ttl && { ttl }), ...leaseOf({ lease }) };
    changes.push({ type: op, key, revision: revision + changes.length + 1, ...put });
    return { op, key, revision: revision + changes.length };
  }

  function respond() {
    if (request.op === "get") return { kind: "entry", entry: run(request).entry };
    if (request.op === "list") {
      const { prefix, after, limit, keysOnly } = request;
      const keys = keysUnder(prefix, after);
      const entries = keys.slice(0, limit).map(look).map(entryOf);
      const items = keysOnly ? entries.map(({ value: _value, ...rest }) => rest) : entries;
      return { kind: keysOnly ? "keys" : "page", revision, items, more: keys.length > limit };
    }
    if (request.op === "count") {
      const keys = keysUnder(request.prefix, request.after);
      return { kind: "count", revision, count: keys.length, more: false, last: keys.at(-1) ?? request.after ?? "" };
    }
    if (request.op === "delete-prefix") {
      const { deleted } = run(request);
      return { kind: "deleted", deleted, revision: revision + deleted };
    }
    if (request.op === "grant") return { kind: "lease", id: claimed?.id };
    if (request.op === "lease") {
      const { id } = request;
      const isGone = versions.provesEnded(id, revision) || (!claimed?.lease && !versions.provesAlive(id, revision));
      return { kind: "lease", lease: isGone ? null : { id, keys: versions.keysOf(id, revision) } };
    }
    if (request.op === "renew" || request.op === "revoke") {
      if (lacksLease(request)) return { kind: "no-lease" };
      if (request.op === "renew") return { kind: "lease", id: request.lease };
      changes.push(...endOfLease(versions, revision, request.lease, "delete"));
      return { kind: "revoked", deleted: changes.length, revision: revision + changes.length };
    }
    const succeeded = (request.compare ?? []).every(holds);
    if (request.op === "txn") {
      const operations = succeeded ? request.success : request.failure;
      if (operations.some(lacksLease)) return { kind: "no-lease" };
      const results = operations.map(run);
      return { kind: "txn", succeeded, revision: revision + changes.length, results };
    }
    if (!succeeded) return { kind: "conflict" };
    if (lacksLease(request)) return { kind: "no-lease" };
    return run(request).revision === null ? { kind: "missing" } : { kind: "changed", revision: revision + 1 };
  }

  return { response: respond(), changes };
}
