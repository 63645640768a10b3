import { defineProtocol } from "@nic/core";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { byzantineCluster, grid } from "./support/byzantine-cluster.js";
import { d, readyCluster } from "./support/cluster.js";
import { scriptedMember } from "./support/scripted-member.js";

const HOP = 10;
const viewOf = (c, name, peer) => c.nodes[name].status().peers.find((each) => each.name === peer);

/** A cluster whose n3 sends only beacons, and has already held up one decision. */
async function withheldFrom() {
  const c = await readyCluster({ delayMs: HOP });
  await c.sim.run(15 * d);
  const n3 = scriptedMember(c, "n3");
  const timeToDecide = async (subject) => {
    const began = c.sim.now;
    expect(await c.attempt("n0", subject)).toMatchObject({ value: subject });
    return c.sim.now - began;
  };
  expect(await timeToDecide("first")).toBeGreaterThan(9 * d);
  await c.sim.run(d);
  return { ...c, n3, timeToDecide };
}

describe("B7: a member that sends only beacons", () => {
  test("holds up one decision, and none after it for as long as there are runs", async () => {
    const c = await withheldFrom();
    expect(viewOf(c, "n0", "n3")).toMatchObject({ trusted: true, awaited: false, withholding: true });
    for (let i = 0; i < 10; i++) {
      expect(await c.timeToDecide(i)).toBeCloseTo(6 * HOP);
      await c.sim.run(80 * d);
    }
  });

  test("is awaited again after a long time without runs", async () => {
    const c = await withheldFrom();
    await c.sim.run(90 * d);
    expect(viewOf(c, "n0", "n3")).toMatchObject({ awaited: true, withholding: false });
  });

  test("is awaited again from its next message", async () => {
    const c = await withheldFrom();
    c.n3.echo(["n0"], c.n3.label("x").label);
    await c.sim.run(HOP);
    expect([viewOf(c, "n0", "n3").awaited, viewOf(c, "n1", "n3").awaited]).toEqual([true, false]);
  });

  test("is awaited again when it comes back from a crash", async () => {
    const c = await withheldFrom();
    c.crash("n3");
    await c.sim.run(5 * d);
    c.start("n3");
    await c.sim.run(3 * d);
    expect(viewOf(c, "n0", "n3")).toMatchObject({ awaited: true, withholding: false });
  });
});

describe("B7: a member that takes part in no run cannot pass for one that does", () => {
  const everyTwoD = (c, act) =>
    c.sim.intercept(({ from, to, message }) => void (from === "n3" && message.type === "beacon" && act(to)));
  const changeTick = (c, tickOf) =>
    c.sim.intercept(({ from, message }) => {
      if (from !== "n3" || message.type !== "beacon") return undefined;
      return { message: { ...message, row: message.row.with(3, tickOf(message.row[3])) } };
    });
  const disguises = {
    "a frozen tick": (c) => changeTick(c, () => 5),
    "a tick that jumps now and then": (c) => changeTick(c, (tick) => (tick + 100 * Math.floor(tick / 6)) % 65_536),
    "messages of a gate that nobody joined": (c) =>
      everyTwoD(c, (to) => c.n3.round([to], "gate", "0".repeat(64), 2, true)),
    "messages of a run that nobody started": (c) =>
      everyTwoD(c, (to) => c.n3.round([to], "main", "0".repeat(64), 1, ["x"])),
    "echoes of real labels": (c) =>
      c.sim.intercept(({ from, to, message }) => {
        if (to === "n3" && message.type === "echo") c.n3.echo([from], message.label);
      }),
  };

  test.each(Object.keys(disguises))("with %s", async (disguise) => {
    const c = await withheldFrom();
    disguises[disguise](c);
    const times = [];
    for (let i = 0; i < 30; i++) {
      await c.sim.run(10 * d);
      times.push(await c.timeToDecide(i));
    }
    expect(times[0]).toBeGreaterThan(9 * d);
    for (const time of times.slice(2)) expect(time).toBeCloseTo(6 * HOP);
  });

  test("and one that has used up its excuse is awaited again although every gate without it is declined", async () => {
    const c = await readyCluster({ delayMs: HOP });
    await c.sim.run(15 * d);
    const stop = c.sim.intercept(({ from, message }) => (from === "n2" && message.stage ? "drop" : undefined));
    for (const subject of [1, 2, 3, 4]) await c.attempt("n0", subject);
    stop();
    c.faulty.add("n3");
    c.sim.intercept(({ from, message }) => {
      if (from === "n2") return { delayMs: 0.5 * d };
      return from === "n3" && message.type === "round" ? { message: { ...message, body: false } } : undefined;
    });
    await c.attempt("n0", 5);
    await c.sim.run(2 * d);
    expect(await c.attempt("n0", 6)).toMatchObject({ value: 6 });
  });

  test("and one that has used up its excuse is awaited again once it takes part", async () => {
    const c = await readyCluster({ delayMs: HOP });
    await c.sim.run(15 * d);
    const stop = c.sim.intercept(({ from, message }) => (from === "n3" && message.stage ? "drop" : undefined));
    for (const subject of [1, 2, 3, 4]) await c.attempt("n0", subject);
    expect(viewOf(c, "n0", "n3")).toMatchObject({ withholding: true });
    stop();
    await c.attempt("n0", 5);
    await c.sim.run(d);
    expect(viewOf(c, "n0", "n3")).toMatchObject({ awaited: true, withholding: false });
  });
});

