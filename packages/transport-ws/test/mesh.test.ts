import { once } from "node:events";
import { connect, createServer } from "node:net";
import { equalValues } from "@nic/core";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { linked, planCluster, startCluster, until } from "./cluster.js";
import { manualClock } from "./manual-clock.js";
import { anyValue, nested } from "./values.js";

const messagesOf = ({ heard }) => heard.map(([, message]) => message);

test("members started one by one, in any order, all reach each other", async () => {
  const plan = await planCluster(["d", "a", "B", "é"]);
  const nodes = [];
  for (const name of ["a", "é", "B", "d"]) nodes.push(await plan.start(name));
  await linked(...nodes);
  for (const { mesh } of nodes) mesh.broadcast(`from ${mesh.self}`);
  await until(() => nodes.every(({ heard }) => heard.length === 3));
  for (const { mesh, heard } of nodes) {
    expect(mesh.members).toEqual(["B", "a", "d", "é"]);
    const others = mesh.members.filter((name) => name !== mesh.self);
    expect(heard.sort()).toEqual(others.map((name) => [name, `from ${name}`]));
  }
});

test("members that dial each other at once keep one link a pair, and lose nothing sent on `up`", async () => {
  const plan = await planCluster(["a", "b", "c", "d"]);
  const nodes = await Promise.all(plan.members.map(({ name }) => plan.start(name, { clock: manualClock() })));
  for (const { mesh } of nodes) mesh.subscribe({ message() {}, up: (peer) => mesh.send(peer, "first") });
  const relays = Object.values(plan.relays);
  const total = (count) => relays.reduce((sum, relay) => sum + count(relay), 0);
  await until(() => nodes.every(({ heard }) => heard.length === 3));
  await until(() => total((relay) => relay.calls) === 12 && total((relay) => relay.open()) === 6);
  for (const { hints, mesh } of nodes) {
    expect(hints.sort()).toEqual(mesh.status().peers.map(({ name }) => `up ${name}`));
    expect(mesh.status().refused).toEqual({});
  }
});

test.each(["signed", "sealed"])("every value crosses unchanged and in order, %s", async (frames) => {
  const [a, b] = (await startCluster(["a", "b"], { frames })).nodes;
  const values = [...fc.sample(anyValue, { seed: 5, numRuns: 500 }), nested(80)];
  for (const value of values) a.mesh.send("b", value);
  await until(() => b.heard.length === values.length);
  expect(messagesOf(b)).toEqual(values);
});

test.each(["signed", "sealed"])(
  "a message of the full 16 MiB crosses %s, and one byte more is not sent",
  async (frames) => {
    const [a, b] = (await startCluster(["a", "b"], { frames })).nodes;
    const largest = Buffer.alloc(2 ** 24 - 5, "pattern");
    a.mesh.send("b", new Uint8Array(largest.length + 1));
    a.mesh.send("b", largest);
    await until(() => b.heard.length > 0);
    expect(equalValues(b.heard[0][1], largest)).toBe(true);
    expect(a.mesh.status().dropped).toEqual({ "oversized-message": 1 });
  },
);

test.each([
  ["objects", 2 ** 18, ""],
  ["items", 2 ** 20, 0],
])("sender and receiver draw the limit on %s at the same place", async (_, limit, item) => {
  const [a, b] = (await startCluster(["a", "b"])).nodes;
  for (const length of [limit, limit - 1]) a.mesh.send("b", new Array(length).fill(item));
  await until(() => b.heard.length > 0);
  expect(b.heard[0][1].length).toBe(limit - 1);
  expect([a.mesh.status().dropped, b.mesh.status().dropped]).toEqual([{ "oversized-message": 1 }, {}]);
});

test("messages on either side of each change of treatment cross", async () => {
  const [a, b] = (await startCluster(["a", "b"], { frames: "sealed" })).nodes;
  const sizes = [2 ** 14, 2 ** 15, 2 ** 21].flatMap((edge) => [-5, -4, -3, -2].map((offset) => edge + offset));
  for (const size of sizes) a.mesh.send("b", new Uint8Array(size));
  await until(() => b.heard.length === sizes.length);
  expect(
    messagesOf(b)
      .map(({ length }) => length)
      .sort((x, y) => x - y),
  ).toEqual(sizes);
});

test("a short message, and a batch on another channel, pass a transfer that was sent before them", async () => {
  const [a, b] = (await startCluster(["a", "b"])).nodes;
  const batch = new Uint8Array(2 ** 20);
  a.mesh.send("b", ["node", new Uint8Array(2 ** 22)]);
  for (let i = 0; i < 4; i++) a.mesh.send("b", ["log", batch]);
  a.mesh.send("b", ["node", batch]);
  a.mesh.send("b", ["node", "beacon"]);
  await until(() => b.heard.length === 7);
  const order = messagesOf(b).map(([channel, { length }]) => `${channel} ${length}`);
  expect(order[0]).toBe("node 6");
  expect(order.slice(1, 3)).toContain("node 1048576");
});

test("a message is read once, when it is sent", async () => {
  const [a, ...others] = (await startCluster(["a", "b", "c"])).nodes;
  const message = { bytes: Uint8Array.of(1), list: [1] };
  a.mesh.broadcast(message);
  message.bytes[0] = 2;
  message.list.push(2);
  await until(() => others.every(({ heard }) => heard.length > 0));
  for (const node of others) expect(messagesOf(node)).toEqual([{ bytes: Uint8Array.of(1), list: [1] }]);
});

