import { createHash } from "node:crypto";

// Logs that stay under the first rules, in which the member "d" plants whatever it likes. `stored/rules-1` has what the
// machine of the first release made of them, so nothing here may change.

const MEMBERS = ["a", "b", "c", "d"];
const KEY = `nic_public_${"1".repeat(72)}`;
const marker = (version) => [`nic_public_${version.toString(16).padStart(72, "0")}`];
const sha256 = (text) => createHash("sha256").update(text).digest("hex");
const show = (value) =>
  JSON.stringify(value, (_, item) =>
    item instanceof Uint8Array ? createHash("sha256").update(item).digest("hex") : item,
  );

export const OLD_OPTIONS = {
  members: MEMBERS,
  verify: (_key, _digest, signature) => signature[0] === 1,
  retention: { history: { count: 300, bytes: 2 ** 21 }, window: { count: 300, bytes: 2 ** 20 + 2 ** 19 } },
};

export function* oldLog(seed) {
  let draws = 0;
  const below = (n) => Number.parseInt(sha256(`${seed}/${draws++}`).slice(0, 8), 16) % n;
  const pick = (...items) => items[below(items.length)];
  const some = (most, make) => Array.from({ length: below(most + 1) }, make);
  const maybe = (fields) => (below(3) === 0 ? fields : {});
  const key = () => pick("a", "b", "é", "large");
  const value = () => new Uint8Array(pick(0, 1, 1, 1, 5000, 20_000)).fill(below(2));
  const put = () => ({ op: "put", key: key(), value: value(), ...maybe({ ttl: pick(1, 2) }) });
  const operation = () => pick(put, put, () => ({ op: pick("get", "delete"), key: key() }))();
  const condition = () => ({ key: key(), ...pick({ exists: true }, { revision: below(3) }, { value: value() }) });
  const write = () => ({
    ...pick(
      put,
      () => ({ ...put(), compare: some(2, condition) }),
      () => ({ op: "delete", key: key() }),
      () => ({ op: "txn", compare: some(2, condition), success: some(4, operation), failure: some(4, operation) }),
    )(),
    ...maybe({ id: `${below(3)}` }),
  });
  const nonce = () => `${below(1000)}`.padStart(16, "0");
  const request = (writes) => ({
    op: "write",
    request: { client: pick(KEY, KEY, null), nonce: nonce(), since: pick(0, 0, 0, 9, 1e6), writes },
    signature: new Uint8Array(64).fill(pick(1, 1, 0)),
  });
  const query = () => pick({ op: "get", key: key() }, { op: "list", prefix: "", after: "", limit: 2 }, { op: "mark" });
  const restore = (id, offset, records) => ({
    op: "write",
    request: {
      ...{ client: null, nonce: nonce(), since: 0 },
      writes: [
        {
          op: "restore",
          backup: { id: id.repeat(64), revision: 7, stateHash: sha256("7:0"), records: 3 },
          offset,
          records,
        },
      ],
    },
    signature: null,
  });
  const usual = () =>
    pick(
      write,
      write,
      () => request(some(3, write)),
      () => ({ op: "read", request: { nonce: nonce(), queries: some(3, query) } }),
      () => ({ op: "expire", ttl: pick(1, 2, 4097), through: below(200) }),
    )();
  const planted = () =>
    pick(
      { op: "clients", epoch: below(4), keys: pick(marker(0), marker(1), marker(2), marker(2), marker(3)) },
      { op: "rules", version: 2 },
      { op: "read", request: { nonce: "short", queries: [] } },
      request([{ op: "put", key: "", value: value() }]),
      null,
      usual(),
    );
  const vote = (epoch, keys) => ["a", "b"].map((author) => [author, [{ op: "clients", epoch, keys }]]);
  const large = { op: "put", key: "large", value: new Uint8Array(2 ** 20) };
  const txn = (compare, success) => ({ op: "txn", compare, success, failure: [] });

  yield [["d", some(9, planted)], ...vote(0, [])];
  if (seed % 2 === 1) {
    const record = { key: "a", revision: 3, value: value(), ttl: 2 };
    const [first, rest] = [restore("2", 0, [record]), restore("2", 1, [{ key: "b" }, { key: "a" }])];
    yield [["a", [restore("1", 0, [record]), first, restore("2", 0, [record, { key: "a" }]), put(), rest]]];
  }
  for (let round = 0; round < 40; round++) {
    yield MEMBERS.map((author) => [author, some(6, author === "d" ? planted : usual)]);
    if (round === 10) yield [["a", [large, ...Array(20).fill(txn([], [{ op: "get", key: "large" }])), put()]]];
    if (round === 12) yield [["a", [large, txn(Array(40).fill({ key: "large", exists: true }), []), put()]]];
    if (round === 20) yield vote(1, [KEY]);
    if (round === 28) yield vote(2, []);
  }
  // A large record displaces many small ones.
  for (let i = 0; i < 290; i++) yield [["a", [{ op: "put", key: "a", value: new Uint8Array(), id: `small ${i}` }]]];
  yield [["a", [large, { ...txn([], [{ op: "get", key: "large" }]), id: "large" }, large]]];
  yield [["a", [{ ...txn([], [{ op: "get", key: "large" }]), id: "larger" }]]];
}

/** Digests of every result, and of the state after every block. */
export function replay(machine, state, log) {
  const [results, states] = [createHash("sha256"), createHash("sha256")];
  const digests = new WeakMap();
  const digestOf = (bytes) => digests.get(bytes) ?? digests.set(bytes, sha256(bytes)).get(bytes);
  const kinds = new Set();
  let height = 0;
  for (const block of log) {
    height++;
    for (const [author, commands] of block) {
      if (commands.length === 0) continue;
      const applied = machine.applyBatch(commands, state, { author, height });
      for (const { verdict } of applied) kinds.add(verdict.kind);
      results.update(show(applied));
    }
    states.update(
      [...state.records]
        .map(([key, bytes]) => `${key} ${digestOf(bytes)}`)
        .sort()
        .join(),
    );
  }
  return { results: results.digest("hex"), states: states.digest("hex"), kinds: [...kinds].sort().join(" ") };
}
