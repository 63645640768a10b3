import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { checkHistory } from "../../../test/harness/store-campaign/history.js";

const put = (value, more = {}) => ({ op: "put", key: "k", value, ...more });
const [GET, DELETE] = ["get", "delete"].map((op) => ({ op, key: "k" }));
const changed = (revision) => ({ kind: "changed", revision });
const found = (value, revision) => ({ kind: "entry", entry: { key: "k", revision, value } });
const NOTHING = { kind: "entry", entry: null };

const ok = (start, end, request, response) => ({ start, end, request, response, outcome: "ok" });
const unknown = (start, request) => ({ start, end: start + 1, request, outcome: "unknown" });
const refused = (start, request) => ({ start, end: start + 1, request, outcome: "refused" });

/** A text is a put of that value, and `null` a deletion. */
const feed = (...items) =>
  items.map((item, i) => {
    const change = typeof item === "string" ? { type: "put", value: item } : (item ?? { type: "delete" });
    return { key: "k", revision: i + 1, ...change };
  });
const rulesBroken = (operations, changes, more = {}) =>
  checkHistory({ operations, changes, ...more }).map(({ rule }) => rule);

const A = ok(0, 1, put("a"), changed(1));
const SLOW_A = ok(0, 9, put("a"), changed(1));
const KEYED = put("a", { id: "x" });
const TXN = { op: "txn", compare: [], success: [put("a"), put("b")], failure: [] };
const TXN_FEED = feed({ type: "put", value: "a", continues: true }, "b");
const IF_ABSENT = { compare: [{ key: "k", exists: false }] };
const LIST = { op: "list", prefix: "", after: "", limit: 9 };

describe("a history", () => {
  test.each([
    ["reads on both sides of a slow write", [SLOW_A, ok(1, 2, GET, NOTHING), ok(3, 4, GET, found("a", 1))], feed("a")],
    ["an unknown write that never lands", [unknown(0, put("a")), ok(5, 6, GET, NOTHING)], feed()],
    ["an unknown write that lands late", [unknown(0, put("a")), ok(5, 6, put("b"), changed(1))], feed("b", "a")],
    ["a refused try and a good one", [refused(0, KEYED), ok(2, 3, KEYED, changed(1))], feed("a")],
    [
      "a retry that gets the first answer",
      [unknown(0, KEYED), ok(2, 3, put("b"), changed(2)), ok(4, 5, KEYED, changed(1))],
      feed("a", "b"),
    ],
    [
      "two unknown deletions, of which only one can be the second",
      [A, unknown(2, DELETE), unknown(3, { ...DELETE, compare: [{ key: "k", revision: 1 }] }), unknown(4, put("b"))],
      feed("a", null, "b", null),
    ],
    ["a whole transaction", [unknown(0, TXN), ok(1, 2, GET, found("b", 2))], TXN_FEED],
  ])("with %s is linearizable", (_what, operations, changes) => {
    expect(rulesBroken(operations, changes)).toEqual([]);
  });

  test.each([
    ["a stale read", [A, ok(2, 3, GET, NOTHING)], feed("a")],
    ["a stale list", [A, ok(2, 3, LIST, { kind: "page", revision: 0, items: [], more: false })], feed("a")],
    ["a list that omits a key", [A, ok(2, 3, LIST, { kind: "page", revision: 1, items: [], more: false })], feed("a")],
    ["a read that goes back", [SLOW_A, ok(1, 2, GET, found("a", 1)), ok(3, 4, GET, NOTHING)], feed("a")],
    ["a read of a write that had not begun", [ok(0, 1, GET, found("a", 1)), unknown(2, put("a"))], feed("a")],
    ["a lost write", [A], feed()],
    ["writes out of order", [ok(0, 1, put("a"), changed(2)), ok(2, 3, put("b"), changed(1))], feed("b", "a")],
    ["a refused write that lands", [refused(0, put("a"))], feed("a")],
    ["a write that nobody made", [], feed("a")],
    ["a retry that lands twice", [unknown(0, KEYED), unknown(2, KEYED)], feed("a", "a")],
    ["one change for two deletions", [A, ok(2, 5, DELETE, changed(2)), ok(2, 5, DELETE, changed(2))], feed("a", null)],
    ["a condition that wrongly holds", [A, ok(0, 3, put("b", IF_ABSENT), changed(2))], feed("a", "b")],
    ["a condition that wrongly fails", [ok(0, 1, put("a", IF_ABSENT), { kind: "conflict" })], feed()],
    ["half a transaction", [unknown(0, TXN)], feed("a")],
    ["a read inside a transaction", [unknown(0, TXN), ok(1, 2, GET, found("a", 1))], TXN_FEED],
  ])("with %s is not", (_what, operations, changes) => {
    expect(rulesBroken(operations, changes)).toEqual(["linearizability"]);
  });

  test("breaks S4 if two tries get different answers", () => {
    const tries = [ok(0, 1, KEYED, changed(1)), ok(2, 3, KEYED, changed(2))];
    expect(rulesBroken(tries, feed("a", "a"))).toContain("S4");
  });

  test.each([
    [{ ttl: 2 }, 2000, []],
    [{ ttl: 2 }, 1999, ["expiry"]],
    [{}, 9000, ["expiry"]],
  ])("with a put of %o that expires at %i ms breaks %o", (ttl, seenAt, rules) => {
    const changes = feed({ type: "put", value: "a", ...ttl }, { type: "expire", seenAt });
    expect(rulesBroken([ok(0, 1, put("a", ttl), changed(1))], changes)).toEqual(rules);
  });

  test.each([
    [[0, 1, 2], []],
    [[0, 2], ["watch"]],
    [[0, 1], ["watch"]],
    [[0, 1, 1, 2], ["watch"]],
    [[1, 0, 2], ["watch"]],
  ])("with a watch that gets the changes %o breaks %o", (order, rules) => {
    const changes = feed("a", "b", "c");
    const writes = changes.map(({ value }) => unknown(0, put(value)));
    const watches = [{ prefix: "", from: 1, through: 3, changes: order.map((i) => changes[i]) }];
    expect(rulesBroken(writes, changes, { watches })).toEqual(rules);
  });
});

