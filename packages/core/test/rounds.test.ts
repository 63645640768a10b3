import { defineProtocol } from "@nic/core";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { d, readyCluster } from "./support/cluster.js";
import { recordingProtocol } from "./support/recording-protocol.js";
import { scriptedMember } from "./support/scripted-member.js";

const correct = ["n0", "n1", "n2"];
const SLOW = 0.999 * d;
const sameClock = () => ({ rate: 1.01, offsetMs: 0 });

async function rollCallCluster(rounds, options) {
  const calls = recordingProtocol(rounds);
  const c = await readyCluster({ clock: sameClock, node: () => ({ protocol: calls.protocol }), ...options });
  return { c, calls };
}

async function expectTrueRun({ c, calls }, rounds) {
  expect(await c.attempt("n0", "go")).toMatchObject({ value: "done" });
  await c.sim.run(10 * d);
  expect(calls.heard.filter(({ round }) => round === rounds).length).toBeGreaterThanOrEqual(2);
  expect(calls.gaps(correct)).toEqual([]);
  expect(c.deciders().filter((name) => name !== "n3")).toEqual(correct);
}

describe("a round closes with every correct member's message", () => {
  test("gap: a node's own message counts, so f silent members do not stall the run", async () => {
    const made = await rollCallCluster(4);
    scriptedMember(made.c, "n3");
    await expectTrueRun(made, 4);
  });

  test("gap in R3: catching up at once would leave out a member on a slow link", async () => {
    const made = await rollCallCluster(4, { delayMs: (from, to) => (from === "n2" && to === "n1" ? SLOW : 0) });
    await expectTrueRun(made, 4);
  });

  test("gap in R2: a wait of 2ϑd would leave out a member that has to catch up", async () => {
    const made = await rollCallCluster(4, { delayMs: (from, to) => (from === "n2" || to === "n2" ? SLOW : 0) });
    made.c.sim.intercept(({ from, to, message }) =>
      from === "n3" && to === "n2" && message.type === "round" && message.stage === "main" ? "drop" : undefined,
    );
    await expectTrueRun(made, 4);
  });

  test("R3: a member that is starved after the others raced ahead catches up in time", async () => {
    // n2's messages are quick in odd rounds, so the others are let go early, and slow in even ones.
    const made = await rollCallCluster(6, { delayMs: (_from, to) => (to === "n2" ? SLOW : 0) });
    made.c.sim.intercept(({ from, to, message }) => {
      if (message.type !== "round" || message.stage !== "main") return;
      if (from === "n3" && to === "n2") return "drop";
      if (from === "n2" && message.round % 2 === 0) return { delayMs: SLOW };
    });
    await expectTrueRun(made, 6);
  });

  test("R2: the first round waits for the member whose gate delivered last", async () => {
    // n0 delivers the gate at once, n2 a delay later on f+1 verdicts, and n1 after another, on the verdict of n2.
    const made = await rollCallCluster(2, { delayMs: 0 });
    made.c.sim.intercept(({ from, to, message: { type, stage } }) => {
      if (stage === "main") return from === "n1" ? { delayMs: SLOW } : undefined;
      if (from === "n3" && (type === "verdict" ? to !== "n0" : type === "round" && to === "n2")) return "drop";
      if (type === "verdict" && (from === "n2" || to === "n2")) return { delayMs: SLOW };
    });
    await expectTrueRun(made, 2);
  });
});

describe("R4", () => {
  test("with more than f members gone in mid-run, the caller hears UNDECIDED soon after the stall", async () => {
    const { c } = await rollCallCluster(30, { delayMs: 1 });
    const call = c.nodes.n0.initiate("go").catch((error) => error);
    await c.sim.run(10);
    c.crash("n2");
    c.crash("n3");
    const crashedAt = c.sim.now;
    expect(await c.sim.settle(call)).toMatchObject({ name: "NicError", code: "UNDECIDED" });
    expect(c.sim.now - crashedAt).toBeLessThan(12 * d);

    await c.sim.run(c.nodes.n0.timing.decisionMs);
    expect(c.nodes.n0.status().openInstances).toBe(0);
    expect(c.decisions).toEqual([]);
  });

  test("a label that gathers no quorum of echoes is given up by the gate's first round", async () => {
    const c = await readyCluster();
    c.sim.intercept(({ message }) => (message.type === "init" ? "drop" : undefined));
    const began = c.sim.now;
    expect(await c.attempt("n0", "go")).toMatchObject({ code: "UNDECIDED" });
    expect(c.sim.now - began).toBeLessThan(7.2 * d);
  });

  test.each([
    ["rounds", "go", /past its 2 declared rounds/],
    ["bytes", "go".repeat(20), /more than 16 bytes/],
  ])("a protocol that exceeds its %s ends undecided, and is reported", async (_bound, message, reason) => {
    const protocol = defineProtocol({
      rounds: 2,
      maxBytes: 16,
      message: z.string(),
      *run() {
        for (let round = 0; round < 3; round++) yield { all: message };
        return "done";
      },
    });
    const c = await readyCluster({ node: () => ({ protocol }) });
    expect(await c.attempt("n0", "go")).toMatchObject({ code: "UNDECIDED" });
    expect(c.errors.find(({ node }) => node === "n0").error.message).toMatch(reason);
    expect(c.decisions).toEqual([]);
  });
});

