import { describe, expect, test } from "vitest";
import { cluster, d, readyCluster } from "./support/cluster.js";
import { recordingProtocol } from "./support/recording-protocol.js";

const view = (c, name, peer) => c.nodes[name].status().peers.find((status) => status.name === peer);
const isBeacon = ({ message }) => message.type === "beacon";

/** Rewrites the tick that n3 shows, for each receiver. */
function lieAboutTick(c, lie) {
  return c.sim.intercept((packet) => {
    if (packet.from !== "n3" || !isBeacon(packet)) return;
    const { row } = packet.message;
    return { message: { type: "beacon", row: row.with(3, lie(row[3], packet.to) & 0xffff) } };
  });
}

describe("B1", () => {
  test("an idle node sends one row per peer per period, with its own tick in it, and nothing else", async () => {
    const c = await readyCluster({ maxDrift: 0 });
    const packets = c.tap();
    await c.sim.run(20 * d);
    expect(packets.every(isBeacon)).toBe(true);
    const ticks = packets.filter(({ from, to }) => from === "n2" && to === "n0").map(({ message }) => message.row[2]);
    expect(ticks).toEqual(Array.from({ length: 10 }, (_, i) => (ticks[0] + i) & 0xffff));
    expect(ticks.at(-1)).toBe(c.nodes.n2.status().tick);
  });

  test("the estimate of a correct clock lags by one tick at most, and never leads", async () => {
    const c = await readyCluster({ delayMs: (_from, _to, random) => random.pick([0, 0.999 * d]) });
    const lags = new Set();
    for (let step = 0; step < 500; step++) {
      await c.sim.run(0.37 * d);
      for (const { name, tick } of c.nodes.n0.status().peers) lags.add((c.nodes[name].status().tick - tick) & 0xffff);
    }
    expect(lags).toEqual(new Set([0, 1]));
  });

  test("a pause is followed by one beacon, not a burst", async () => {
    const c = await readyCluster();
    const packets = c.tap();
    c.sim.pause("n0", 50 * d);
    await c.sim.run(51.9 * d);
    expect(packets.filter(({ from, to }) => from === "n0" && to === "n1")).toHaveLength(1);
  });

  test("ticks wrap around without loss of trust or of an initiation", async () => {
    const clock = () => ({ rate: 1, offsetMs: (65_536 - 15) * 2.02 * d });
    const c = await readyCluster({ clock });
    expect(c.nodes.n0.status().tick).toBeGreaterThan(65_500);
    const calls = [];
    for (let i = 0; i < 200; i++) {
      calls.push(c.nodes.n0.initiate(i));
      await c.sim.run(d / 5);
    }
    expect(await c.sim.settle(Promise.all(calls))).toHaveLength(200);
    expect(c.nodes.n0.status().tick).toBeLessThan(100);
    expect(view(c, "n1", "n0")).toMatchObject({ trusted: true, lostTrust: null });
  });
});

describe("B2 and B3 take trust away, say why, and give it back", () => {
  const faults = {
    late: (c) => c.sim.intercept((packet) => (packet.from === "n3" ? "drop" : undefined)),
    early: (c) =>
      c.sim.intercept((packet) => {
        if (packet.from !== "n3" || !isBeacon(packet)) return;
        return { delayMs: packet.message.row[3] % 2 === 0 ? 1.49 * d : 0.3 * d };
      }),
    skipped: (c) => lieAboutTick(c, (tick) => 2 * tick),
  };

  test.each(Object.keys(faults))("%s", async (reason) => {
    // With this much drift allowed, a beacon can be early without the one before being late.
    const c = await readyCluster({ delayMs: 0.9 * d, maxDrift: 0.1, clock: () => ({ rate: 1.1, offsetMs: 5000 }) });
    await c.sim.run(5 * d);
    expect(view(c, "n0", "n3")).toMatchObject({ trusted: true, lostTrust: null });
    const stop = faults[reason](c);
    await c.sim.run(20 * d);
    expect(view(c, "n0", "n3")).toMatchObject({ trusted: false, lostTrust: reason });
    expect(c.nodes.n0.status().ready).toBe(true);
    stop();
    await c.sim.run(16 * d);
    expect(view(c, "n0", "n3").trusted).toBe(true);
  });

  test("a steady clock that only this node is shown is not trusted", async () => {
    const c = cluster();
    lieAboutTick(c, (tick, to) => (to === "n0" ? tick + 1000 : tick));
    await c.sim.run(40 * d);
    expect(view(c, "n0", "n3").trusted).toBe(false);
    expect(view(c, "n1", "n3").trusted).toBe(true);
  });

  test("a clock that the others stop hearing is unbacked", async () => {
    const c = await readyCluster();
    await c.sim.run(5 * d);
    c.sim.cut("n3", "n1");
    c.sim.cut("n3", "n2");
    await c.sim.run(20 * d);
    expect(view(c, "n0", "n3")).toMatchObject({ trusted: false, awaited: true, lostTrust: "unbacked" });
  });
});

