import { createNode, defineProtocol, interactiveConsistency, multiValued, NicError, phaseKing } from "@nic/core";
import { createSimulation } from "@nic/sim";
import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { cluster, d, readyCluster } from "./support/cluster.js";

describe("createNode", () => {
  test.each([1, 2, 3, 4, 5, 6, 7, 13])("%i members decide with only clock, transport and protocol", async (members) => {
    const sim = createSimulation({ seed: members, members });
    const heard = [];
    const nodes = sim.members.map((name) => {
      const { clock, transport } = sim.start(name);
      const node = createNode({ clock, transport, protocol: multiValued() });
      node.on("decision", (decision) => heard.push(decision));
      return node;
    });
    const decision = await sim.settle(nodes[0].initiate({ region: "eu" }));
    await sim.run(400);
    const subject = { region: "eu" };
    expect(decision).toEqual({ id: expect.any(String), initiator: "n0", subject, value: subject });
    expect(heard).toEqual(Array(members).fill(decision));
  });

  test("inputs that differ give null, a majority's value, or everyone's by member", async () => {
    const decide = async (protocol, input) => {
      const c = await readyCluster({ node: (name) => ({ protocol, input: () => input(name) }) });
      return (await c.attempt("n0", "?")).value;
    };
    expect(await decide(multiValued(), (name) => name)).toBe(null);
    expect(await decide(multiValued(), (name) => (name === "n0" ? "a" : "b"))).toBe("b");
    expect(await decide(phaseKing(), (name) => name !== "n0")).toBe(true);
    expect(await decide(interactiveConsistency(), (name) => name[1])).toEqual({ n0: "0", n1: "1", n2: "2", n3: "3" });
  });

  test("key order and Buffer against Uint8Array do not matter", async () => {
    const input = (name) => (name < "n2" ? { a: Buffer.of(1), b: -0 } : { b: 0, a: Uint8Array.of(1) });
    const c = await readyCluster({ node: (name) => ({ input: () => input(name) }) });
    await c.attempt("n0", "?");
    await c.sim.run(2 * d);
    expect(c.decisions.map(({ value }) => JSON.stringify(value))).toEqual(Array(4).fill('{"a":{"0":1},"b":0}'));
  });

  test("a transport that delivers inside send works", async () => {
    const sim = createSimulation({ seed: 1 });
    const listeners = new Map();
    const nodes = sim.members.map((self) => {
      const send = (to, message) => listeners.get(to)?.message(self, message);
      const transport = {
        self,
        members: sim.members,
        send,
        broadcast: (message) => sim.members.filter((to) => to !== self).map((to) => send(to, message)),
        subscribe(listener) {
          listeners.set(self, listener);
          return () => listeners.delete(self);
        },
      };
      return createNode({ clock: sim.start(self).clock, transport, protocol: multiValued(), input: () => self < "n3" });
    });
    const decisions = await sim.settle(Promise.all(nodes.map((node) => node.initiate("x"))));
    expect(decisions.map(({ value }) => value)).toEqual([true, true, true, true]);
  });

  test.each([
    [{ clock: undefined }, '"clock"'],
    [{ transport: {} }, '"transport"'],
    [{ protocol: multiValued }, '"protocol"'],
    [{ input: 3 }, '"input"'],
    [{ accept: true }, '"accept"'],
    [{ maxDelayMs: 0 }, '"maxDelayMs"'],
    [{ maxDelayMs: Number.NaN }, '"maxDelayMs"'],
    [{ maxDelayMs: "200" }, '"maxDelayMs"'],
    [{ maxDrift: 1 }, '"maxDrift"'],
    [{ maxDrift: -0.1 }, '"maxDrift"'],
    [{ burst: 1.5 }, '"burst"'],
    [{ rememberMs: -1 }, '"rememberMs"'],
    [{ rememberMs: 3_600_000 }, '"rememberMs" must be at most 195312'],
    [{ gate: phaseKing() }, '"burst" must be given'],
    [{ maxDelay: 5 }, 'no option "maxDelay"'],
    [{ self: "stranger" }, "self is one of its members"],
    [{ members: ["n0", "n0"] }, "different names"],
    [{ members: undefined }, "different names"],
    [{ protocol: defineProtocol({ rounds: 0, maxBytes: 1, message: z.null(), *run() {} }) }, '"rounds"'],
  ])("refuses %j in one line, and starts nothing", (bad, cause) => {
    const host = createSimulation({ seed: 1 }).start("n0");
    const change = "self" in bad || "members" in bad ? { transport: { ...host.transport, ...bad } } : bad;
    const options = { clock: host.clock, transport: host.transport, protocol: multiValued(), ...change };
    expect(() => createNode(options)).toThrow(
      expect.objectContaining({ code: "INVALID_CONFIG", message: expect.stringMatching(`^.*${cause}.*$`) }),
    );
    expect(host.held()).toEqual({ timers: 0, subscriptions: 0 });
  });
});

