// What `kv.members` signs, refuses and waits for, whatever its endpoints say.
import { describe, expect, test } from "vitest";
import { faultOfConfiguration, settingsOf } from "../src/api/members.js";
import { DOWN, KEYS, memberNamed, never, ok, problem, scriptEpochs, secretsOf } from "./support/scripted-epochs.js";

const clientNamed = (name: string) => ({ name, publicKey: KEYS[name].publicKey });
const by = (names: string, more = {}) => ({ keys: secretsOf(names), ...more });
const e = memberNamed("e");

describe("a bad request is refused with its reason, and nothing is sent", () => {
  const withKey = (name) => ({ ...e, publicKey: KEYS[name].publicKey });
  test.each([
    ["meant for epoch 3, and the cluster is in epoch 0", (members) => members.add(e, by("a", { ifEpoch: 3 }))],
    ['already in use by "b"', (members) => members.add(withKey("b"), by("a"))],
    ['already in use by "b"', (members) => members.replace("b", memberNamed("b"), by("a"))],
    ['already in use by the client "x"', (members) => members.add(withKey("x"), by("a"))],
    ['already in use by the member "b"', (members) => members.addClient({ ...clientNamed("b"), name: "z" }, by("a"))],
    ['already in use by the client "x"', (members) => members.addClient({ ...clientNamed("x"), name: "z" }, by("a"))],
    ['the name "b" is already in use', (members) => members.add({ ...e, name: "b" }, by("a"))],
    ["already taken", (members) => members.add({ ...e, name: "B" }, by("a"))],
    ["already taken", (members) => members.add({ ...e, name: "x" }, by("a"))],
    ['the name of "../e" must be', (members) => members.add({ ...e, name: "../e" }, by("a"))],
    ['address of "e" is already taken', (members) => members.add({ ...e, address: "b.test:7500" }, by("a"))],
    ["others can dial", (members) => members.setAddress("a", "0.0.0.0:7500", by("a"))],
    ["is not a public key", (members) => members.add({ ...e, publicKey: KEYS.e.secretKey }, by("a"))],
    ['"a" is given twice', (members) => members.add(e, by("aba"))],
    ["is not a voter's in epoch 0", (members) => members.add(e, by("abe"))],
    ["is not a voter's in epoch 0", (members) => members.add(e, by("x"))],
    ["must be forced", (members) => members.remove("d", by("abc"))],
    ['"z" is not a voter', (members) => members.remove("z", by("a"))],
    ['"z" is not a member', (members) => members.setAddress("z", "z.test:1", by("a"))],
    ['"z" is not a client', (members) => members.revokeClient("z", by("a"))],
    ["serves anybody", (members) => members.revokeClient("x", by("a"))],
    ["none to cancel", (members) => members.cancel(by("a"))],
    ["only versions up to 100", (members) => members.raiseVersion(101, by("a"))],
  ])("%s", async (reason, request) => {
    const cluster = scriptEpochs("abcd", { clients: [clientNamed("x")] });
    const error = await cluster.sim.settle(request(cluster.connect("abcd").client.members).catch((error) => error));
    expect(error).toMatchObject({ code: "change-refused", message: expect.stringContaining(reason) });
    expect(error.message).not.toContain("nic_secret");
    expect(cluster.submitted).toEqual([]);
  });
});

test("settings that are not the store's are refused", () => {
  const [first] = scriptEpochs().epochs;
  const { clients } = settingsOf([clientNamed("y"), clientNamed("x")]);
  expect(faultOfConfiguration({ ...first, settings: { clients } })).toBeUndefined();
  for (const settings of [null, { clients: clients.toReversed() }, { clients, more: 1 }]) {
    expect(faultOfConfiguration({ ...first, settings })).toContain("its settings");
  }
});

test("without the cluster file nothing is signed, and the list says that it is not verified", async () => {
  const cluster = scriptEpochs();
  const { members } = cluster.connect("a", {}, null).client;
  await expect(cluster.sim.settle(members.add(e, by("abc")))).rejects.toMatchObject({ code: "invalid" });
  expect(await cluster.sim.settle(members.list())).toMatchObject({ verified: false, epoch: 0 });
  expect(cluster.submitted).toEqual([]);
});