describe("B4", () => {
  test("a node is not ready without n-f members, and becomes so when they come", async () => {
    const c = cluster({ absent: ["n2", "n3"] });
    await c.sim.run(100 * d);
    expect(c.nodes.n0.status().ready).toBe(false);
    c.start("n2");
    await c.sim.run(15 * d);
    expect(c.nodes.n0.status().ready).toBe(true);
  });

  test("a faulty member that backs a starting node in private does not make it ready too soon", async () => {
    for (let seed = 0; seed < 60; seed++) {
      const c = cluster({ seed, absent: ["n0", "n2"], delayMs: (_from, _to, random) => random.pick([0, 0.999 * d]) });
      c.sim.intercept(({ from, to, message }) => {
        if (from !== "n3") return undefined;
        const tick = to === "n0" ? (c.nodes.n0?.status().tick ?? null) : null;
        return message.type === "beacon" ? { message: { ...message, row: message.row.with(0, tick) } } : "drop";
      });
      await c.sim.run(c.sim.random.between(0, 2 * d));
      c.start("n2");
      await c.sim.run(c.sim.random.between(20 * d, 22 * d));
      const began = c.sim.now;
      await c.sim.settle(c.start("n0").ready());
      expect(c.sim.now - began, `seed ${seed}`).toBeLessThanOrEqual(15 * d);
      for (const name of ["n1", "n2"]) expect(c.nodes[name].status().peers[0].trusted, `seed ${seed}`).toBe(true);
    }
  });

  test("a node that hears all, but that nobody hears, is not ready", async () => {
    const c = await readyCluster();
    for (const to of ["n1", "n2", "n3"]) c.sim.cut("n0", to);
    await c.sim.run(20 * d);
    expect(c.nodes.n0.status()).toMatchObject({ ready: false, peers: Array(3).fill({ trusted: true }) });
  });
});

describe("B5", () => {
  test("trap: a down hint with no up does not stick", async () => {
    const calls = recordingProtocol(2);
    let listener;
    const overhear = (transport) => ({
      ...transport,
      subscribe(given) {
        listener = given;
        return transport.subscribe(given);
      },
    });
    const c = await readyCluster({
      hints: false,
      delayMs: (from) => (from === "n3" ? 0.9 * d : 1),
      node: (name, { transport }) => ({
        protocol: calls.protocol,
        transport: name === "n0" ? overhear(transport) : transport,
      }),
    });

    listener.down("n3");
    expect(view(c, "n0", "n3").awaited).toBe(false);
    await c.sim.run(3 * d);
    expect(view(c, "n0", "n3").awaited).toBe(true);
    await c.attempt("n0", "go");
    await c.sim.run(2 * d);
    expect(calls.heard.filter(({ node }) => node === "n0")).toHaveLength(2);
    expect(calls.gaps(c.sim.members)).toEqual([]);
  });

  test.each([
    [true, 0.1 * d],
    [false, 3.2 * d],
  ])("an open round stops waiting for a member that dies (hints: %s)", async (hints, limitMs) => {
    const c = await readyCluster({ hints, delayMs: 1 });
    c.crash("n3");
    const began = c.sim.now;
    c.sim.intercept(() => ({ delayMs: 0 }));
    expect(await c.attempt("n0", "go")).toMatchObject({ value: "go" });
    expect(c.sim.now - began).toBeLessThan(limitMs);
  });
});

describe("B6", () => {
  const slow = { node: () => ({ beaconDelayMs: 10 * d }) };

  test("slow beacons cut idle traffic in proportion, and leave a decision at 6 message delays", async () => {
    const idle = async (c) => {
      const packets = c.tap();
      await c.sim.run(2020 * d);
      return packets.length;
    };
    const c = await readyCluster({ ...slow, delayMs: 10 });
    expect((await idle(await readyCluster())) / (await idle(c))).toBeCloseTo(10, 0);
    const began = c.sim.now;
    await c.attempt("n0", "x");
    expect(c.sim.now - began).toBeCloseTo(60);
  });

  test("a call at a cold start waits for readiness, which takes as much longer", async () => {
    const c = cluster(slow);
    expect(await c.attempt("n0", "x")).toMatchObject({ value: "x" });
    expect(c.sim.now).toBeGreaterThan(80 * d);
    expect(c.sim.now).toBeLessThan(156 * d);
  });

  test("a member that crashes unannounced is waited for by the rounds' own timeouts, not the beacons'", async () => {
    const c = await readyCluster({ ...slow, delayMs: 10, hints: false });
    c.crash("n3");
    expect(await c.sim.settle(c.nodes.n0.initiate("x"), 12 * d)).toMatchObject({ value: "x" });
    expect(c.nodes.n0.status().peers[2]).toMatchObject({ trusted: true, withholding: true });
  });
});
