import { createHash } from "node:crypto";
import { encodeValue } from "@nic/core";
import fc from "fast-check";
import { expect, test } from "vitest";
import { generateIdentity } from "../src/index.js";
import { planCluster, until } from "./cluster.js";
import { manualClock } from "./manual-clock.js";
import { bodyOf, mockPeer } from "./mock-peer.js";

/** The mesh "a", linked to a mock that plays "b". */
async function setUp(limits = {}) {
  const plan = await planCluster(["a", "b", "c"]);
  const node = await plan.start("a", { clock: manualClock(), limits });
  const b = mockPeer(plan, "b");
  const link = await b.link(node.mesh, { maxMessageBytes: limits.messageBytes ?? 2 ** 24 });

  /** Sends frames and then a good one, and gives what the mesh made of them once that has arrived. */
  async function outcome(frames, via = link) {
    for (const frame of frames) via.socket.send(frame);
    via.say("end");
    await until(() => node.heard.at(-1)?.[1] === "end");
    const heard = node.heard.splice(0).map(([, message]) => message);
    return { heard: heard.slice(0, -1), dropped: node.mesh.status().dropped };
  }

  return { ...node, plan, b, link, outcome };
}

test("a replayed frame is dropped", async () => {
  const { link, outcome } = await setUp();
  const frame = link.frame(bodyOf("pay"));
  expect(await outcome([frame, frame])).toEqual({ heard: ["pay"], dropped: { replayed: 1 } });
});

test("a frame that was overtaken is dropped", async () => {
  const { link, outcome } = await setUp();
  const [first, second] = [link.frame(bodyOf(1)), link.frame(bodyOf(2))];
  expect(await outcome([second, first])).toEqual({ heard: [2], dropped: { replayed: 1 } });
});

test("a frame sent back to its signer is dropped", async () => {
  const { mesh, link, outcome } = await setUp();
  mesh.send("b", "mine");
  expect(await outcome([(await link.readFrame()).bytes])).toEqual({ heard: [], dropped: { "wrong-link": 1 } });
});

test("a frame from an earlier link of the same pair is dropped", async () => {
  const { mesh, hints, b, link, outcome } = await setUp();
  const old = link.frame(bodyOf("old"));
  link.socket.terminate();
  await until(() => hints.includes("down b"));
  expect(await outcome([old], await b.link(mesh))).toEqual({ heard: [], dropped: { "wrong-link": 1 } });
});

test("a frame that its sender made for another member is dropped", async () => {
  const { plan, b, outcome } = await setUp();
  const elsewhere = await b.greet((await plan.start("c", { clock: manualClock() })).mesh);
  expect(await outcome([elsewhere.frame(bodyOf("for c"))])).toEqual({ heard: [], dropped: { "wrong-link": 1 } });
});

test("a signature by another key, in another cluster or for another purpose is dropped", async () => {
  const { plan, b, link, outcome } = await setUp();
  const good = link.frame(bodyOf("x"));
  const signed = createHash("sha256").update(bodyOf("x")).digest();
  const resign = (signer, purpose) =>
    Buffer.concat([good.subarray(0, -64), signer.sign(purpose, encodeValue([[[link.lane, 0]], signed]))]);
  const frames = [
    resign(mockPeer(plan, "c"), "frame"),
    resign(mockPeer(plan, "b", { secretKey: generateIdentity().secretKey }), "frame"),
    resign(mockPeer(plan, "b", { cluster: "other" }), "frame"),
    resign(b, "application"),
    resign(b, "handshake"),
    resign(b, "frame"),
  ];
  expect(await outcome(frames)).toEqual({ heard: ["x"], dropped: { "bad-signature": 5 } });
});

test("a change to any one byte of a frame drops it, and spoils nothing for the true frame", async () => {
  const { link, outcome } = await setUp();
  const good = link.frame(bodyOf("intact"));
  const damaged = Array.from(good, (byte, at) => good.with(at, byte ^ 2));
  expect((await outcome([...damaged, good])).heard).toEqual(["intact"]);
  const { dropped } = await outcome([]);
  expect(dropped.replayed).toBeUndefined();
  expect(Object.values(dropped).reduce((a, b) => a + b)).toBe(good.length);
});

