import { createHash } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { oddVariantsOf } from "../../../test/harness/odd-values.js";
import { HALTING, LATER_COMMANDS, VALID_CALLS, VALID_COMMANDS } from "../../../test/harness/store-commands.js";
import { toJson } from "../src/api/json.js";
import { MAX_VALUE_BYTES } from "../src/api/limits.js";
import { problemOf } from "../src/server/http/replies.js";
import { readChanges } from "../src/state-machine/history.js";
import { readEntries, readEntry, readHead, Table } from "../src/state-machine/records.js";
import { Rules } from "../src/state-machine/rules.js";
import { stateHashOf } from "../src/state-machine/state-hash.js";
import { serveInstantly } from "./support/instant-server.js";
import { bytes, createDriver, del, put, SMALL, txn } from "./support/machine-driver.js";
import { ODD_KEYS } from "./support/odd-keys.js";

function hashAfter(...commands: unknown[]) {
  const { state, apply } = createDriver();
  for (const command of commands) apply(command);
  return stateHashOf(readHead(state));
}

const history = fc.array(
  fc
    .tuple(fc.constantFrom(...ODD_KEYS.slice(0, 6), "\0"), fc.option(fc.string()))
    .map(([key, value]) => (value === null ? del(key) : put(key, value))),
  { maxLength: 60 },
);

test("it behaves as a map in which each change takes the next revision", () => {
  fc.assert(
    fc.property(history, (commands) => {
      const { state, apply } = createDriver();
      const model = new Map();
      let revision = 0;
      for (const command of commands) {
        const changes = command.op === "put" || model.delete(command.key);
        if (changes) revision++;
        if (command.op === "put") model.set(command.key, { key: command.key, revision, value: command.value });
        expect(apply(command)).toEqual(changes ? { kind: "changed", revision } : { kind: "missing" });
        expect(readEntry(state, command.key)).toEqual(model.get(command.key));
      }
      // The running checksum is what a fresh pass over the entries gives.
      const checksum = checksumOf([...model.values()]);
      expect(readHead(state)).toMatchObject({ revision, checksum });
    }),
    { seed: 1 },
  );
});

test("the same commands leave the same bytes, whoever wrote them", () => {
  fc.assert(
    fc.property(history, (commands) => {
      const [here, there] = [createDriver(), createDriver()];
      for (const command of commands) expect(here.apply(command, "a")).toEqual(there.apply(command, "b"));
      expect(here.state.records).toEqual(there.state.records);
    }),
    { seed: 1 },
  );
});

test.each([
  ["no object", "put"],
  ["null", null],
  ["a length that is no number", HALTING],
  ["another operation", { op: "wipe", key: "k" }],
  ["no value", { op: "put", key: "k" }],
  ["a value that is text", { op: "put", key: "k", value: "v" }],
  ["a value that is too long", { op: "put", key: "k", value: new Uint8Array(MAX_VALUE_BYTES + 1) }],
  ["an empty key", put("", "v")],
  ["a key that is too long in bytes", put("é".repeat(513), "v")],
  ["half a surrogate pair", put("\uD800", "v")],
  ["an unknown field on a put", { ...put("k", "v"), owner: 1 }],
  ["no time to live", put("k", "v", { ttl: 0 })],
  ["a transaction that is too long", txn([], Array(129).fill(del("k")))],
  ["a class of expiry that no key can have", { op: "expire", ttl: 4097, through: 9 }],
  ["an unknown field on a delete", { ...del("k"), ifRevision: 9 }],
])("an invented command with %s changes nothing", (_, command) => {
  const { state, apply } = createDriver();
  apply(put("k", "kept"));
  const before = new Map(state.records);
  expect(apply(command)).toEqual({ kind: "invalid" });
  expect(state.records).toEqual(before);
});

test.each([Rules.first, Rules.latest])(
  "no odd value in any field of any command makes it throw (rules %i)",
  (rules) => {
    const paths = new Set();
    for (const command of [...VALID_COMMANDS, ...(rules === Rules.first ? [] : LATER_COMMANDS)]) {
      expect(createDriver({ rules }).apply(command).kind).not.toMatch(/invalid|denied|busy/);
      let driver = createDriver({ rules });
      for (const { path, value } of oddVariantsOf(command)) {
        const { accesses } = driver.state;
        if (driver.apply(value).kind !== "invalid") driver = createDriver({ rules });
        // It read the head, and touched nothing else.
        else if (driver.state.accesses === accesses + 1) paths.add(path);
        else expect.unreachable(`An invalid ${path} reached the state.`);
      }
    }
    const deepest = ["/request/nonce", "/request/queries/1/limit", "/request/writes/0/records/0/ttl", "/keys/0"];
    expect([...paths]).toEqual(expect.arrayContaining(deepest));
  },
);