describe("B7: a correct member is not taken for one that withholds", () => {
  const expectAwaited = (c, peer) => {
    for (const name of ["n0", "n1", "n2"]) expect(viewOf(c, name, peer)).toMatchObject({ awaited: true });
  };

  test.each([true, false])("after it restarts between a label's echoes and its run (hints: %s)", async (hints) => {
    for (const downMs of [0.2 * d, d, 4 * d]) {
      const c = await readyCluster({ hints, delayMs: HOP });
      await c.sim.run(15 * d);
      // The gate stays open until the others have noticed the restart.
      c.sim.intercept(({ message }) => (message.type === "verdict" ? { delayMs: downMs + 3 * d } : undefined));
      c.crash("n3");
      const decided = c.nodes.n0.initiate("x");
      await c.sim.run(downMs);
      c.start("n3");
      await c.sim.settle(decided);
      await c.sim.run(20 * d);
      expectAwaited(c, "n3");
    }
  });

  test("after its protocol's first message was too long to send", async () => {
    const protocol = defineProtocol({
      rounds: 1,
      maxBytes: 8,
      message: z.string(),
      *run(_input, { self }) {
        yield { all: self === "n3" ? "far too long for it" : "" };
        return "done";
      },
    });
    const c = await readyCluster({ delayMs: HOP, node: () => ({ protocol }) });
    await c.sim.run(15 * d);
    c.sim.intercept(({ from, message }) => (from === "n3" && message.stage === "gate" ? { delayMs: 0 } : undefined));
    await c.attempt("n0", "x");
    await c.sim.run(20 * d);
    expect(c.errors).toMatchObject([{ node: "n3" }]);
    expectAwaited(c, "n3");
  });
});

describe.each([4, 7])("B7: faulty members cannot make a correct one look absent (n = %i)", (members) => {
  /** Lets the runs end, and gives every view in which one correct node did not await another meanwhile. */
  async function slanders(p) {
    const found = [];
    for (let waited = 0; waited < 30 * d; waited += d / 4) {
      await p.sim.run(d / 4);
      for (const name of p.correct) {
        const missed = p.nodes[name].status().peers.filter((peer) => !peer.awaited && p.correct.includes(peer.name));
        found.push(...missed.map((peer) => `${name} of ${peer.name} at ${p.sim.now}`));
      }
    }
    return found;
  }

  test("by starting a run that it hears of late, or a gate that it never hears of", async () => {
    const runs = new Set();
    for (const [seed, lagMs] of grid(0, 4 * d, 5).entries()) {
      for (const first of [1, members === 4 ? 2 : 3]) {
        const p = await byzantineCluster({ seed, members });
        await p.sim.run(10 * d);
        const { label } = p.initiator.label("x");
        p.initiator.init(p.correct.slice(0, p.quorum - p.f), label);
        for (const [i, name] of p.correct.entries()) {
          if (i < first) for (const each of p.scripted) each.echo([name], label, i * lagMs);
        }
        expect(await slanders(p), `seed ${seed}`).toEqual([]);
        runs.add(await p.checkRuns(`seed ${seed}`));
      }
    }
    expect(runs).toEqual(new Set([0, 1]));
  });

  /** Runs one label with no delays but those that `delayOf` gives, where the last member is the odd one out. */
  async function expectNoSlander(delayOf, answer = undefined) {
    const p = await byzantineCluster({ members, answer, delayMs: 0 });
    await p.sim.run(10 * d);
    const last = p.correct.at(-1);
    p.sim.intercept(({ from, to, message }) => {
      const delayMs = "stage" in message && delayOf(message, from === last, to === last);
      return delayMs ? { delayMs } : undefined;
    });
    p.launch(p.initiator.label("x").label);
    expect(await slanders(p)).toEqual([]);
    expect(await p.checkRuns("one label")).toBe(1);
  }

  const opensGate = ({ type, stage }) => type === "verdict" && stage === "gate";

  test("by a run that starts late for it, and whose first message is slow", () =>
    expectNoSlander((message, fromLast, toLast) => {
      if (message.stage === "main") return fromLast && 0.999 * d;
      return opensGate(message) && !fromLast && (toLast ? 0.999 * d : 1);
    }));

  test("by stalling a round for which it spoke before the run starts elsewhere", () =>
    expectNoSlander(
      (message, _, toLast) => {
        if (message.stage === "main") return toLast && message.round !== 1 && 0.999 * d;
        return toLast && opensGate(message) && 0.3 * d;
      },
      (message) => ({ message: message.stage === "main" ? null : message }),
    ));
});
