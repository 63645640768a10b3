import { expect, test } from "vitest";
import { until } from "../../../test/harness/until.js";
import { generateIdentity } from "../src/index.js";
import { clusterKeyring } from "../src/keys/index.js";
import { linked, planCluster, startCluster } from "./cluster.js";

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
