// How the client follows the chain of epochs, whatever its endpoints say.
import { expect, test } from "vitest";
import { CHAIN_PAGE } from "../src/api/members.js";
import { trustOf } from "../src/client/connect.js";
import { MAX_CHAIN_BYTES } from "../src/client/members/known-chain.js";
import { DOWN, memberNamed, never, ok, problem, scriptEpochs } from "./support/scripted-epochs.js";
import { take } from "./support/sessions.js";

const replace = (old: string, name: string) => ({ remove: old, add: memberNamed(name) });
const add = (name: string) => ({ add: memberNamed(name) });
const ALL_REPLACED = [replace("a", "e"), replace("b", "f"), replace("c", "g"), replace("d", "h")];

/** Each resolves with 5 on the true value, and with 3 on "lie". */
const CALLS = {
  read: async ({ client }) => (await client.get("k")).value.length,
  write: ({ client }) => client.put("k", "v"),
  watch: async ({ client }) => (await take(client.watch({ from: 1 }), 1))[0].value.length,
  "time left": ({ session }) => session.timeLeft(1),
};
const KINDS = Object.keys(CALLS);

test.each(KINDS)(
  "a %s works from the first file when every endpoint is a newcomer, without a retry timer",
  async (kind) => {
    const cluster = scriptEpochs();
    cluster.change(...ALL_REPLACED);
    const connected = cluster.connect("efgh");
    expect(await cluster.sim.settle(CALLS[kind](connected))).toBe(5);
    expect([connected.session.trust.epoch, cluster.sim.now < 25]).toEqual([8, true]);
  },
);

test.each(KINDS)("a %s does not add a retiree's answer of an earlier epoch to a faulty voter's", async (kind) => {
  const cluster = scriptEpochs();
  cluster.change(replace("a", "e"));
  const connected = cluster.connect("aebcd", {
    a: { lagMs: 1, call: (body) => cluster.answer("a", body, 0, "lie") },
    e: { lagMs: 3, call: (body) => cluster.answer("e", body, 2, "lie") },
    ...Object.fromEntries([..."bcd"].map((name) => [name, { lagMs: 50 }])),
  });
  expect(await cluster.sim.settle(CALLS[kind](connected))).toBe(5);
});

test.each(KINDS)(
  "a %s takes no answer of an epoch that is known to have ended, nor a retiree's in the new one",
  async (kind) => {
    const cluster = scriptEpochs();
    cluster.change(...ALL_REPLACED);
    for (const epoch of [0, 8]) {
      const stolen = (name) => [name, { lagMs: 1, call: (body) => cluster.answer(name, body, epoch, "lie") }];
      const connected = cluster.connect("abcefgh", Object.fromEntries([..."abc"].map(stolen)));
      await cluster.sim.settle(connected.client.members.list());
      expect(await cluster.sim.settle(CALLS[kind](connected))).toBe(5);
    }
  },
);

test("an answer's epoch is under its signature", async () => {
  const cluster = scriptEpochs();
  cluster.change({ version: 1 }, { version: 2 });
  const relabelled = (name) => ({
    call: (body) => ({ status: 200, text: cluster.answer(name, body, 1).text.replace('"epoch":1', '"epoch":2') }),
  });
  const { client } = cluster.connect("ab", { a: relabelled("a"), b: relabelled("b") });
  await expect(cluster.sim.settle(client.get("k"))).rejects.toThrow("not signed by a voter of epoch 2");
});

test.each(KINDS)("once f has risen, a %s is neither answered nor refused by the old f+1", async (kind) => {
  const cluster = scriptEpochs("a");
  cluster.change(add("b"), add("c"), add("d"));
  for (const call of [(body) => cluster.answer("b", body, 6, "lie"), () => problem("denied")]) {
    const slow = { lagMs: 20 };
    const connected = cluster.connect("bacd", { b: { call }, a: slow, c: slow, d: slow });
    expect(await cluster.sim.settle(CALLS[kind](connected))).toBe(5);
  }
});

test.each(KINDS)("a %s goes on when the cluster has shrunk to fewer members than the file needs", async (kind) => {
  const cluster = scriptEpochs();
  cluster.change({ remove: "a" }, { remove: "b" }, { remove: "c" });
  const down = { lagMs: 0, call: () => DOWN, read: () => DOWN };
  expect(await cluster.sim.settle(CALLS[kind](cluster.connect("abcd", { a: down, b: down, c: down })))).toBe(5);
});

test.each(KINDS)("a %s that is under way at a handover asks again at once", async (kind) => {
  const cluster = scriptEpochs();
  cluster.change({ version: 1 });
  const behind = (name, lagMs) => ({
    lagMs,
    call: (body) => cluster.answer(name, body, cluster.sim.now <= lagMs ? 0 : 1),
  });
  const connected = cluster.connect("abc", { a: behind("a", 1), c: behind("c", 10) });
  expect(await cluster.sim.settle(CALLS[kind](connected))).toBe(5);
  expect(cluster.sim.now).toBeLessThan(100);
});

test("a real refusal stays one, although an endpoint never shows its chain", async () => {
  const cluster = scriptEpochs();
  const call = () => problem("denied");
  const { client } = cluster.connect("abcd", { a: { call }, b: { call }, c: { call }, d: { call, read: never } });
  await expect(cluster.sim.settle(client.get("k"))).rejects.toMatchObject({ code: "refused" });
  expect(cluster.sim.now).toBeLessThan(1100);
});

test("a chain of several pages is followed", async () => {
  const cluster = scriptEpochs("a");
  const epochs = 2 * CHAIN_PAGE.handovers + 1;
  for (let version = 1; version <= epochs; version++) cluster.change({ version });
  const { client, count } = cluster.connect("a");
  await cluster.sim.settle(Promise.all([client.get("k"), client.put("k", "v")]));
  expect(count("a read")).toBe(3);
  expect(await cluster.sim.settle(client.members.list())).toMatchObject({ epoch: epochs, version: epochs });
});

