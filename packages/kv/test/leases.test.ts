import { createSimulation } from "@nic/sim";
import { describe, expect, test } from "vitest";
import { endOfLease, execute, Versions } from "../../../test/harness/store-campaign/model.js";
import { LATER_COMMANDS, NONCE, requestOf } from "../../../test/harness/store-commands.js";
import { LEASE_HOLDS, MAX_LEASES, MAX_VALUE_BYTES as MIB } from "../src/api/limits.js";
import { newNonce } from "../src/api/older-clients.js";
import { BLOCK_SWEEP } from "../src/state-machine/expiry.js";
import { readChanges } from "../src/state-machine/history.js";
import { Table, writeHead } from "../src/state-machine/records.js";
import { Rules } from "../src/state-machine/rules.js";
import { createDriver, del, put, text, txn } from "./support/machine-driver.js";

const times = (length: number, make) => Array.from({ length }, (_, i) => make(i));
const vote = (through: number, ttl = 5) => ({ op: "expire-leases", ttl, through });
const FULL = { kind: "over-limit", limit: "lease-keys" };

function leaseDriver(options = {}) {
  const driver = createDriver(options);
  const { apply, state, head } = driver;
  const query = (asked, nonce = newNonce()) => apply({ op: "read", request: { nonce, queries: [asked] } }).findings[0];
  return {
    ...driver,
    query,
    grant: (ttl = 5) => apply({ op: "grant", ttl }).id,
    exists: (id: number) => query({ op: "lease", id }).lease !== null,
    changes: (from = 1) => readChanges(state, head(), "", from).changes,
    /** Gives a lease `count` keys. */
    fill(lease: number, count: number, value = "", name = `${lease}/`) {
      for (let i = 0; i < count; i++) expect(apply(put(name + i, value, { lease })).kind).toBe("changed");
    },
  };
}

describe("the end of a lease", () => {
  test("takes the word of f+1 members, and deletes its keys in one step", () => {
    const { apply, grant, changes, exists } = leaseDriver();
    const lease = grant();
    for (const key of ["b", "a"]) apply(put(key, "v", { lease }));
    for (let i = 0; i < 3; i++) apply(vote(1e9), "d");
    for (const author of "abcd") apply({ op: "expire", ttl: 5, through: 1e9 }, author);
    expect([exists(lease), changes(3)]).toEqual([true, []]);
    apply(vote(1), "a");
    expect(exists(lease)).toBe(false);
    expect(changes(3)).toEqual([
      { type: "expire", key: "a", revision: 3, continues: true },
      { type: "expire", key: "b", revision: 4 },
    ]);
  });

  test("does not follow from a vote that was cast before a renewal, which makes no revision", () => {
    const { apply, grant, exists, head } = leaseDriver();
    const [renewed, left] = [grant(), grant()];
    apply(vote(1e9), "d");
    expect(apply({ op: "renew", lease: renewed })).toEqual({ kind: "lease", id: renewed, ttl: 5 });
    for (const author of "abc") apply(vote(2), author);
    expect([exists(renewed), exists(left), head().revision]).toEqual([true, false, 0]);
  });

  test("is not put off by a replay of a renewal, however late", () => {
    const retention = { history: { count: 8, bytes: MIB }, window: { count: 4, bytes: MIB } };
    const { apply, grant, exists } = leaseDriver({ retention });
    const lease = grant();
    const renewal = requestOf([{ op: "renew", lease }]);
    const first = apply(renewal);
    expect(apply(renewal, "d")).toEqual(first);
    for (let i = 0; i < 5; i++) apply(put("k", "v", { id: `${i}` }));
    expect(apply(renewal, "d").kind).toBe("stale");
    for (const author of "ab") apply(vote(2), author);
    expect(exists(lease)).toBe(false);
  });
});

test("with client keys, a member cannot grant, renew or revoke by itself", () => {
  const { apply } = leaseDriver({ keys: [`nic_public_${"1".repeat(72)}`] });
  const writes = [{ op: "grant", ttl: 5 }, ...["renew", "revoke"].map((op) => ({ op, lease: 1 }))];
  for (const write of writes) expect([apply(write).kind, apply(requestOf([write])).kind]).toEqual(["denied", "denied"]);
});

test("the first rules take every later command as invalid", () => {
  const { apply, state } = createDriver({ rules: Rules.first });
  const before = new Map(state.records);
  expect(LATER_COMMANDS.filter((command) => apply(command).kind !== "invalid")).toEqual([]);
  expect(state.records).toEqual(before);
});

