import { expect, test } from "vitest";
import { planCluster, turns, until } from "./cluster.js";
import { manualClock } from "./manual-clock.js";
import { mockPeer } from "./mock-peer.js";

/** The mesh "a", which allows each peer about 120 short frames a second, linked to mocks that play "b" and "c". */
async function setUp() {
  const plan = await planCluster(["a", "b", "c"]);
  const clock = manualClock();
  const frames = "sealed";
  const node = await plan.start("a", { clock, frames, limits: { receiveBytesPerSecond: 2 ** 20 } });
  const mocks = ["b", "c"].map((name) => mockPeer(plan, name, { frames }));
  const [b, c] = await Promise.all(mocks.map((mock) => mock.link(node.mesh)));
  return {
    ...node,
    clock,
    b,
    c,
    relink: (changes) => mocks[0].link(node.mesh, changes),
    from: (name) => node.heard.filter(([sender]) => sender === name).map(([, message]) => message),
    throttled: () => until(() => node.mesh.status().peers[0].throttled),
  };
}

test("a flooding peer waits while the others are heard, and loses nothing", async () => {
  const { mesh, clock, b, c, from, throttled, hints } = await setUp();
  const flood = Array.from({ length: 300 }, (_, i) => i);
  for (const message of flood) b.say(message);
  await throttled();
  c.say("not held up");
  await until(() => from("c").length > 0);
  expect(from("b").length).toBeLessThan(128);
  await until(() => {
    if (from("b").length === flood.length) return true;
    c.say("alive");
    clock.advance(100);
    return false;
  });
  expect([from("b"), mesh.status().dropped, hints.includes("down b")]).toEqual([flood, {}, false]);
});

test("what a waiting peer sends stays with it", async () => {
  const { b, throttled } = await setUp();
  const junk = new Uint8Array(2 ** 16);
  for (let i = 0; i < 8; i++) b.socket.send(junk);
  await throttled();
  for (let i = 0; i < 1_000 && b.socket.bufferedAmount < 2 ** 22; i++) {
    b.socket.send(junk);
    await turns(1);
  }
  expect(b.socket.bufferedAmount).toBeGreaterThanOrEqual(2 ** 22);
  b.socket.terminate();
});

test("pings count as frames", async () => {
  const { b, throttled } = await setUp();
  for (let i = 0; i < 200; i++) b.socket.ping();
  expect(await throttled()).toBe(1);
});

test("a new link does not clear a peer's debt", async () => {
  const { b, c, from, throttled, relink, mesh } = await setUp();
  for (let i = 0; i < 8; i++) b.socket.send(new Uint8Array(100));
  await throttled();
  const before = mesh.status().peers[0].throttled;
  (await relink({ run: new Uint8Array(32) })).say("fresh start");
  await until(() => mesh.status().peers[0].throttled > before);
  c.say("after");
  await until(() => from("c").length > 0);
  expect(from("b")).toEqual([]);
});

test("a frame in too many fragments ends its link", async () => {
  const { b, hints } = await setUp();
  for (let i = 0; i < 257; i++) b.socket.send(new Uint8Array(), { fin: false });
  await until(() => hints.length > 2);
  expect(hints[2]).toBe("down b");
});
