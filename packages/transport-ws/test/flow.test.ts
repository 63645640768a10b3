import { describe, expect, test } from "vitest";
import { virtualLink } from "./virtual-link.js";
import { bodyOf, cbor, piecesOf } from "./wire-format.js";

const D = 200;
const MiB = 2 ** 20;
const batch = new Uint8Array(MiB + 2 ** 16);

/** Sends messages from one end to the other, and keeps how long each took, by kind. */
function timed({ clock, a, b }) {
  const delays = { beacon: [], round: [], bulk: [] };
  b.listen(([, kind, sentAt]) => delays[kind].push(clock.now() - sentAt));
  return { delays, send: (channel, kind, content = null) => a.send([channel, kind, clock.now(), content]) };
}

describe("large messages", () => {
  test.each([
    [8, 1],
    [8, 40],
    [40, 10],
    [400, 40],
  ])("hold up no beacon for d, and use the path, at %i Mbit/s and %i ms", (megabits, latencyMs) => {
    const bytesPerMs = megabits * 125;
    const link = virtualLink({ bytesPerMs, latencyMs });
    const { delays, send } = timed(link);
    send("node", "bulk", new Uint8Array(15 * MiB));
    link.every(20, () => send("node", "beacon"));
    link.clock.run((1.1 * 15 * MiB) / bytesPerMs + 16 * latencyMs);
    expect(delays.bulk).toHaveLength(1);
    expect(delays.beacon.length).toBeGreaterThan(40);
    expect(Math.max(...delays.beacon)).toBeLessThan(D);
  });

  test.each([
    ["answers of its own size on another channel", "log", batch, 20],
    ["huge messages on its own channel", "node", new Uint8Array(12 * MiB), 2],
  ])("a round's batch crosses within d behind %s", (_, channel, content, count) => {
    const link = virtualLink({ bytesPerMs: 25_000, latencyMs: 10 });
    const { delays, send } = timed(link);
    for (let i = 0; i < count; i++) send(channel, "bulk", content);
    link.every(D, () => send("node", "round", batch));
    link.clock.run(1_400);
    expect([delays.bulk.length, delays.round.length]).toEqual([count, 7]);
    expect(Math.max(...delays.round)).toBeLessThan(D);
  });

  test("on a long, fast path the window grows until a batch waits for no receipt", () => {
    const link = virtualLink({ bytesPerMs: 125_000, latencyMs: 80 });
    const { delays, send } = timed(link);
    link.every(1_000, () => send("node", "round", batch));
    link.clock.run(5_000);
    expect(delays.round).toHaveLength(5);
    expect(Math.max(...delays.round.slice(2))).toBeLessThan(100);
  });

  test("the window shrinks when the path slows down", () => {
    const link = virtualLink({ bytesPerMs: 20_000, latencyMs: 5 });
    const { delays, send } = timed(link);
    for (let i = 0; i < 2; i++) send("log", "bulk", new Uint8Array(13 * MiB));
    link.every(20, () => send("node", "beacon"));
    link.clock.run(400);
    link.path.bytesPerMs = 2_000;
    link.clock.run(2_000);
    expect(Math.max(...delays.beacon.splice(0))).toBeGreaterThan(D);
    link.clock.run(2_000);
    expect(Math.max(...delays.beacon)).toBeLessThan(D / 2);
    expect(delays.bulk).toHaveLength(1);
  });

  test("busy processes are not taken for a slow path", () => {
    const link = virtualLink();
    const { delays, send } = timed(link);
    link.every(600, () => send("node", "round", batch));
    link.clock.run(1_000);
    link.path.turnMs = 60;
    link.clock.run(4_900);
    expect(delays.round).toHaveLength(10);
    expect(Math.max(...delays.round.slice(2))).toBeLessThan(D);
  });

  test("one channel cannot fill the buffer against a batch of another, nor that against short messages", () => {
    const link = virtualLink();
    const { delays, send } = timed(link);
    for (let i = 0; i < 40; i++) send("log", "bulk", new Uint8Array(MiB - 32));
    for (let i = 0; i < 4; i++) send(`channel ${i}`, "round", new Uint8Array(MiB - 32));
    send("node", "beacon", new Uint8Array(16_000));
    link.clock.run(1_000);
    expect([delays.bulk.length, delays.round.length, delays.beacon.length]).toEqual([28, 2, 1]);
    expect(link.a.dropped).toEqual({ "send-buffer-full": 14 });
  });

  test("more channels than streams all get through", () => {
    const link = virtualLink();
    const { delays, send } = timed(link);
    for (let i = 0; i < 20; i++) send(`channel ${i}`, "bulk", new Uint8Array(100_000));
    link.clock.run(100);
    expect([delays.bulk.length, link.b.dropped]).toEqual([20, {}]);
  });
});

