import { expect, test } from "vitest";
import { faultOfKeyRoles } from "../src/api/key-roles.js";
import { settingsOf } from "../src/api/members.js";
import { Rules } from "../src/state-machine/rules.js";
import { createDriver, put } from "./support/machine-driver.js";

/** Applies commands in one epoch. Each letter of `names` is a voter. */
function inEpoch({ machine, state }, epoch, names, more = {}) {
  const voters = [...names].map((name) => ({ name, publicKey: `key of ${name}` }));
  const configuration = { epoch, voters, learner: null, leaving: null, version: 0, settings: settingsOf(), ...more };
  return (command, author = "a") =>
    machine.apply(command, state, { author, height: 100 * epoch, configuration }).verdict;
}

const KINDS = {
  key: { op: "expire", writes: [put("k", "v", { ttl: 5 })] },
  lease: { op: "expire-leases", writes: [{ op: "grant", ttl: 5 }, put("k", "v", { lease: 1 })] },
};

test.each(Object.keys(KINDS))("a vote on a %s counts only in its own epoch", (kind) => {
  const { op, writes } = KINDS[kind];
  const vote = { op, ttl: 5, through: 1e9 };
  const driver = createDriver();
  for (const write of writes) driver.apply(write);
  driver.apply(vote, "d");
  // With one liar in each epoch, two have spoken: a retiree, or a key that has been rotated, and its successor.
  inEpoch(driver, 2, "abce")(vote, "e");
  const apply = inEpoch(driver, 4, "abce");
  apply({ ...vote, through: 0 }, "e");
  apply(vote, "c");
  expect(driver.read("k")).toBe("v");
  apply(vote, "e");
  expect(driver.read("k")).toBeUndefined();
});

test.each(Object.keys(KINDS))("it takes f+1 of the block's voters to end a %s", (kind) => {
  const { op, writes } = KINDS[kind];
  for (const [names, needed] of Object.entries({ a: 1, abcd: 2, abcdefg: 3 })) {
    const driver = createDriver();
    for (const write of writes) driver.apply(write);
    const apply = inEpoch(driver, 1, names);
    const last = [...names].findIndex((name) => apply({ op, ttl: 5, through: 1e9 }, name) && !driver.read("k"));
    expect(last + 1).toBe(needed);
  }
});

test("many writes with a time to live sweep nothing on the votes of an earlier epoch", () => {
  const driver = createDriver();
  for (const author of "ab") driver.apply({ op: "expire", ttl: 5, through: 1e9 }, author);
  const configuration = { epoch: 1, voters: [..."abcd"].map((name) => ({ name })), version: 0, settings: settingsOf() };
  const puts = Array.from({ length: 40 }, (_, i) => put(`k${i}`, "v", { ttl: 5 }));
  driver.machine.applyBatch(puts, driver.state, { author: "a", height: 100, configuration });
  expect([driver.read("k0"), driver.head().revision]).toEqual(["v", 40]);
});

test("a cluster that changes before its first vote has the second rules and its clients at once", () => {
  const driver = createDriver({ keys: null });
  expect(inEpoch(driver, 1, "abcd")({ op: "grant", ttl: 5 })).toMatchObject({ kind: "lease" });
  expect(driver.head().rules).toBe(Rules.budgeted);
});

const clientsCalled = (...keys) => ({ settings: settingsOf(keys.map((key) => ({ name: key, publicKey: key }))) });
const keyOf = (digit) => `nic_public_${digit.repeat(72)}`;
let nonces = 0;
const writeBy = (client) => ({
  op: "write",
  request: { client, nonce: `${++nonces}`.padStart(16, "0"), since: 0, writes: [put("k", "v")] },
  signature: new Uint8Array(64),
});

test("from epoch 1 on, the configuration alone says who may write", () => {
  const [old, next, voted] = [..."123"].map(keyOf);
  const driver = createDriver({ keys: [old], verify: () => true });
  expect(driver.apply(writeBy(old)).kind).toBe("written");
  const apply = inEpoch(driver, 1, "abcd", clientsCalled(next));
  for (const author of "abcd") expect(apply({ op: "clients", epoch: 1, keys: [voted] }, author).kind).toBe("invalid");
  const kinds = [writeBy(old), writeBy(voted), put("k", "v"), writeBy(next)].map((command) => apply(command).kind);
  expect(kinds).toEqual(["denied", "denied", "denied", "written"]);
  expect(inEpoch(driver, 2, "abcd")(put("k", "v")).kind).toBe("changed");
});

test("settings that cannot be read admit nobody, and a member's key is never a client's", () => {
  const driver = createDriver({ verify: () => true });
  for (const settings of [null, {}, { clients: "all" }]) {
    expect(inEpoch(driver, 1, "abcd", { settings })(put("k", "v")).kind).toBe("denied");
  }
  const key = keyOf("1");
  for (const role of [{ voters: [{ name: "a", publicKey: key }] }, { learner: { name: "e", publicKey: key } }]) {
    const apply = inEpoch(driver, 2, "abcd", { ...clientsCalled(key), ...role });
    expect([apply(writeBy(key)).kind, apply(put("k", "v")).kind]).toEqual(["denied", "denied"]);
  }
});

test("a change is refused if it hands a member's key to a client, or a client's to a member", () => {
  const [voter, learner, retiree, client] = ["voter", "learner", "retiree", "client"].map((name) => ({
    name,
    publicKey: name,
  }));
  const current = { voters: [voter], learner, ...clientsCalled("client") };
  const faultOf = (change) => faultOfKeyRoles(current, { ...current, learner: null, ...change }, [retiree.publicKey]);
  for (const { name } of [voter, learner, retiree]) expect(faultOf(clientsCalled(name))).toContain("been a member's");
  expect(faultOf({ learner: client, ...clientsCalled() })).toContain("been a client's");
  expect(faultOf({ learner: retiree, ...clientsCalled("client", "new") })).toBeUndefined();
});