test("what cannot be sent is counted, and send does not throw", async () => {
  const plan = await planCluster(["a", "b", "c"]);
  const [a, b] = [await plan.start("a"), await plan.start("b")];
  await until(() => a.hints.includes("up b"));
  const cycle = [];
  cycle.push(cycle);
  const invalid = [undefined, Number.NaN, 1n, new Date(), "\ud800", cycle, nested(81), JSON.parse('{"__proto__":1}')];
  for (const message of invalid) a.mesh.send("b", message);
  for (const to of ["a", "nobody", "c", "b"]) a.mesh.send(to, "valid");
  await until(() => b.heard.length > 0);
  expect(messagesOf(b)).toEqual(["valid"]);
  expect(a.mesh.status().dropped).toEqual({ "invalid-value": 8, "unknown-recipient": 2, "not-connected": 1 });
});

test("a cut link is hinted down, then mends itself", async () => {
  const { nodes, relays } = await startCluster(["a", "b"]);
  const [a, b] = nodes;
  for (const relay of Object.values(relays)) relay.cut();
  await until(() => nodes.every(({ hints }) => hints.length === 3));
  a.mesh.send("b", "again");
  await until(() => b.heard.length > 0);
  expect(a.hints).toEqual(["up b", "down b", "up b"]);
  expect(b.events.map(({ type, peer }) => `${type} ${peer}`)).toEqual(["up a", "down a", "up a"]);
});

test.each([
  ["a", "b"],
  ["b", "a"],
])("%s restarts and is linked again, though %s cannot dial it", async (name, other) => {
  const plan = await startCluster(["a", "b"]);
  const [leaver, stayer] = name === "a" ? plan.nodes : plan.nodes.toReversed();
  await leaver.stop();
  await until(() => stayer.hints.length === 2);
  const back = await plan.start(name);
  plan.relays[name].target = undefined;
  await linked(back, stayer);
  stayer.mesh.send(name, "welcome back");
  await until(() => back.heard.length > 0);
  expect(back.heard).toEqual([[other, "welcome back"]]);
});

test("a peer that refuses connections is never up or down, and is retried with a capped backoff", async () => {
  const plan = await planCluster(["a", "b"]);
  // The near end of a connection of ours is a port that stays taken, and on which nothing listens.
  const server = createServer((socket) => socket.on("error", () => {}));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const holder = connect({ port: server.address().port, host: "127.0.0.1", localAddress: "127.0.0.1" });
  onTestFinished(() => holder.destroy() && server.close());
  await once(holder, "connect");

  const clock = manualClock();
  const members = plan.members.with(1, { ...plan.members[1], address: `127.0.0.1:${holder.localPort}` });
  const a = await plan.start("a", { members, clock });
  for (const ceilingMs of [25, 50, 100, 200, 400, 800, 1_000, 1_000, 1_000]) {
    const waitMs = await until(() => clock.pending().find((ms) => ms <= 1_000));
    expect(waitMs).toBeGreaterThanOrEqual(ceilingMs / 2);
    expect(waitMs).toBeLessThanOrEqual(ceilingMs);
    clock.advance(ceilingMs);
  }
  expect([a.hints, a.events]).toEqual([[], []]);
  expect(a.mesh.status().peers).toEqual([{ name: "b", connected: false, problem: expect.stringMatching(/REFUSED/) }]);
});

test("a call that nobody answers is given up and made again", async () => {
  const plan = await planCluster(["a", "b"]);
  const calls = [];
  const server = createServer((socket) => calls.push(socket.on("error", () => {}).resume()));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  plan.relays.b.target = server.address().port;
  const clock = manualClock();
  const { mesh } = await plan.start("a", { clock });
  await until(() => calls[0]?.bytesRead > 0);
  clock.advance(5_000);
  expect(await until(() => mesh.status().peers[0].problem)).toBe("no answer in 5000 ms");
  clock.advance(0);
  await until(() => calls.length === 2);
});

test("a subscriber that throws is reported, and spoils nothing for the others", async () => {
  const [a, b] = (await startCluster(["a", "b"])).nodes;
  const error = new Error("oops");
  const later = [];
  const unsubscribe = b.mesh.subscribe({
    message() {
      throw error;
    },
  });
  b.mesh.subscribe({ message: (_, message) => later.push(message) });
  for (const message of [1, 2]) a.mesh.send("b", message);
  await until(() => later.length === 2);
  unsubscribe();
  a.mesh.send("b", 3);
  await until(() => later.length === 3);
  const report = { type: "subscriber-error", peer: "a", error };
  expect(b.events.slice(1)).toMatchObject([report, report]);
});

test("an onEvent that throws changes nothing", async () => {
  const onEvent = () => {
    throw new Error("oops");
  };
  const { nodes } = await startCluster(["a", "b"], { onEvent });
  expect(nodes.map(({ hints }) => hints)).toEqual([["up b"], ["up a"]]);
});

test("close delivers what was sent before it, and nothing after", async () => {
  const plan = await planCluster(["a", "b"]);
  const clock = manualClock();
  const [b, a] = [await plan.start("b"), await plan.start("a", { clock })];
  await linked(a, b);
  const long = "x".repeat(2 ** 20);
  for (const message of [long, "goodbye"]) a.mesh.send("b", message);
  b.mesh.send("a", "too late");
  const closed = a.stop();
  a.mesh.send("b", "ghost");
  await Promise.all([closed, a.mesh.close()]);
  await until(() => b.hints.includes("down a"));
  expect(messagesOf(b)).toEqual(["goodbye", long]);
  expect([a.heard, a.hints, clock.pending()]).toEqual([[], ["up b"], []]);
});

test("a subscriber may close the mesh in the middle of a frame", async () => {
  const [a, b] = (await startCluster(["a", "b"])).nodes;
  b.mesh.subscribe({ message: () => b.stop() });
  for (const message of [1, 2]) a.mesh.send("b", message);
  await until(() => a.hints.includes("down b"));
  expect(messagesOf(b)).toEqual([1]);
});