describe("a peer's work", () => {
  test("is never put off for a member that sends 50 MB and 5,000 frames a second", () => {
    // Half the default, and with little saved up, which would hide a shortfall for a while.
    const link = virtualLink({ limits: { receiveBytesPerSecond: 128 * MiB } });
    link.b.bucket.charge(120 * MiB);
    const { delays, send } = timed(link);
    const vote = { type: "round", stage: "main", id: "f".repeat(64), round: 1, body: [new Uint8Array(32), null] };
    link.every(0.2, () => send("node", "beacon", vote));
    link.every(22, () => send("node", "round", batch));
    link.clock.run(1_000);
    expect([link.b.bucket.waits, link.a.bucket.waits, link.a.dropped, link.b.lost]).toEqual([0, 0, {}, []]);
    expect(delays.round.length * batch.length).toBeGreaterThan(50e6);
    expect(delays.beacon.length).toBeGreaterThan(4_990);
  });

  test("on a million tiny items is spread over many turns, and its own beacons pass meanwhile", () => {
    const { clock, b, frame } = virtualLink();
    const heard = [];
    b.listen((message) => heard.push({ length: message.length, turn: b.turns }));
    const zeros = Buffer.concat([Buffer.from("9a000f4240", "hex"), Buffer.alloc(1e6)]);
    for (const [i, record] of [...piecesOf(zeros), bodyOf("beacon")].entries()) b.arrive(frame(i, [record]));
    clock.run(1);
    expect(heard.map(({ length }) => length)).toEqual([6, 1e6]);
    expect(heard[1].turn - heard[0].turn).toBeGreaterThanOrEqual(7);
  });

  test("on long messages waits while two are undecoded, so that they cannot pile up", () => {
    const { clock, b, frame } = virtualLink();
    const heard = [];
    b.listen((message) => heard.push(message.length));
    const pieces = piecesOf(cbor(new Array(20_000).fill(0)));
    for (const [i, record] of [...pieces, ...pieces, ...pieces, bodyOf("beacon")].entries())
      b.arrive(frame(i, [record]));
    clock.run(1);
    expect(heard).toEqual([20_000, 20_000, 6, 20_000]);
  });

  test("in a turn ends after 5 ms, the time of subscribers included", () => {
    const { clock, b, frame } = virtualLink();
    const perTurn = new Map();
    b.listen(() => {
      clock.time += 1;
      perTurn.set(b.turns, (perTurn.get(b.turns) ?? 0) + 1);
    });
    b.arrive(frame(0, [bodyOf(...new Array(100).fill(0))]));
    clock.run(200);
    const counts = [...perTurn.values()];
    // The first turn has a share when the socket is read, and another at its end.
    expect(counts).toEqual([10, ...new Array(18).fill(5)]);
  });

  test.each([
    ["bytes", 16_000, () => bodyOf(new Uint8Array(16_000))],
    ["frames", 8_192, () => bodyOf(0)],
    ["items", 32_000, () => bodyOf(new Array(1_000).fill(0))],
    ["objects", 128_000, () => bodyOf(new Array(1_000).fill([]))],
    ["messages begun in vain", 2 * MiB, () => Buffer.concat([bodyOf(0), cbor([1, [1, 2 * MiB, 0, Buffer.of(0)]])])],
  ])("on %s is held to its rate, with nothing lost and the link kept", (_, cost, createBody) => {
    const count = 300;
    const perSecond = (cost * count) / 10;
    const { clock, b, frame, a } = virtualLink({ limits: { receiveBytesPerSecond: perSecond } });
    let heard = 0;
    b.listen(() => heard++);
    const body = createBody();
    for (let i = 0; i < count; i++) b.arrive(frame(i, [body]));
    clock.run(4_000);
    expect(heard).toBeGreaterThan(count / 4);
    expect(heard).toBeLessThanOrEqual(count / 2 + 2);
    expect(b.paused).toBe(true);
    clock.run(16_000);
    expect([heard, b.paused, b.lost, a.lost]).toEqual([count, false, [], []]);
    expect(b.bucket.waits).toBeGreaterThan(0);
  });

  test("is not saved up for more than a second", () => {
    const { clock, b } = virtualLink();
    clock.run(60_000);
    for (let i = 0; i < 5_000; i++) b.arrive(Buffer.alloc(100));
    clock.run(0);
    expect(b.dropped["bad-seal"]).toBeGreaterThan(1_000);
    expect(b.dropped["bad-seal"]).toBeLessThanOrEqual(1_024);
  });

  test("that keeps it waiting for longer than a link may be silent does not end the link", () => {
    const { clock, b } = virtualLink();
    b.bucket.charge(11 * 256 * MiB);
    clock.run(20_000);
    expect([b.bucket.waits > 0, b.lost]).toEqual([true, []]);
  });

  test("that came before it hung up is finished before the link counts as lost", () => {
    const { clock, b, frame } = virtualLink();
    const lostSoFar = [];
    b.listen(() => {
      clock.time += 10;
      lostSoFar.push(b.lost.length);
    });
    b.arrive(frame(0, [bodyOf(1, 2, 3, 4, 5)]));
    clock.schedule(1, b.hangUp);
    clock.run(100);
    expect([lostSoFar, b.lost[0]]).toEqual([[0, 0, 0, 0, 0], "closed"]);
  });
});