test("a client that does not ask for leases sees a key with a time to live, in the log too", () => {
  const { apply, grant, query } = leaseDriver();
  const lease = grant();
  apply(put("k", "v", { lease }));
  const reading = { ...txn([], [{ op: "get", key: "k" }]), id: "same" };
  const entriesFor = (nonce: string) => [
    query({ op: "get", key: "k" }, nonce).entry,
    query({ op: "list", prefix: "", after: "", limit: 1 }, nonce).items[0],
    apply(requestOf([reading], nonce)).outcomes[0].results[0].entry,
  ];
  const entry = { key: "k", revision: 1, value: put("k", "v").value, ttl: 5 };
  expect(entriesFor(newNonce())).toEqual(times(3, () => ({ ...entry, lease })));
  expect(entriesFor(NONCE)).toEqual(times(3, () => entry));
});

describe("limits", () => {
  test("a grant past the number of leases is refused, and an id is never given again", () => {
    const { apply, grant, state, head } = leaseDriver();
    writeHead(state, { ...head(), leases: MAX_LEASES - 1 }, head());
    const last = grant();
    expect(apply({ op: "grant", ttl: 5 })).toEqual({ kind: "over-limit", limit: "leases" });
    apply({ op: "revoke", lease: last });
    expect(grant()).toBe(last + 1);
  });

  test("a full lease takes no new key, but its keys can be replaced, and a refusal writes nothing", () => {
    const { apply, grant, fill, head } = leaseDriver();
    const lease = grant();
    fill(lease, LEASE_HOLDS.keys);
    const more = put("more", "", { lease });
    expect([apply(more), apply(txn([], [put("plain", ""), more]))]).toEqual([FULL, FULL]);
    expect(head().revision).toBe(LEASE_HOLDS.keys);
    expect(apply(put("1/7", "again", { lease })).kind).toBe("changed");
    expect(apply(txn([], [del("1/7"), more])).succeeded).toBe(true);
    expect(apply({ op: "revoke", lease }).deleted).toBe(LEASE_HOLDS.keys);
  });

  test("a lease holds only so many bytes", () => {
    const { apply, grant, fill } = leaseDriver();
    const lease = grant();
    for (let round = 0; round < 2; round++) fill(lease, LEASE_HOLDS.bytes / MIB, "x".repeat(MIB));
    expect(apply(put("more", "x", { lease }))).toEqual(FULL);
    apply(put("1/0", "no longer on the lease"));
    expect(apply(put("more", "x", { lease })).kind).toBe("changed");
  });
});

describe("work", () => {
  test("all the votes of a block share one limit on ending leases, which opens no range for each", () => {
    const { apply, grant, fill, head, state } = leaseDriver();
    for (let i = 0; i < 600; i++) fill(grant(), 1);
    state.ranges = 0;
    for (const author of "abcd") apply(vote(600), author, 5000);
    expect([head().leases, state.ranges]).toEqual([600 - BLOCK_SWEEP / 2, 4]);
    apply(vote(600), "a", 5001);
    expect(head().leases).toBe(600 - BLOCK_SWEEP);
  });

  test("the fullest lease ends in the fullest batch, one in a block, and no put is turned away", () => {
    const { apply, applyBatch, grant, fill, head } = leaseDriver();
    for (const lease of [grant(), grant()]) fill(lease, LEASE_HOLDS.keys, "x".repeat(4096), `${lease}`.repeat(1000));
    apply(vote(2), "b");
    const verdicts = applyBatch([...times(4094, (i) => put(`${i}`, "v")), vote(2), vote(2)]);
    expect(verdicts.filter(({ kind }) => kind === "changed")).toHaveLength(4094);
    expect(head().leases).toBe(1);
  });

  test.each([
    ["revocations of full leases", (i) => ({ op: "revoke", lease: 1 + (i % 6) })],
    ["renewals", () => ({ op: "renew", lease: 1 })],
    ["grants", () => ({ op: "grant", ttl: 5 })],
    ["puts with a lease", (i) => put(`2/${i % 1000}`, "", { lease: 2 })],
    [
      "questions about a full lease",
      () => ({ op: "read", request: { nonce: NONCE, queries: [{ op: "lease", id: 1 }] } }),
    ],
    ["votes", (i) => vote(1e9, 1 + i)],
  ])("a batch is bounded under %s, and a put after them is applied", (_, make) => {
    const { applyBatch, grant, fill, state } = leaseDriver();
    for (let i = 0; i < 6; i++) fill(grant(), LEASE_HOLDS.keys);
    // The test's state sorts all of its records for each range.
    state.range = () => {
      state.ranges++;
      return [];
    };
    Object.assign(state, { accesses: 0, ranges: 0 });
    const verdicts = applyBatch([...times(4000, make), put("ordinary", "v")]);
    expect([verdicts[0].kind, verdicts.at(-1).kind]).toEqual([expect.not.stringMatching(/busy|invalid/), "changed"]);
    expect(state.accesses).toBeLessThan(25_000);
    expect(state.ranges).toBeLessThan(300);
  });
});