describe("R5", () => {
  test("a node that was paused for a whole run still delivers it", async () => {
    const c = await readyCluster({ delayMs: 1 });
    c.sim.pause("n3", 6 * d);
    await c.attempt("n0", "go");
    expect(c.deciders()).not.toContain("n3");
    await c.sim.run(6 * d);
    expect(c.deciders()).toEqual([...correct, "n3"]);
  });

  test("also if it reads each peer's whole backlog before the next peer's", async () => {
    const c = await readyCluster({ delayMs: 1 });
    const backlog = [];
    const resume = c.sim.intercept((packet) => (packet.to === "n3" && backlog.push(packet) ? "drop" : undefined));
    await c.attempt("n0", "go");
    await c.sim.run(10);
    resume();
    for (const packet of backlog.sort((a, b) => a.from.localeCompare(b.from))) c.sim.inject(packet);
    await c.sim.run(10);
    expect(c.deciders()).toEqual([...correct, "n3"]);
  });
});

describe("R6", () => {
  test("trap: one node that is let finish early does not leave the rest below n-f", async () => {
    const protocol = defineProtocol({
      rounds: 3,
      maxBytes: 8,
      message: z.null(),
      *run(_input, { n }) {
        for (let round = 0; round < 3; round++) if ((yield { all: null }).size === n) break;
        return "done";
      },
    });
    const c = await readyCluster({ node: () => ({ protocol }) });
    c.sim.intercept(({ from, to, message }) =>
      from === "n3" && message.stage === "main" && !(to === "n0" && message.round === 1) ? "drop" : undefined,
    );
    expect(await c.attempt("n1", "go")).toMatchObject({ value: "done" });
  });
});

describe("verdicts", () => {
  test("V1: a node whose own rounds go nowhere follows f+1 verdicts, and so completes the quorum", async () => {
    const c = await readyCluster({ delayMs: 1 });
    c.sim.intercept(({ from, to, message }) => {
      const starved = to === "n2" && message.type === "round";
      const withheld = from === "n3" && message.type === "verdict";
      return message.stage === "main" && (starved || withheld) ? "drop" : undefined;
    });
    expect(await c.attempt("n0", "go")).toMatchObject({ value: "go" });
  });

  test("V1: f verdicts, however often repeated, move nobody", async () => {
    const c = await readyCluster({ delayMs: 10 });
    const faulty = scriptedMember(c, "n3");
    const { label, id } = faulty.label("x");
    faulty.init(correct, label);
    for (let i = 0; i < 100; i++) faulty.verdict(correct, "main", id, "forged", i * 10);
    await c.sim.run(c.nodes.n0.timing.decisionMs);
    expect(c.decisions.map(({ value }) => value)).toEqual(["x", "x", "x"]);
  });

  test.each([4, 5, 6])("P1: outputs that differ are never both delivered (n = %i)", async (members) => {
    // What broken timing can do to any protocol: two camps, each backed by the faulty member.
    const camp = (name) => (Number(name.slice(1)) < (members - 1) / 2 ? "a" : "b");
    const protocol = defineProtocol({
      rounds: 1,
      maxBytes: 8,
      message: z.null(),
      *run(_input, { self }) {
        yield {};
        return camp(self);
      },
    });
    const c = await readyCluster({ members, delayMs: 1, node: () => ({ protocol }) });
    const faulty = c.sim.members.at(-1);
    c.sim.intercept(({ from, to, message }) => {
      if (message.type !== "verdict" || message.stage !== "main") return;
      if (from === faulty) return { message: { ...message, body: camp(to) } };
      return camp(from) === camp(to) ? undefined : { delayMs: 5 * d };
    });
    const packets = c.tap();
    await c.attempt("n0", "go");
    await c.sim.run(20 * d);
    const given = packets.filter(({ message }) => message.type === "verdict" && message.stage === "main");
    expect(new Set(given.map(({ message }) => message.body))).toEqual(new Set(["a", "b"]));
    const delivered = c.decisions.filter(({ node }) => node !== faulty).map(({ value }) => value);
    expect(new Set(delivered).size).toBeLessThanOrEqual(1);
  });
});