test("no odd value in any field of any call gets anything but an answer or a clear error", async () => {
  const { store, signedCalls, bugs } = await serveInstantly();
  // So that no call waits.
  store.close();
  const outcomeOf = (text: string) =>
    signedCalls
      .answer(undefined, async () => Buffer.from(text))
      .then(
        () => "answered",
        (error) => problemOf(error)?.code ?? error,
      );
  const outcomes = new Set();
  for (const call of VALID_CALLS) {
    const text = toJson(call);
    expect(await outcomeOf(text)).not.toBe("bad-request");
    for (const { value } of oddVariantsOf(call)) outcomes.add(await outcomeOf(toJson(value)));
    for (const { index } of text.matchAll(/{/g)) {
      outcomes.add(await outcomeOf(`${text.slice(0, index + 1)}"__proto__":1,${text.slice(index + 1)}`));
    }
  }
  expect([...outcomes].filter((outcome) => typeof outcome !== "string")).toEqual([]);
  expect([outcomes.has("answered"), outcomes.has("bad-request"), bugs]).toEqual([true, true, []]);
});

test("the state hash tells apart any two states, even at one revision", () => {
  const hashes = [
    hashAfter(),
    hashAfter(put("ab", "c")),
    hashAfter(put("a", "bc")),
    hashAfter(put("a", "")),
    hashAfter(put("a", "", { ttl: 5 })),
    hashAfter(put("a", ""), del("a")),
    hashAfter(put("a", "1"), put("b", "2")),
    hashAfter(put("a", "2"), put("b", "1")),
    hashAfter(put("b", "2"), put("a", "1")),
  ];
  expect(new Set(hashes).size).toBe(hashes.length);
});

test("the state hash depends on the entries, and not on what they replaced", () => {
  expect(hashAfter(put("a", "old"), put("a", "new"))).toBe(hashAfter(put("a", "other"), del("none"), put("a", "new")));
});

test("a write and the hash after it touch as few records in a large store as in a small one", () => {
  const cost = (size: number) => {
    const { state, apply } = createDriver({ retention: SMALL });
    for (let i = 0; i < size; i++) apply(put(`k${i}`, "v"));
    state.accesses = 0;
    state.ranges = 0;
    apply(put("k0", "w"));
    stateHashOf(readHead(state));
    return [state.accesses, state.ranges];
  };
  expect(cost(2000)).toEqual(cost(10));
  expect(cost(10)).toEqual([8, 0]);
});

test("no run of well-formed commands makes it throw, or leaves a table out of step or out of bounds", () => {
  const key = fc.constantFrom("a", "b", "c");
  const small = fc.nat(6);
  const huge = fc.oneof(small, fc.constant(Number.MAX_SAFE_INTEGER));
  const ttl = fc.integer({ min: 1, max: 2 });
  const value = fc.constant(bytes("v"));
  const putting = fc.record({ op: fc.constant("put"), key, value, ttl }, { requiredKeys: ["op", "key", "value"] });
  const operations = fc.array(fc.oneof(putting, fc.record({ op: fc.constantFrom("delete", "get"), key })), {
    maxLength: 5,
  });
  const write = fc.record({
    op: fc.constant("txn"),
    compare: fc.array(fc.record({ key, revision: huge }), { maxLength: 1 }),
    success: operations,
    failure: operations,
    id: small.map(String),
  });
  const restore = fc.record({
    op: fc.constant("restore"),
    backup: fc.record({
      id: small.map((n) => String(n).repeat(64)),
      revision: small,
      stateHash: fc.constant("0".repeat(64)),
      records: small,
    }),
    offset: fc.nat(1),
    records: fc.array(fc.record({ key, value, ttl, revision: fc.integer({ min: 1, max: 2 }) }), { maxLength: 3 }),
  });
  const nonce = small.map((n) => String(n).repeat(16));
  const request = fc.record({
    client: fc.constant(null),
    nonce,
    since: huge,
    writes: fc.tuple(fc.oneof(write, restore)),
  });
  const command = fc.oneof(
    putting,
    write,
    fc.record({ op: fc.constant("write"), request, signature: fc.constant(null) }),
    fc.record({ op: fc.constant("expire"), ttl, through: huge }),
  );
  fc.assert(
    fc.property(fc.array(fc.tuple(command, fc.constantFrom("a", "b")), { size: "medium" }), (commands) => {
      const { state, apply, head } = createDriver({ retention: SMALL });
      for (const [each, author] of commands) expect(apply(each, author).kind).not.toBe("invalid");
      const entries = [...readEntries(state, "", "")];
      expect(head().checksum).toBe(checksumOf(entries));
      expect(state.count(Table.expiries)).toBe(entries.filter((entry) => entry.ttl).length);
      const { changes } = readChanges(state, head(), "", head().compacted + 1);
      expect(changes).toHaveLength(Math.min(8, head().revision));
      expect(state.count(Table.history)).toBeLessThanOrEqual(changes.length);
      expect(state.count(Table.answers)).toBe(Math.min(8, head().windowEnd));
    }),
    // It restores two expiring keys of one revision.
    { seed: -1806103960 },
  );
});

test("a list in the middle of a batch has the hash of the state at that point", () => {
  const { applyBatch } = createDriver();
  const queries = [{ op: "list", prefix: "", after: "", limit: 10 }];
  const [, { findings }] = applyBatch([
    put("a", "1"),
    { op: "read", request: { nonce: "0".repeat(16), queries } },
    put("b", "2"),
  ]);
  expect(findings[0].stateHash).toBe(stateHashOf({ revision: 1, checksum: checksumOf(findings[0].items) }));
});

function checksumOf(entries): bigint {
  const digests = entries.map(({ key, revision, ttl = 0, value }) =>
    createHash("sha256")
      .update(`${revision}:${ttl}:${Buffer.byteLength(key)}:${key}`)
      .update(value)
      .digest("hex"),
  );
  return BigInt.asUintN(
    256,
    digests.reduce((sum, digest) => sum + BigInt(`0x${digest}`), 0n),
  );
}
