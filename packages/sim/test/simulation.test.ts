import { createNode, multiValued } from "@nic/core";
import { createSimulation } from "@nic/sim";
import { describe, expect, test } from "vitest";

/** Starts every host with a listener that logs what reaches it. */
function world(options = {}) {
  const sim = createSimulation({ seed: 1, members: ["a", "b", "c"], delayMs: 10, hints: false, ...options });
  const log = [];
  const start = (name, startOptions?) => {
    const host = sim.start(name, startOptions);
    host.transport.subscribe({
      message: (from, message) => log.push(`${sim.now} ${from}>${name} ${message}`),
      down: (peer) => log.push(`${name}: ${peer} down`),
      up: (peer) => log.push(`${name}: ${peer} up`),
    });
    return host;
  };
  return { sim, log, start, ...Object.fromEntries(sim.members.map((name) => [name, start(name)])) };
}

test("one seed makes one run, and another seed another", async () => {
  async function trace(seed) {
    const sim = createSimulation({ seed, loss: 0.02 });
    const packets = [];
    sim.intercept((packet) => void packets.push({ at: sim.now, ...packet }));
    for (const name of sim.members) {
      const { clock, transport } = sim.start(name);
      const node = createNode({ clock, transport, protocol: multiValued() });
      node.initiate(name).catch(() => {});
    }
    await sim.run(8000);
    return JSON.stringify(packets);
  }
  const first = await trace(7);
  expect(first).toContain("verdict");
  expect(await trace(7)).toBe(first);
  expect(await trace(8)).not.toBe(first);
});

describe("time", () => {
  test("each clock has its own rate and offset, and its timers follow it", async () => {
    const { sim, a, b } = world({
      clock: (name) => ({ rate: name === "a" ? 2 : 1, offsetMs: name === "a" ? 500 : -9 }),
    });
    const fired = [];
    for (const { clock } of [a, b]) clock.schedule(100, () => fired.push([sim.now, clock.now()]));
    a.clock.schedule(1, () => fired.push("cancelled"))();
    await sim.run(1000);
    expect(fired).toEqual([
      [50, 600],
      [100, 91],
    ]);
  });

  test("promise chains come to rest before the next event", async () => {
    const { sim } = world();
    const order = [];
    sim.after(1, async () => {
      for (let i = 0; i < 100; i++) await undefined;
      order.push(["chain", sim.now]);
    });
    sim.after(1, () => order.push(["next", sim.now]));
    await sim.run(5);
    expect(order.join(" ")).toBe("chain,1 next,1");
  });

  test("a wait that runs out, or an event that throws, names the seed", async () => {
    const { sim } = world({ seed: 42 });
    await expect(sim.settle(new Promise(() => {}), 100)).rejects.toThrow("Seed 42: still waiting after 100");
    sim.after(5, () => JSON.parse("{"));
    await expect(sim.run(10)).rejects.toThrow("Seed 42, at 105.0 ms: SyntaxError");
  });

  test("a pause holds input and timers, and lets the input in first", async () => {
    const { sim, log, a, b } = world();
    b.clock.schedule(1, () => log.push(`${sim.now} timer`));
    a.transport.send("b", "x");
    sim.pause("b", 50);
    await sim.run(100);
    expect(log).toEqual(["50 a>b x", "50 timer"]);
  });
});

describe("the network", () => {
  test("by default, delays spread below the bound, and loss is as often as asked", async () => {
    const { sim, log, a } = world({ delayMs: undefined, maxDelayMs: 50, loss: 0.25 });
    for (let i = 0; i < 2000; i++) a.transport.send("b", i);
    await sim.run(100);
    const times = log.map(Number.parseFloat);
    expect([Math.floor(Math.min(...times)), Math.floor(Math.max(...times))]).toEqual([0, 49]);
    expect(log.length / 2000).toBeCloseTo(0.75, 1);
  });

  test("partitions, one-way cuts and healing", async () => {
    const { sim, log, a, b } = world();
    sim.partition(["a"]);
    for (const host of [a, b]) host.transport.broadcast("split");
    sim.heal();
    sim.cut("a", "b");
    for (const host of [a, b]) host.transport.broadcast("cut");
    await sim.run(20);
    expect(log).toEqual(["10 b>c split", "10 a>c cut", "10 b>a cut", "10 b>c cut"]);
  });

  test("interceptors drop, delay and doctor a receiver's own copy", async () => {
    const { sim, log, a } = world();
    const stop = sim.intercept(({ to, message }) => {
      message.push("!");
      return to === "b" ? "drop" : { delayMs: 3 };
    });
    a.transport.broadcast(["x"]);
    stop();
    a.transport.send("b", ["y"]);
    await sim.run(20);
    expect(log).toEqual(["3 a>c x,!", "10 a>b y"]);
  });

  test("a crash silences a host, gives hints, and loses what was on its way there", async () => {
    const { sim, log, start, a, b } = world({ members: ["a", "b"], hints: true });
    await sim.run(20);
    log.length = 0;
    b.clock.schedule(1, () => log.push("timer"));
    a.transport.send("b", "lost");
    sim.crash("b");
    b.transport.send("a", "from the dead");
    start("b");
    await sim.run(20);
    expect(log.filter((line) => line !== "b: a up")).toEqual(["a: b down", "a: b up"]);
  });

  test("twins share a name, and each can face its own part of the cluster", async () => {
    const { sim, log, start, b } = world();
    expect(() => start("a")).toThrow('"a" is running');
    start("a", { twin: true, reaches: ["c"] }).transport.broadcast("twin");
    b.transport.send("a", "both");
    await sim.run(20);
    expect(log).toEqual(["10 a>c twin", "10 b>a both", "10 b>a both"]);
  });
});

describe("the disk", () => {
  const bytes = (...items) => Uint8Array.from(items);

  test("keeps what was synced through a crash, and loses unsynced writes whole and newest first", async () => {
    const survivors = new Set();
    for (let seed = 0; seed < 60; seed++) {
      const { sim, a } = world({ seed, syncDelayMs: 5 });
      const write = (i) => a.storage.write([1, 2].map((key) => [bytes(key), bytes(i)]));
      await sim.settle(write(0));
      write(1);
      write(2);
      sim.crash("a");
      await sim.run(50);
      const { storage } = sim.start("a");
      survivors.add(`${storage.get(bytes(1))}${storage.get(bytes(2))}`);
    }
    expect([...survivors].sort()).toEqual(["00", "11", "22"]);
  });

  test("ranges come in byte order, without what was deleted", async () => {
    const { sim, a } = world();
    const keys = [bytes(200), bytes(1, 0), bytes(1), bytes(2), bytes(255), bytes(0)];
    a.storage.write(keys.map((key) => [key, bytes()]));
    await sim.settle(a.storage.write([[bytes(2), undefined]]));
    expect([...a.storage.range(bytes(1), bytes(255))].map(([key]) => [...key])).toEqual([[1], [1, 0], [200]]);
  });
});

test("a keyring's signature holds only for its member and its message", () => {
  const { a, b } = world();
  const [message, other] = [Uint8Array.of(1), Uint8Array.of(2)];
  const signature = a.keyring.sign(message);
  const { verify } = b.keyring;
  expect([verify("a", message, signature), verify("b", message, signature), verify("a", other, signature)]).toEqual([
    true,
    false,
    false,
  ]);
});
