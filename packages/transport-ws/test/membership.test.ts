import { once } from "node:events";
import { createServer } from "node:net";
import { createNode, multiplex, multiValued } from "@nic/core";
import { LinkDiagnosis } from "@nic/core/internal";
import { expect, onTestFinished, test } from "vitest";
import { until } from "../../../test/harness/until.js";
import { generateIdentity } from "../src/index.js";
import { clusterKeyring } from "../src/keys/index.js";
import { createRelay, linked, planCluster, portOf, startCluster, turns } from "./cluster.js";
import { manualClock } from "./manual-clock.js";

const HANDOVER = new Uint8Array(60_000).fill(7);

/** Plays a replica in `epoch`. It calls `onHandovers` with what it is sent. */
function follow({ mesh }, epoch, members, { retiree = null, onHandovers = () => {} } = {}) {
  mesh.membership.follow({ epoch, members, retiree, handoversAfter: () => [HANDOVER], receiveHandovers: onHandovers });
}

test("a retiree keeps its link but hears no broadcast, and a removed member loses it", async () => {
  const { members, nodes } = await startCluster(["a", "b", "c"]);
  const [a, b, c] = nodes;
  follow(a, 1, members.slice(0, 2), { retiree: members[2] });
  a.mesh.broadcast("voters");
  a.mesh.send("c", "retiree");
  await until("both have heard", () => b.heard.length > 0 && c.heard.length > 0);
  expect([b.heard, c.heard]).toEqual([[["a", "voters"]], [["a", "retiree"]]]);

  follow(a, 2, members.slice(0, 2));
  await until("c is refused", () => a.mesh.status().refused["wrong-member"]);
  expect(a.hints.filter((hint) => hint.startsWith("down"))).toEqual(["down c"]);
});

test("a member in an earlier epoch is given the handovers by a key that it does not know, and then links", async () => {
  const plan = await planCluster(["a", "b"]);
  const identity = generateIdentity();
  const members = [plan.members[0], { name: "b", publicKey: identity.publicKey }];
  const a = await plan.start("a");
  const received = [];
  const onHandovers = (epoch, handovers) => {
    received.push([epoch, handovers.map(({ length }) => length)]);
    follow(a, 2, members);
  };
  follow(a, 0, plan.members, { onHandovers });
  const newcomer = await plan.start("b", { identity, join: true });
  follow(newcomer, 2, members);

  await linked(a, newcomer);
  expect(received[0]).toEqual([0, [HANDOVER.length]]);
  newcomer.mesh.broadcast("hello");
  await until("a has heard", () => a.heard.length > 0);
  expect(a.heard).toEqual([[a.mesh.membership.peerOf(members[1]), "hello"]]);
  expect(a.heard[0][0]).not.toBe("b");
});

test("a member with no address dials the retiree, which cannot dial it", async () => {
  const plan = await planCluster(["a", "b"]);
  const members = [{ name: "b", publicKey: plan.members[1].publicKey }];
  const b = await plan.start("b", { members: [plan.members[0], ...members] });
  // This ends the dial that it began as a founder.
  follow(b, 2, members);
  const a = await plan.start("a", { members: [plan.members[0], ...members] });
  follow(a, 2, members, { retiree: plan.members[0] });
  follow(b, 2, members, { retiree: plan.members[0] });
  await linked(a);
  a.mesh.send("b", "block");
  await until("b has heard", () => b.heard.length > 0);
  expect(b.heard).toEqual([["a", "block"]]);
});

test("a key that is no member's is given the handovers, and no link", async () => {
  const plan = await planCluster(["a", "b"]);
  const a = await plan.start("a");
  follow(a, 3, plan.members);
  const stranger = await plan.start("b", { identity: generateIdentity(), join: true });
  const received = [];
  follow(stranger, 0, plan.members, { onHandovers: (epoch) => received.push(epoch) });
  await until("it has been sent them", () => received.length > 0 && a.mesh.status().refused["wrong-member"]);
  expect(a.hints).toEqual([]);
});

