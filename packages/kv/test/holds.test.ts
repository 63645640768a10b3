import { expect, test } from "vitest";
import { checkHistory } from "../../../test/harness/store-campaign/history.js";
import { checkHolds } from "../../../test/harness/store-campaign/holds.js";

// The campaign's checkers of holders and leases, on made-up runs.

const A = { name: "job", holder: "a", key: "a", token: 1, from: 10, until: 20 };
const B = { name: "job", holder: "b", key: "b", token: 2, from: 30, until: 40 };
const numbered = (...changes) => changes.map((change, i) => ({ revision: i + 1, ...change }));
const [JOIN_A, JOIN_B] = ["a", "b"].map((key) => ({ type: "put", key }));
const END_A = { type: "expire", key: "a", seenAt: 25 };
const fenced = (token) => ({ type: "put", key: "fenced", value: `${token}` });
const GOOD = {
  holds: [A, B],
  changes: numbered(JOIN_A, JOIN_B, fenced(1), END_A, fenced(2)),
  leaderReads: [{ name: "job", start: 11, end: 12, leader: { token: 1, value: "a" } }],
};

test.each([
  ["nothing wrong", {}, []],
  ["a signal that outlives its key", { holds: [{ ...A, until: 26 }, B] }, ["signal"]],
  ["two holders at once", { holds: [A, { ...B, from: 19 }] }, ["exclusion"]],
  ["holders of two names at once", { holds: [A, { ...B, name: "other", from: 19 }] }, []],
  ["a token that falls", { holds: [A, { ...B, from: 1, until: 2 }] }, ["tokens"]],
  ["a token that is not its key's revision", { changes: numbered(JOIN_B, JOIN_A) }, ["tokens", "tokens"]],
  ["a former holder's write", { changes: numbered(JOIN_A, JOIN_B, END_A, fenced(1)) }, ["fencing"]],
  ["a wrong leader", { leaderReads: [{ ...GOOD.leaderReads[0], leader: { token: 2, value: "b" } }] }, ["leader"]],
  ["a leader that is not seen", { leaderReads: [{ ...GOOD.leaderReads[0], leader: undefined }] }, ["leader"]],
])("holders with %s", (_what, change, rules) => {
  expect(checkHolds({ ...GOOD, ...change }).map(({ rule }) => rule)).toEqual(rules);
});

const ok = (start, request, response) => ({ start, end: start + 1, request, response, outcome: "ok" });
const GRANT = ok(0, { op: "grant", ttl: 1 }, { kind: "lease", id: 1 });
const RENEW = ok(500, { op: "renew", lease: 1 }, { kind: "lease", id: 1 });
const REVOKE = { start: 100, request: { op: "revoke", lease: 1 }, outcome: "unknown" };
const goneAt = (start) => ok(start, RENEW.request, { kind: "no-lease" });
const PUTS = ["a", "b"].map((key, i) =>
  ok(10 + 2 * i, { op: "put", key, value: "v", lease: 1 }, { kind: "changed", revision: i + 1 }),
);
const expiry = (seenAt, continues = { continues: true }) =>
  numbered(
    ...["a", "b"].map((key) => ({ type: "put", key, value: "v", ttl: 1, lease: 1 })),
    { type: "expire", key: "a", seenAt, ...continues },
    { type: "expire", key: "b", seenAt },
  );

test.each([
  ["that has had its time", [GRANT, ...PUTS, RENEW], expiry(1500), []],
  ["that expires early", [GRANT, ...PUTS], expiry(999), ["lease"]],
  ["whose renewal does not count", [GRANT, ...PUTS, RENEW], expiry(1499), ["lease"]],
  ["whose keys go one by one", [GRANT, ...PUTS], expiry(1500, {}), ["lease"]],
  ["without keys that is gone in time", [GRANT, goneAt(1000)], [], []],
  ["without keys that is gone early", [GRANT, goneAt(900)], [], ["lease"]],
  ["that may have been revoked", [GRANT, REVOKE, goneAt(900)], [], []],
  ["that comes back", [GRANT, goneAt(1000), { ...RENEW, start: 1100, end: 1101 }], [], ["lease"]],
  ["whose id is given twice", [GRANT, { ...GRANT }], [], ["lease"]],
])("a lease %s", (_what, operations, changes, rules) => {
  expect(checkHistory({ operations, changes }).map(({ rule }) => rule)).toEqual(rules);
});