describe("initiate", () => {
  const cycle = [];
  cycle.push(cycle);

  test.each([
    ["undefined", undefined, "INVALID_VALUE"],
    ["a Date", { at: new Date(0) }, "INVALID_VALUE"],
    ["NaN", [Number.NaN], "INVALID_VALUE"],
    ["a cycle", cycle, "INVALID_VALUE"],
    ["too many bytes", new Uint8Array(64 * 1024), "TOO_LARGE"],
  ])("rejects %s", async (_name, subject, code) => {
    const error = await (await readyCluster()).attempt("n0", subject);
    expect(error).toBeInstanceOf(NicError);
    expect(error.code).toBe(code);
  });

  test("takes a subject of exactly the limit", async () => {
    const subject = new Uint8Array(64 * 1024 - 3).fill(7);
    expect((await (await readyCluster()).attempt("n0", subject)).value).toEqual(subject);
  });

  test("rejects a subject that the protocol cannot take as its input", async () => {
    const c = await readyCluster({ node: () => ({ protocol: phaseKing() }) });
    expect(await c.attempt("n0", "yes")).toMatchObject({
      code: "INVALID_VALUE",
      message: expect.stringContaining("expected boolean"),
    });
  });

  test("names the protocol's limit, if that is the one that a subject passes", async () => {
    const c = await readyCluster({ node: () => ({ maxSubjectBytes: 200_000 }) });
    const error = await c.attempt("n0", new Uint8Array(100_000));
    expect(error).toMatchObject({ code: "TOO_LARGE", message: expect.stringContaining("maxValueBytes") });
  });

  test("is not affected by what accept does to the subject", async () => {
    const c = await readyCluster({ node: () => ({ accept: ({ subject }) => subject.sort().length > 0 }) });
    expect(await c.attempt("n0", [3, 1, 2])).toMatchObject({ subject: [3, 1, 2], value: [3, 1, 2] });
  });

  test("is not affected by later changes to the subject", async () => {
    const c = cluster();
    const subject = { items: [1] };
    const call = c.nodes.n0.initiate(subject);
    subject.items.push(2);
    expect((await c.sim.settle(call)).value).toEqual({ items: [1] });
  });

  test("waits for readiness for a bounded time", async () => {
    const c = cluster({ absent: ["n2", "n3"] });
    expect(await c.attempt("n0", "x")).toMatchObject({ code: "NOT_READY" });
    expect(c.sim.now).toBeLessThan(31 * d);
    expect(c.sim.now).toBeGreaterThan(15 * d);
  });

  test("a signal ends the wait, and withdraws a call that has not started", async () => {
    const c = cluster();
    const controller = new AbortController();
    const { signal } = controller;
    const waits = [c.nodes.n0.initiate("x", { signal }), c.nodes.n0.ready({ signal })];
    controller.abort("enough");
    waits.push(c.nodes.n0.initiate("y", { signal }));
    expect(await Promise.allSettled(waits)).toEqual(Array(3).fill({ status: "rejected", reason: "enough" }));
    await c.sim.run(40 * d);
    expect(c.decisions).toEqual([]);
  });

  test("works from inside a decision listener", async () => {
    const c = await readyCluster({ members: 1 });
    c.nodes.n0.on("decision", ({ value }) => value < 999 && c.nodes.n0.initiate(value + 1));
    c.nodes.n0.initiate(0);
    await c.sim.runUntil(() => c.decisions.length === 1000);
    expect(c.decisions.map(({ value }) => value)).toEqual([...Array(1000).keys()]);
  });
});

