import { createHash } from "node:crypto";
import { once } from "node:events";
import { encodeValue } from "@nic/core";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { generateIdentity } from "../src/index.js";
import { planCluster, turns, until } from "./cluster.js";
import { manualClock } from "./manual-clock.js";
import { mockPeer } from "./mock-peer.js";
import { bodyOf, cbor, join, piecesOf } from "./wire-format.js";

/** The mesh "a", linked to a mock that plays "b". */
async function setUp(frames = "signed", limits = {}) {
  const plan = await planCluster(["a", "b", "c"]);
  const node = await plan.start("a", { clock: manualClock(), frames, limits });
  const b = mockPeer(plan, "b", { frames });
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

describe.each([
  ["signed", "wrong-link"],
  ["sealed", "bad-seal"],
])("%s", (frames, misplaced) => {
  test("a replayed frame is dropped", async () => {
    const { link, outcome } = await setUp(frames);
    const frame = link.frame(bodyOf("pay"));
    expect(await outcome([frame, frame])).toEqual({ heard: ["pay"], dropped: { replayed: 1 } });
  });

  test("a frame that was overtaken is dropped", async () => {
    const { link, outcome } = await setUp(frames);
    const [first, second] = [link.frame(bodyOf(1)), link.frame(bodyOf(2))];
    expect(await outcome([second, first])).toEqual({ heard: [2], dropped: { replayed: 1 } });
  });

  test("a frame sent back to its signer is dropped", async () => {
    const { mesh, link, outcome } = await setUp(frames);
    mesh.send("b", "mine");
    expect(await outcome([(await link.readFrame()).bytes])).toEqual({ heard: [], dropped: { [misplaced]: 1 } });
  });

  test("a frame from an earlier link of the same pair is dropped", async () => {
    const { mesh, hints, b, link, outcome } = await setUp(frames);
    const old = link.frame(bodyOf("old"));
    link.socket.terminate();
    await until(() => hints.includes("down b"));
    expect(await outcome([old], await b.link(mesh))).toEqual({ heard: [], dropped: { [misplaced]: 1 } });
  });

  test("a frame that its sender made for another member is dropped", async () => {
    const { plan, b, outcome } = await setUp(frames);
    const elsewhere = await b.greet((await plan.start("c", { frames, clock: manualClock() })).mesh);
    expect(await outcome([elsewhere.frame(bodyOf("for c"))])).toEqual({ heard: [], dropped: { [misplaced]: 1 } });
  });

  test("a change to any one byte of a frame drops it, and spoils nothing for the true frame", async () => {
    const { link, outcome } = await setUp(frames);
    const good = link.frame(bodyOf("intact"));
    const damaged = Array.from(good, (byte, at) => Uint8Array.from(good).with(at, byte ^ 2));
    expect((await outcome([...damaged, good])).heard).toEqual(["intact"]);
    const { dropped } = await outcome([]);
    expect(dropped.replayed).toBeUndefined();
    expect(Object.values(dropped).reduce((a, b) => a + b)).toBe(good.length);
  });

  test("an empty body is fine, and a record of an unknown kind is skipped", async () => {
    const { link, outcome } = await setUp(frames);
    const sent = [link.frame(bodyOf()), link.frame(Buffer.concat([encodeValue([9, null]), bodyOf("after")]))];
    expect(await outcome(sent)).toEqual({ heard: ["after"], dropped: { "unknown-record": 1 } });
  });

  test("the messages of one turn share a frame, and frames count up", async () => {
    const { mesh, link } = await setUp(frames);
    mesh.send("b", 1);
    await Promise.resolve();
    mesh.broadcast(2);
    expect(await link.readFrame()).toMatchObject({ messages: [1, 2], sequence: 0 });
    mesh.send("b", 3);
    expect(await link.readFrame()).toMatchObject({ messages: [3], sequence: 1 });
  });

  test("a frame over the limit ends its link, and the member can come back", async () => {
    const { mesh, hints, b, link, outcome } = await setUp(frames);
    link.socket.send(new Uint8Array(96 * 1024 + 75 + 3 * 44 + 1));
    await link.closed;
    expect(await outcome([], await b.link(mesh))).toEqual({ heard: [], dropped: { "oversized-frame": 1 } });
    expect(hints).toEqual(["up b", "down b", "up b"]);
  });

  test("a long message leaves in pieces, and the rest waits for a receipt", async () => {
    const { mesh, link } = await setUp(frames);
    const message = "long".repeat(40_000);
    mesh.send("b", message);
    const sent = [];
    for (let i = 0; i < 4; i++) sent.push(await link.readFrame());
    mesh.send("b", "short");
    expect(await link.readFrame()).toMatchObject({ messages: ["short"], pieces: [] });
    link.socket.send(link.frame(cbor([2, sent[3].sequence])));
    sent.push(await link.readFrame());
    const pieces = sent.flatMap((frame) => frame.pieces);
    expect(pieces.map((piece) => piece.slice(0, 3))).toEqual([0, 1, 2, 3, 4].map((i) => [1, 160_005, i * 2 ** 15]));
    expect(join(...pieces.map((piece) => piece[3])).equals(cbor(message))).toBe(true);
  });

  test("a piece is answered with a receipt", async () => {
    const { link } = await setUp(frames);
    link.say("first");
    link.socket.send(link.frame(piecesOf(cbor(new Uint8Array(70_000)))[0]));
    expect(await link.readFrame()).toMatchObject({ receipts: [1] });
  });
});

test("a sealed frame shows nothing of its message, and no two are alike", async () => {
  const { mesh, link } = await setUp("sealed");
  const sealed = [];
  for (let i = 0; i < 2; i++) {
    mesh.send("b", "attack at dawn");
    sealed.push((await link.readFrame()).bytes.subarray(8, -16));
  }
  expect(sealed.map((bytes) => bytes.includes("dawn"))).toEqual([false, false]);
  expect(sealed[0]).not.toEqual(sealed[1]);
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

test("garbage is dropped and counted, and the link stays", async () => {
  const { link, hints, outcome } = await setUp();
  const signature = new Uint8Array(64);
  const garbage = [
    "text",
    new Uint8Array(),
    link.proof(),
    encodeValue([[[link.lane, -1]], bodyOf(1), signature]),
    encodeValue([[[link.lane, 0.5]], bodyOf(1), signature]),
    encodeValue([new Array(90_000).fill(0), bodyOf(1), signature]),
    Buffer.concat([link.frame(bodyOf(1)), Uint8Array.of(0)]),
    ...fc.sample(fc.uint8Array({ maxLength: 200, size: "max" }), { seed: 4, numRuns: 300 }),
  ];
  expect(await outcome(garbage)).toEqual({ heard: [], dropped: { "malformed-frame": garbage.length } });
  expect(hints).toEqual(["up b"]);
});

test("a well-signed body that is malformed is dropped whole", async () => {
  const { link, outcome } = await setUp();
  const hex = ["8200c100", "8200a1695f5f70726f746f5f5f00", `8200${"81".repeat(81)}00`, "00", "8100", "826000", "82"];
  const bad = [
    ...hex.map((text) => Buffer.from(text, "hex")),
    ...[
      [24, 0],
      [0, new Uint8Array(16_382)],
      [1, [8, 20_000, 0, Uint8Array.of(0)]],
      [1, "piece"],
      [2, -1],
    ].map(cbor),
    cbor([9, new Array(20_480).fill(0)]),
    cbor([9, new Uint8Array(96 * 1024 - 13)]),
  ];
  const frames = bad.map((record) => link.frame(join(bodyOf("good"), record)));
  expect(await outcome(frames)).toEqual({ heard: [], dropped: { "malformed-body": bad.length } });
});

test("the largest frame, stamped for every member, is taken", async () => {
  const { link, outcome } = await setUp();
  const stamps = [link.theirLane, link.lane, new Uint8Array(32)].map((lane) => [lane, 2 ** 40]);
  const frame = link.frame(join(bodyOf("end"), cbor([9, new Uint8Array(96 * 1024 - 13)])), { stamps });
  expect(frame.length).toBeGreaterThan(96 * 1024 + 3 * 44);
  expect(await outcome([frame], { ...link, say() {} })).toEqual({ heard: [], dropped: { "unknown-record": 1 } });
});

test("a turn's messages are split, in order, where they would pass 16 KiB", async () => {
  const { mesh, link } = await setUp();
  for (const length of [8_187, 8_187, 1, 16_381, 2]) mesh.send("b", "x".repeat(length));
  for (const lengths of [[8_187, 8_187], [1], [16_381], [2]]) {
    expect((await link.readFrame()).messages.map((text) => text.length)).toEqual(lengths);
  }
});

describe("pieces", () => {
  const [one, other] = ["a", "b"].map((letter) => letter.repeat(30_000));
  const [a, b] = [piecesOf(cbor(one), 1, 11_000), piecesOf(cbor(other), 2, 11_000)];
  const start = (stream, total) => cbor([1, [stream, total, 0, Uint8Array.of(0x40)]]);

  test.each([
    ["of two streams may alternate", [a[0], b[0], a[1], b[1], b[2], a[2]], [other, one], 0],
    ["that skip one lose their message, and not the next", [a[0], a[2], ...a], [one], 1],
    ["that start again give up the message before", [a[0], ...a], [one], 1],
    ["without a start are dropped", [a[1], a[2]], [], 2],
    ["that change the total are dropped", [a[0], cbor([1, [1, 20_000, 11_000, new Uint8Array(9_000)]])], [], 1],
    ["that pass the total are dropped", [cbor([1, [1, 20_000, 0, new Uint8Array(20_001)]])], [], 1],
    ["may not announce more than the limit", [start(0, 2 ** 24 + 1), start(1, 2 ** 21 + 1)], [], 2],
    ["may not carry a short message", piecesOf(cbor("short")), [], 1],
    ["that add up to a tag are dropped", piecesOf(join([0xc2], cbor(new Uint8Array(20_000)))), [], 1],
    ["that add up to two values are dropped", piecesOf(join(cbor(one), [0])), [], 1],
  ])("%s", async (_, records, heard, broken) => {
    const { link, outcome } = await setUp("sealed");
    const dropped = broken > 0 ? { "broken-message": broken } : {};
    expect(await outcome(records.map((record) => link.frame(record)))).toEqual({ heard, dropped });
  });
});

test("a ping is answered, as a proxy may expect", async () => {
  const { link } = await setUp();
  link.socket.ping("anyone?");
  expect(String((await once(link.socket, "pong"))[0])).toBe("anyone?");
});

test.each([
  ["long", 2 ** 18],
  ["short", 16_000],
])(
  "a peer that reads no %s messages fills its own buffer, holds up nobody, and cannot hold up close",
  async (_, size) => {
    const plan = await planCluster(["a", "b", "c"]);
    const clock = manualClock();
    const { mesh } = await plan.start("a", { clock, limits: { sendBufferBytes: 2 ** 20 } });
    const [b, c] = await Promise.all(["b", "c"].map((name) => mockPeer(plan, name).link(mesh)));
    b.socket.pause();
    // A receipt for all that is yet to come opens the window, so that it is the socket's backlog that meets the limit.
    b.socket.send(b.frame(cbor([2, 2 ** 30])));
    for (let i = 0; i < 4_000 && !mesh.status().dropped["send-buffer-full"]; i++) {
      mesh.send("b", new Uint8Array(size));
      await turns(1);
    }
    expect(mesh.status().dropped).toEqual({ "send-buffer-full": 1 });
    mesh.send("c", "still here");
    expect((await c.readFrame()).messages).toEqual(["still here"]);

    const closed = mesh.close();
    clock.advance(1_000);
    await closed;
    expect(clock.pending()).toEqual([]);
  },
);