test("what is signed follows from the chain, and not from an endpoint's word", async () => {
  const cluster = scriptEpochs();
  cluster.change({ settings: settingsOf([clientNamed("x")]) });
  const configuration = { ...cluster.epochs[1], settings: settingsOf([clientNamed("y")]) };
  const { members } = cluster.connect("a", {
    a: { read: (after) => ok(cluster.report("a", after, { configuration })) },
  }).client;
  await cluster.sim.settle(members.setFastPath(true, by("b")));
  expect(cluster.submitted[0].configuration).toEqual({ ...cluster.epochs[1], epoch: 2, fastPath: true });
  expect((await cluster.sim.settle(members.list())).clients).toEqual([clientNamed("x")]);
});

test.each([
  ["the clients", { clients: [clientNamed("x"), clientNamed("y")] }],
  ["the clients", { clients: undefined }],
  ["fastPath", { fastPath: true }],
  ["the addresses", { members: [..."abcd"].map((name) => ({ ...memberNamed(name), address: `${name}.old:1` })) }],
])("an outdated file of epoch 0 does not bring back %s that it has", async (what, fields) => {
  const cluster = scriptEpochs("abcd", { clients: [clientNamed("x")] });
  const { members } = cluster.connect("abcd", {}, { ...cluster.file, ...fields }).client;
  await expect(cluster.sim.settle(members.add(e, by("abc")))).rejects.toThrow(`${what} in the cluster file`);
  expect(cluster.submitted).toEqual([]);
});

test("one liar neither blocks a change, nor swallows it, nor miscounts its approvals", async () => {
  const cluster = scriptEpochs();
  const configuration = { ...cluster.epochs[0], fastPath: true, settings: null };
  const read = (after) => ok(cluster.report("a", after, { configuration }));
  const boast = () => ok({ configuration, approvedBy: [..."abcd"], needed: 0 });
  for (const approve of [never, () => problem("denied"), boast]) {
    const { members } = cluster.connect("abcd", { a: { lagMs: 1, read, approve } }).client;
    expect(await cluster.sim.settle(members.add(e, by("b")))).toMatchObject({
      state: "proposed",
      approvedBy: ["b"],
      needed: 2,
    });
  }
});

test("a refusal, an outage and a doubt are told apart", async () => {
  const cluster = scriptEpochs();
  const codeWith = (...replies) => {
    const scripts = Object.fromEntries(replies.map((reply, i) => ["abcd"[i], { approve: () => reply }]));
    return cluster.sim.settle(
      cluster
        .connect("abcd", scripts)
        .client.members.add(e, by("a"))
        .catch(({ code }) => code),
    );
  };
  const no = problem("denied");
  expect(await codeWith(no, no, no, DOWN)).toBe("change-refused");
  expect(await codeWith(DOWN, DOWN, DOWN, problem("unavailable"))).toBe("unavailable");
  expect(await codeWith(no, no, no)).toBe("outcome-unknown");
});

test("an approval that comes too late finds its change accepted, or says that another has won", async () => {
  for (const winner of [{ add: e }, { version: 1 }]) {
    const cluster = scriptEpochs();
    const approve = () => {
      cluster.accept(winner);
      return problem("denied");
    };
    const result = cluster.sim.settle(cluster.connect("a", { a: { approve } }).client.members.add(e, by("d")));
    if (winner.add) expect(await result).toMatchObject({ state: "promoting", epoch: 1 });
    else await expect(result).rejects.toThrow("it was for epoch 0, and another change has led to epoch 1");
  }
});