describe("a user's code that fails is reported, and the node goes on", () => {
  const boom = () => {
    throw new Error("boom");
  };
  const fragile = (fails) =>
    defineProtocol({
      rounds: 2,
      maxBytes: 8,
      message: z.string(),
      *run(input) {
        yield fails?.() ?? { all: input };
        return input;
      },
    });

  test.each([
    ["input", { input: boom }, /input failed: boom/],
    ["async input", { input: async () => boom() }, /returned a promise/],
    ["accept", { accept: boom }, /accept failed: boom/],
    ["async accept", { accept: async () => true }, /returned a promise/],
    ["protocol", { protocol: fragile(boom) }, /protocol failed: boom/],
    ["bare message", { protocol: fragile(() => "x") }, /must yield \{ all/],
    ["message that is no Value", { protocol: fragile(() => ({ all: 1n })) }, /bigint/],
    ["message against its schema", { protocol: fragile(() => ({ all: 1 })) }, /its own schema/],
  ])("%s", async (_name, broken, reason) => {
    const c = await readyCluster({ node: (name) => ({ protocol: fragile(), ...(name === "n0" ? broken : {}) }) });
    expect(await c.attempt("n0", "x")).toMatchObject({ value: "x" });
    expect(c.errors).toHaveLength(1);
    expect(c.errors[0].error.message).toMatch(reason);
  });

  test("listeners", async () => {
    const c = await readyCluster();
    const later = vi.fn();
    for (const listener of [boom, async () => boom(), later]) c.nodes.n0.on("decision", listener);
    expect(await c.attempt("n0", "x")).toMatchObject({ value: "x" });
    expect(later).toHaveBeenCalledOnce();
    expect(c.errors.map(({ error }) => error.cause.message)).toEqual(["boom", "boom"]);
  });

  test("to the console, if nobody listens", async () => {
    const sim = createSimulation({ seed: 1, members: 1 });
    const { clock, transport } = sim.start("n0");
    const logged = vi.spyOn(console, "error").mockImplementation(() => {});
    const node = createNode({ clock, transport, protocol: multiValued(), accept: boom });
    await expect(sim.settle(node.initiate("x"))).rejects.toMatchObject({ code: "DECLINED" });
    expect(logged.mock.calls[0][0].message).toMatch(/boom/);
    logged.mockRestore();
  });
});

describe("a peer's bad message is dropped and counted, and the node goes on", () => {
  const id = "0".repeat(64);
  const label = { initiator: 3, tick: 0, sequence: 0, subject: 1, merge: false };
  const deep = JSON.parse(`${"[".repeat(2000)}${"]".repeat(2000)}`);

  test.each([
    ["malformed", undefined],
    ["malformed", "beacon"],
    ["malformed", { type: "other" }],
    ["malformed", { type: "beacon", row: [1, 2, 3] }],
    ["malformed", { type: "beacon", row: [1, 2, 3, 65_536] }],
    ["malformed", { type: "echo", label: { ...label, initiator: 4 } }],
    ["malformed", { type: "echo", label: { ...label, subject: undefined } }],
    ["malformed", { type: "echo", label: { ...label, subject: deep } }],
    ["malformed", { type: "echo", label: { ...label, subject: JSON.parse('{"__proto__":1}') } }],
    ["malformed", { type: "round", stage: "main", id: "x", round: 1 }],
    ["malformed", { type: "round", stage: "main", id, round: 0 }],
    ["malformed", { type: "verdict", stage: "main", id, body: new Map() }],
    ["tooLarge", { type: "echo", label: { ...label, subject: "x".repeat(70_000) } }],
    ["tooLarge", { type: "round", stage: "gate", id, round: 1, body: "more than a bit" }],
    ["wrongRound", { type: "round", stage: "main", id, round: 1e9 }],
  ])("%s: case %#", async (reason, message) => {
    const c = await readyCluster();
    c.sim.inject({ from: "n3", to: "n0", message });
    expect(await c.attempt("n0", "x")).toMatchObject({ value: "x" });
    expect(Object.entries(c.nodes.n0.status().dropped).filter(([, count]) => count > 0)).toEqual([[reason, 1]]);
  });

  test("from a stranger, or in the node's own name", async () => {
    const c = await readyCluster();
    for (const from of ["nobody", "n0"]) c.sim.inject({ from, to: "n0", message: { type: "echo", label } });
    await c.sim.run(1);
    expect(c.nodes.n0.status().dropped.stranger).toBe(2);
  });

  test("whatever is put into any field of a real message", async () => {
    const junk = fc.sample(fc.anything({ withBigInt: true, withMap: true, withTypedArray: true }), {
      seed: 1,
      numRuns: 500,
    });
    const c = await readyCluster();
    const { random } = c.sim;
    c.sim.intercept(({ from, message }) => {
      if (from !== "n3" || random.chance(0.3)) return;
      const target = message.label && random.chance(0.7) ? message.label : message;
      target[random.pick(Object.keys(target))] = random.pick(junk);
      return { message };
    });
    for (let i = 0; i < 60; i++) expect(await c.attempt(`n${i % 3}`, i)).toMatchObject({ value: i });
    expect(c.nodes.n0.status().dropped.malformed).toBeGreaterThan(100);
    expect(c.errors).toEqual([]);
  });
});

describe("close", () => {
  test("rejects what waits, and leaves no timer or subscription", async () => {
    const c = await readyCluster({ delayMs: 10, node: () => ({ burst: 1 }) });
    const { n0 } = c.nodes;
    const waits = [n0.initiate("running"), n0.initiate("queued")];
    await c.sim.run(35);
    n0.close();
    n0.close();
    waits.push(n0.initiate("late"), n0.ready());
    expect((await Promise.allSettled(waits)).map(({ reason }) => reason.code)).toEqual(Array(4).fill("CLOSED"));
    expect(c.hosts.n0.held()).toEqual({ timers: 0, subscriptions: 0 });
    expect(n0.status().ready).toBe(false);

    const packets = c.tap();
    await c.sim.run(20 * d);
    expect(packets.filter(({ from }) => from === "n0")).toEqual([]);
  });

  test("works through using, and from inside the node's own callbacks", async () => {
    const c = cluster({ node: (name) => ({ accept: () => name !== "n1" || c.nodes.n1.close() }) });
    {
      using node = c.nodes.n2;
      expect(await c.sim.settle(node.initiate("x"))).toMatchObject({ value: "x" });
    }
    for (const name of ["n1", "n2"]) expect(c.hosts[name].held()).toEqual({ timers: 0, subscriptions: 0 });
  });
});