test.each([1, 2, 3])("random writes on leases and prefixes do what the model says, and leave nothing (%i)", (seed) => {
  const { random } = createSimulation({ seed });
  const { apply, query, changes, state, head } = leaseDriver();
  const keys = ["a", "a/1", "a/2", "a/\uFFFF", "a/😀", "ab", "b/1", "b/2"];
  const alive = new Set<number>();
  const someLease = () => random.integer(Math.max(1, head().lastLease - 2), head().lastLease + 1);
  const someValue = () => `${random.integer(0, 999)}`.repeat(random.chance(0.1) ? 17_000 : 1);
  const operation = () =>
    random.pick([
      ...times(4, () => () => put(random.pick(keys), someValue(), { lease: someLease() })),
      () => put(random.pick(keys), someValue(), random.chance(0.5) ? { ttl: 9 } : {}),
      () => del(random.pick(keys)),
      () => ({ op: "delete-prefix", prefix: random.pick(["a/", "a/1", "b", "c"]) }),
    ])();
  const operations = () => times(3, () => (random.chance(0.2) ? { op: "get", key: random.pick(keys) } : operation()));
  const request = () =>
    random.pick([
      ...times(4, () => operation),
      ...times(3, () => () => txn([{ key: random.pick(keys), exists: true }], operations(), operations())),
      () => ({ op: "grant", ttl: 5 }),
      () => ({ op: random.pick(["renew", "revoke"]), lease: someLease() }),
      () => ({ op: "lease", id: someLease() }),
      () => ({ op: "count", prefix: "a" }),
      () => ({ op: "list", prefix: "", after: "a", limit: 3, keysOnly: true }),
    ])();
  const plain = (given, dropped = "") =>
    JSON.parse(
      JSON.stringify(given, function (name, item) {
        return name === dropped && name ? undefined : name === "value" ? text(this[name]) : item;
      }),
    );

  const steps = [];
  for (let i = 0; i < 400; i++) {
    const { revision, leaseStamp } = head();
    const asked = random.chance(0.03) ? vote(leaseStamp - 1) : request();
    const isQuery = ["lease", "count", "list"].includes(asked.op);
    if (asked.op === "expire-leases") apply(asked, "b");
    const response = isQuery ? query(asked) : apply(asked);
    const made = plain(changes(revision + 1));
    if (asked.op === "expire-leases") {
      const left = query({ op: "leases", after: 0, limit: 999 }).items.map(({ id }) => id);
      steps.push({ revision, made, ended: [...alive].filter((id) => !left.includes(id) && alive.delete(id)) });
      continue;
    }
    const named = [asked, ...(asked.success ?? []), ...(asked.failure ?? [])].flatMap(({ lease }) => lease ?? []);
    if (response.kind === "no-lease") expect(named.some((id) => !alive.has(id))).toBe(true);
    for (const { lease } of made.filter((change) => change.lease)) expect(alive).toContain(lease);
    if (asked.op === "grant") alive.add(response.id);
    if (response.kind === "revoked") alive.delete(asked.lease);
    // The model takes a lease that is named to have been granted.
    const isEarly = [...named, asked.id].some((id) => id > head().lastLease);
    steps.push({ revision, made, asked: isEarly ? undefined : plain(asked), response: plain(response, "ttl") });
  }

  const versions = new Versions(steps.flatMap(({ made }) => made));
  for (const { revision, made, asked, response, ended } of steps) {
    if (asked) expect(execute(versions, revision, asked, response)).toEqual({ response, changes: made });
    const expired = ended?.flatMap((id) => endOfLease(versions, revision, id, "expire").map(({ key }) => key));
    if (expired) expect(made.map(({ key }) => key).sort()).toEqual(expired.sort());
  }
  const kinds = steps.flatMap(({ asked, response }) => (asked ? response.kind : []));
  expect(kinds).toEqual(expect.arrayContaining(["no-lease", "revoked", "deleted", "txn", "keys", "count", "lease"]));

  for (const lease of alive) apply({ op: "revoke", lease });
  const tables = [Table.leases, Table.leaseKeys, Table.leasePlaces, Table.leaseExpiries];
  expect([head().leases, ...tables.map((table) => state.count(table))]).toEqual([0, 0, 0, 0, 0]);
});