test("members that could not link are named, and a key holds only as it was generated", async () => {
  const plan = await planCluster(["a", "b"]);
  const { membership, keyring } = (await plan.start("a")).mesh;
  const [a, b] = plan.members;
  const shouted = b.publicKey.toUpperCase();
  expect(membership.faultOf([a, b])).toBeUndefined();
  expect(membership.faultOf([a, { ...b, address: "nowhere" }])).toMatch(/address of member "b" must be host:port/);
  expect(membership.faultOf([a, { ...b, publicKey: shouted }])).toMatch(/lower case/);

  const message = Uint8Array.of(1);
  const signature = clusterKeyring({ cluster: "test", members: plan.members, identity: plan.identities.b }).sign(
    message,
  );
  const verdicts = [b.publicKey, shouted, a.publicKey, "text"].map((key) => keyring.verifyKey(key, message, signature));
  expect(verdicts).toEqual([true, false, false, false]);
  expect(keyring.verify(b.publicKey, message, signature)).toBe(false);
  expect(() => clusterKeyring({ cluster: "test", members: plan.members }).sign(message)).toThrow(/no identity/);
});

test("errors explain the links to the current members by name, and a node's those to its own members", async () => {
  const plan = await planCluster(["a", "b", "c"]);
  const a = await plan.start("a", { maxDelayMs: 10 });
  const links = new LinkDiagnosis(multiplex(a.mesh).channel("log"), 10);
  const named = (text) => text.match(/"[a-z]+"/g)?.sort();
  await until("both dials have failed", () => a.mesh.linkProblem("b") && a.mesh.linkProblem("c"));
  expect(named(links.explain("No."))).toEqual(['"b"', '"c"']);

  const newcomer = { name: "x", publicKey: generateIdentity().publicKey, address: (await createRelay()).address };
  follow(a, 2, [...plan.members.slice(0, 2), newcomer], { retiree: plan.members[2] });
  await until("the newcomer's dial has failed", () => a.mesh.linkProblem(newcomer.publicKey));
  expect(named(links.explain("No."))).toEqual(['"b"', '"x"']);

  const node = createNode({ transport: a.mesh, protocol: multiValued() });
  onTestFinished(() => node.close());
  const { message } = await node.initiate(1).then(expect.unreachable, (error) => error);
  expect(named(message)).toEqual(['"b"', '"c"']);
});

/** A member with no port, whose configuration then gives it one that the test holds. */
async function moveToTakenPort() {
  const plan = await planCluster(["a"]);
  const holder = createServer();
  await once(holder.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void holder.close());
  const { port } = holder.address();
  const clock = manualClock();
  const a = await plan.start("a", { join: true, listen: undefined, clock });
  follow(a, 1, [{ ...plan.members[0], address: `127.0.0.1:${port}` }]);
  const waits = () => until("it waits to try again", () => clock.pending().length > 0);
  await waits();
  return { ...a, clock, holder, port, waits };
}

test("an address that cannot be bound is reported once, and bound when it is free", async () => {
  const { mesh, events, clock, holder, port, waits } = await moveToTakenPort();
  for (let i = 0; i < 3; i++) {
    expect(clock.pending()).toEqual([1_000]);
    clock.advance(1_000);
    await waits();
  }
  expect(portOf(mesh)).toBeUndefined();
  await once(holder.close(), "close");
  clock.advance(1_000);
  await until("it listens", () => portOf(mesh) === port);
  expect(events).toMatchObject([{ type: "listen-failed", message: expect.stringContaining(`127.0.0.1:${port}`) }]);
  expect(clock.pending()).toEqual([]);
});

test.each(["waits", "is under way"])("close ends a retry of a bind that %s", async (state) => {
  const { mesh, clock } = await moveToTakenPort();
  if (state !== "waits") await Promise.resolve(clock.advance(1_000));
  await mesh.close();
  await turns(3);
  expect(clock.pending()).toEqual([]);
});