test("garbage is dropped and counted, and the link stays", async () => {
  const { link, hints, outcome } = await setUp();
  const signature = new Uint8Array(64);
  const garbage = [
    "text",
    new Uint8Array(),
    link.proof(),
    encodeValue([[[link.lane, -1]], bodyOf(1), signature]),
    encodeValue([[[link.lane, 0.5]], bodyOf(1), signature]),
    encodeValue([new Array(100_000).fill(0), bodyOf(1), signature]),
    Buffer.concat([link.frame(bodyOf(1)), Uint8Array.of(0)]),
    ...fc.sample(fc.uint8Array({ maxLength: 200, size: "max" }), { seed: 4, numRuns: 300 }),
  ];
  expect(await outcome(garbage)).toEqual({ heard: [], dropped: { "malformed-frame": garbage.length } });
  expect(hints).toEqual(["up b"]);
});

test("a well-signed body that is malformed is dropped whole", async () => {
  const { link, outcome } = await setUp({ messageObjects: 100, sharedBodyBytes: 100 });
  const bad = ["8200c100", "8200a1695f5f70726f746f5f5f00", `8200${"81".repeat(81)}00`, "00", "8100", "826000"];
  bad.push(`82009864${"80".repeat(100)}`);
  const frames = bad.map((hex) => link.frame(Buffer.concat([bodyOf("good"), Buffer.from(hex, "hex")])));
  expect(await outcome(frames)).toEqual({ heard: [], dropped: { "malformed-body": bad.length } });
});

test("an empty body is fine, and a record of an unknown kind is skipped", async () => {
  const { link, outcome } = await setUp();
  const frames = [link.frame(bodyOf()), link.frame(Buffer.concat([encodeValue([9, null]), bodyOf("after")]))];
  expect(await outcome(frames)).toEqual({ heard: ["after"], dropped: { "unknown-record": 1 } });
});

test("the largest frame, stamped for every member, is taken", async () => {
  const { link, heard } = await setUp({ messageBytes: 70_000 });
  const stamps = [link.theirLane, link.lane, new Uint8Array(32)].map((lane) => [lane, 2 ** 40]);
  link.socket.send(link.frame(bodyOf(new Uint8Array(69_995)), { stamps }));
  await until(() => heard.length > 0);
  expect(heard[0][1]).toHaveLength(69_995);
});

test("a frame over the limit ends its link, and the member can come back", async () => {
  const { mesh, hints, b, link, outcome } = await setUp({ messageBytes: 1_000 });
  link.say(new Uint8Array(2_000));
  await link.closed;
  const again = await b.link(mesh, { maxMessageBytes: 1_000 });
  expect(await outcome([], again)).toEqual({ heard: [], dropped: { "oversized-frame": 1 } });
  expect(hints).toEqual(["up b", "down b", "up b"]);
});

test("the messages of one turn share a frame, and frames count up", async () => {
  const { mesh, link } = await setUp();
  mesh.send("b", 1);
  await Promise.resolve();
  mesh.broadcast(2);
  expect(await link.readFrame()).toMatchObject({ messages: [1, 2], stamps: [[link.theirLane, 0]] });
  mesh.send("b", 3);
  expect(await link.readFrame()).toMatchObject({ messages: [3], stamps: [[link.theirLane, 1]] });
});

test("a turn's messages are split, in order, where a frame would pass its limit", async () => {
  const { mesh, link } = await setUp({ sharedBodyBytes: 100 });
  for (const length of [46, 46, 1, 500, 2]) mesh.send("b", "x".repeat(length));
  for (const lengths of [[46, 46], [1], [500], [2]]) {
    expect((await link.readFrame()).messages.map((text) => text.length)).toEqual(lengths);
  }
});

test("a peer that stops reading fills its own buffer, holds up nobody, and cannot hold up close", async () => {
  const plan = await planCluster(["a", "b", "c"]);
  const clock = manualClock();
  const { mesh } = await plan.start("a", { clock, limits: { sendBufferBytes: 2 ** 20 } });
  const [b, c] = await Promise.all(["b", "c"].map((name) => mockPeer(plan, name).link(mesh)));
  b.socket.pause();
  // One message a turn, so that it is the socket's backlog that meets the limit.
  for (let i = 0; i < 1_000 && !mesh.status().dropped["send-buffer-full"]; i++) {
    mesh.send("b", new Uint8Array(2 ** 18));
    await new Promise(setImmediate);
  }
  expect(mesh.status().dropped).toEqual({ "send-buffer-full": 1 });
  mesh.send("c", "still here");
  expect((await c.readFrame()).messages).toEqual(["still here"]);

  const closed = mesh.close();
  clock.advance(1_000);
  await closed;
  expect(clock.pending()).toEqual([]);
});