test("each change that has taken effect says so when it is asked for again, and signs nothing", async () => {
  const cluster = scriptEpochs("abcd", { clients: [clientNamed("x")] });
  const { members } = cluster.connect("bc").client;
  const rotated = { ...memberNamed("g"), name: "d" };
  const steps = [
    [{ add: e }, (how) => members.add({ ...e, publicKey: e.publicKey.toUpperCase(), address: "E.test:7500" }, how)],
    [{ remove: "e" }, (how) => members.remove("e", how)],
    [{ remove: "a", add: memberNamed("f") }, (how) => members.replace("a", memberNamed("f"), how)],
    [{ settings: settingsOf([..."xy"].map(clientNamed)) }, (how) => members.addClient(clientNamed("y"), how)],
    [{ settings: settingsOf([clientNamed("y")]) }, (how) => members.revokeClient("x", how)],
    [{ addresses: { b: "b.new:1" } }, (how) => members.setAddress("b", "b.new:1", how)],
    [{ fastPath: true }, (how) => members.setFastPath(true, how)],
    [{ version: 2 }, (how) => members.raiseVersion(2, how)],
    [{ remove: "d", add: rotated }, (how) => members.replace("d", rotated, how)],
  ];
  for (const [change, request] of steps) {
    expect(await cluster.sim.settle(request(by("b")))).toMatchObject({ already: false, state: "proposed" });
    cluster.accept(change);
    expect(cluster.submitted.splice(0)[0].configuration).toEqual(cluster.epochs.at(-1));
    if (change.add || change.remove) {
      expect(await cluster.sim.settle(request(by("b")))).toMatchObject({ already: true, state: "promoting" });
      cluster.promote();
    }
    const state = change.remove ? "retiring" : "done";
    expect(await cluster.sim.settle(request(by("b")))).toMatchObject({ already: true, state, needed: 0 });
    expect(cluster.submitted).toEqual([]);
  }
});

test("a cancellation is done only if the learner was dropped, and not if it was promoted", async () => {
  const cluster = scriptEpochs();
  const { members } = cluster.connect("ab").client;
  cluster.accept({ add: e });
  const waiting = members.add(e, by("a", { wait: true })).catch(({ code }) => code);
  await expect(cluster.sim.settle(members.remove("e", by("a")))).rejects.toThrow("cancel the change that adds it");
  cluster.accept({ cancel: true });
  expect(await cluster.sim.settle(members.cancel(by("a")))).toMatchObject({ already: true, state: "done" });
  expect(await cluster.sim.settle(waiting)).toBe("change-refused");
  cluster.change({ add: e });
  await expect(cluster.sim.settle(members.cancel(by("a")))).rejects.toThrow("none to cancel");
});

test("a wait outlasts an outage, and takes f+1 endpoints' word that the retiree may stop", async () => {
  const cluster = scriptEpochs();
  const [saying, states] = [new Set("b"), []];
  let isDown = false;
  const script = (name) => {
    const retiree = () => ({ member: memberNamed("a"), mayStop: saying.has(name) });
    return [name, { read: (after) => (isDown ? DOWN : ok(cluster.report(name, after, { retiree: retiree() }))) }];
  };
  const { members } = cluster.connect("bcd", Object.fromEntries([..."bcd"].map(script))).client;
  const replacing = members.replace("a", e, by("bcd", { wait: true, onProgress: ({ state }) => states.push(state) }));
  const steps = [
    () => {},
    () => cluster.accept({ remove: "a", add: e }),
    () => void members.wait().then(() => states.push("waited")),
    () => cluster.accept({ addresses: { e: "e.new:1" } }),
    () => (isDown = true),
    () => (isDown = false),
    cluster.promote,
  ];
  for (const step of steps) {
    step();
    await cluster.sim.run(1000);
  }
  expect(states).toEqual(["approved", "promoting", "retiring"]);
  saying.add("c");
  expect(await cluster.sim.settle(replacing)).toMatchObject({ state: "done", already: false, epoch: 3, retiree: "a" });
  await cluster.sim.run(1000);
  expect(states).toContain("waited");
});

test("a list that the caller alters leaves the client's own members as they are", async () => {
  const cluster = scriptEpochs();
  const { members } = cluster.connect("ab").client;
  (await cluster.sim.settle(members.list())).voters.pop();
  expect((await cluster.sim.settle(members.list())).voters).toHaveLength(4);
});