describe("the checker", () => {
  /** One key, by the definition. It returns the response and the changes so far. */
  function step(changes, { op, value }) {
    const last = changes.at(-1);
    if (op === "get") return [last?.value ? found(last.value, last.revision) : NOTHING, changes];
    if (op === "delete" && !last?.value) return [{ kind: "missing" }, changes];
    return [changed(changes.length + 1), feed(...changes.map((change) => change.value ?? null), value ?? null)];
  }

  function someOrderFits(left, done, wanted) {
    const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
    const answered = left.filter(({ outcome }) => outcome === "ok");
    if (answered.length === 0 && same(done, wanted)) return true;
    return left.some((next) => {
      if (next.outcome === "refused" || answered.some(({ end }) => end < next.start)) return false;
      const [response, changes] = step(done, next.request);
      const rest = left.filter((other) => other !== next);
      return (next.outcome !== "ok" || same(response, next.response)) && someOrderFits(rest, changes, wanted);
    });
  }

  test("agrees with a search through every order", () => {
    const call = fc.record({
      request: fc.constantFrom(put("a"), put("b"), GET, GET, DELETE),
      outcome: fc.constantFrom("ok", "ok", "ok", "ok", "unknown", "unknown", "refused"),
      lands: fc.constantFrom(true, true, true, true, false),
      shift: fc.nat(6),
      length: fc.nat(3),
    });
    const verdicts = { true: 0, false: 0 };
    const property = fc.property(fc.array(call, { minLength: 3, maxLength: 6 }), (calls) => {
      let changes = [];
      const operations = calls.map(({ request, outcome, lands, shift, length }, i) => {
        const [response, after] = step(changes, request);
        if (lands) changes = after;
        return { request, outcome, start: i + shift, end: i + shift + length, ...(outcome === "ok" && { response }) };
      });
      const fits = someOrderFits(operations, [], changes);
      verdicts[fits]++;
      expect(rulesBroken(operations, changes).length === 0).toBe(fits);
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
    expect(Math.min(verdicts.true, verdicts.false)).toBeGreaterThan(400);
  });
});