test("not even the voters' keys make a client keep a chain past the limit", async () => {
  const cluster = scriptEpochs("a");
  cluster.change({ version: 1 }, { version: 2 });
  const { client, session } = cluster.connect("a");
  session.trust.cluster.chain.bytes = MAX_CHAIN_BYTES - cluster.handovers[0].length;
  await expect(cluster.sim.settle(client.members.list())).rejects.toThrow(`more than ${MAX_CHAIN_BYTES} bytes`);
  expect(session.trust.epoch).toBe(1);
});

const usurped = (current) => ({ ...current, epoch: current.epoch + 1, voters: [memberNamed("x")] });
const FALSE_CHAINS = {
  "too few signatures": ({ handoverOf, epochs }) => [handoverOf(epochs[2], usurped(epochs[2]), ["b", "c"])],
  "an earlier epoch's voters": ({ handoverOf, epochs }) => [handoverOf(epochs[0], usurped(epochs[2]))],
  "signatures of an earlier epoch": ({ handoverOf, epochs }) => [
    handoverOf(epochs[2], usurped(epochs[2]), undefined, 1),
  ],
  "another cluster's signatures": ({ epochs }) => [
    scriptEpochs("abcd", { cluster: "other" }).handoverOf(epochs[2], usurped(epochs[2])),
  ],
  "true handovers over and over": ({ handovers }) => Array(16).fill(handovers).flat(),
  "no handovers": () => [],
  "bytes that are no handover": () => Array(32).fill(new Uint8Array(1000)),
  "a page that is too long": () => Array(33).fill(new Uint8Array(1)),
};

test.each(Object.keys(FALSE_CHAINS))(
  "a chain with %s misleads nobody, and is fetched twice a second at most",
  async (kind) => {
    const cluster = scriptEpochs();
    cluster.change(replace("a", "e"));
    const forged = FALSE_CHAINS[kind](cluster);
    const configuration = { ...usurped(cluster.epochs[2]), epoch: 2 ** 50 };
    const liar = {
      lagMs: 1,
      call: (body) => cluster.answer("x", body, 3, "lie"),
      read: (after) =>
        ok({ ...cluster.report("x", 0, { configuration }), handovers: after < 2 ? cluster.handovers : forged }),
    };
    const connected = cluster.connect("xbcd", { x: liar });
    // This call asks every endpoint each time.
    while (cluster.sim.now < 1000)
      expect(await cluster.sim.settle(connected.session.timeLeft(1).then(pause(cluster)))).toBe(5);
    expect(connected.count("x read")).toBeLessThanOrEqual(4);
    for (const call of Object.values(CALLS)) expect(await cluster.sim.settle(call(connected))).toBe(5);
    expect(await cluster.sim.settle(connected.client.members.list())).toMatchObject({ epoch: 2, verified: true });
  },
);
const pause =
  ({ sim }) =>
  (value) =>
    new Promise((resolve) => sim.after(100, () => resolve(value)));

test("an endpoint that claims an epoch and never shows it holds up nothing, and has one request open", async () => {
  const cluster = scriptEpochs();
  cluster.change(replace("a", "e"));
  const connected = cluster.connect("ebcd", { e: { lagMs: 1, read: never } });
  for (const call of Object.values(CALLS)) expect(await cluster.sim.settle(call(connected))).toBe(5);
  expect([connected.count("e read"), cluster.sim.now < 100]).toEqual([1, true]);
});

test("the newest file is the same from any earlier one, although the first endpoint hides epochs", async () => {
  const cluster = scriptEpochs();
  const stale = cluster.report("a", 0);
  cluster.change(replace("b", "e"));
  const middle = await cluster.sim.settle(cluster.connect("c").client.members.clusterFile());
  cluster.change(replace("c", "f"));
  const texts = [];
  for (const file of [cluster.file, middle]) {
    const { client } = cluster.connect(
      "ade",
      { a: { read: () => ok(stale) }, d: { lagMs: 3000 }, e: { lagMs: 3000 } },
      file,
    );
    texts.push(await cluster.sim.settle(client.members.clusterFile()));
  }
  expect(texts[0]).toBe(texts[1]);
  expect(JSON.parse(texts[0])).toMatchObject({ epoch: 4, members: [..."aefd"].map(memberNamed) });

  const { client, count } = cluster.connect("ef", {}, texts[0]);
  expect((await cluster.sim.settle(client.get("k"))).revision).toBe(1);
  expect(count("e read") + count("f read")).toBe(0);
});

test("a file whose chain is not its founders' is refused, and so is one that was edited", async () => {
  const cluster = scriptEpochs();
  cluster.change(replace("a", "e"));
  const file = JSON.parse(await cluster.sim.settle(cluster.connect("b").client.members.clusterFile()));
  expect(() => trustOf({ ...file, cluster: "other" }, undefined)).toThrow("chain that does not hold");
  expect(() => trustOf({ ...file, members: file.members.slice(1) }, undefined)).toThrow("not to be edited");
});

test("the founders' names and keys are enough to follow the chain", async () => {
  const cluster = scriptEpochs();
  cluster.change(...ALL_REPLACED);
  const members = cluster.file.members.map(({ name, publicKey }) => ({ name, publicKey })).reverse();
  const { client } = cluster.connect("efg", {}, { cluster: "scripted", members });
  expect(await cluster.sim.settle(client.put("k", "v"))).toBe(5);
  await expect(cluster.sim.settle(client.members.clusterFile())).rejects.toThrow("the whole cluster file");
});
