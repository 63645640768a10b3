import { createNode, defineProtocol, multiValued, phaseKing } from "@nic/core";
import { attackNames, checkProtocol } from "@nic/sim";
import { describe, expect, test } from "vitest";
import { z } from "zod";

const bits = { input: (random) => random.chance(0.5), members: 4 };

/** One round, and the most common bit. It is right for as long as nobody lies. */
const majority = defineProtocol({
  rounds: 1,
  maxBytes: 1,
  message: z.boolean(),
  *run(bit) {
    const votes = [...(yield { all: bit }).values()];
    return votes.filter(Boolean).length * 2 > votes.length;
  },
});

test.each(attackNames)("%s takes effect, and phase king withstands it", async (name) => {
  const run = async (attacks) => {
    const heard = [];
    const tapped = ({ transport, ...options }) => {
      const subscribe = (listener) =>
        transport.subscribe({
          ...listener,
          message(from, message) {
            heard.push([options.clock.now(), from, message]);
            listener.message(from, message);
          },
        });
      return createNode({ ...options, transport: { ...transport, subscribe } });
    };
    const report = await checkProtocol({ ...bits, protocol: phaseKing(), seeds: 3, attacks, createNode: tapped });
    expect(report, report.summary).toMatchObject({ ok: true, seeds: 3 });
    return JSON.stringify(heard);
  };
  const breaks = { partitions: "timing", pauses: "timing", congestion: "timing", powerCuts: "memory" }[name];
  expect((await run([name])) === (await run([{ name: "nothing", breaks, begin() {} }]))).toBe(false);
});

describe("a wrong protocol", () => {
  test("passes while nobody lies, and fails with a seed that replays and a trace that shows why", async () => {
    expect(await checkProtocol({ ...bits, protocol: majority, seeds: 10, attacks: [] })).toMatchObject({ ok: true });
    const check = { ...bits, protocol: majority, attacks: ["equivocation"] };
    const report = await checkProtocol(check);
    expect(report).toMatchObject({ ok: false, promise: "agreement" });
    expect(report.summary).toMatch(/^Seed \d+ broke agreement: .*faulty: n\d.*closes round 1 with \{ n/s);
    expect(await checkProtocol({ ...check, seeds: [report.seed] })).toEqual(report);
  });

  test("that agrees on the wrong thing breaks validity", async () => {
    const report = await checkProtocol({ ...bits, protocol: phaseKing(), valid: ({ output }) => output });
    expect(report).toMatchObject({ ok: false, promise: "validity" });
  });

  test("that throws, or passes its bounds, is named with its error", async () => {
    const run = function* () {
      yield { all: "longer than declared" };
    };
    const protocol = defineProtocol({ rounds: 1, maxBytes: 4, message: z.string(), run });
    const report = await checkProtocol({ protocol, attacks: [] });
    expect(report).toMatchObject({ ok: false, promise: "no errors", summary: expect.stringContaining("4 bytes") });
  });
});

describe("a wrong node", () => {
  /** Real nodes, of which n1 hands its decisions to the listener through `relay`. */
  const delivering = (relay) => (options) => {
    const node = createNode(options);
    const on = (name, listener) =>
      node.on(name, (event) =>
        name === "decision" && options.transport.self === "n1" ? relay(listener, event, options) : listener(event),
      );
    return { ...node, on };
  };
  /** Real nodes, of which n1 does not get the messages that `isLost` picks. */
  const deaf = (isLost) => (options) => {
    const { transport } = options;
    const subscribe = (listener) =>
      transport.subscribe({
        ...listener,
        message: (from, message) =>
          (transport.self === "n1" && isLost(from, message)) || listener.message(from, message),
      });
    return createNode({ ...options, transport: { ...transport, subscribe } });
  };

  test.each([
    ["delivers another value", "P1", delivering((listener, event) => listener({ ...event, value: "other" }))],
    ["turns every call down", "P2", (options) => createNode({ ...options, accept: () => false })],
    ["never answers a call", "P2", (options) => ({ ...createNode(options), initiate: () => new Promise(() => {}) })],
    ["delivers nothing", "P3", delivering(() => {})],
    ["delivers twice", "P3", delivering((listener, event) => [event, event].forEach(listener))],
    ["delivers late", "P3", delivering((listener, event, { clock }) => clock.schedule(420, () => listener(event)))],
    ["closes a round without a correct member", "P4", deaf((from, { stage }) => from === "n0" && stage === "main")],
    ["beats too often", "P5", (options) => createNode({ ...options, maxDelayMs: 199, maxDrift: 0 })],
    [
      "never comes to rest",
      "P5",
      (options) => {
        const node = createNode(options);
        return { ...node, status: () => ({ ...node.status(), openInstances: 1 }) };
      },
    ],
  ])("that %s breaks %s", async (_what, promise, create) => {
    const input = (_random, _initiation, member) => member;
    const report = await checkProtocol({ protocol: multiValued(), input, members: 4, attacks: [], createNode: create });
    expect(report, report.summary).toMatchObject({ ok: false, promise });
  });

  test("that never trusts a peer again after a hiccup breaks P6", async () => {
    const unforgiving = (options) => {
      const node = createNode(options);
      const initiate = (...args) =>
        node.status().peers.some(({ lostTrust }) => lostTrust)
          ? Promise.reject(new Error("No"))
          : node.initiate(...args);
      return { ...node, initiate };
    };
    const report = await checkProtocol({ protocol: multiValued(), attacks: ["pauses"], createNode: unforgiving });
    expect(report).toMatchObject({ ok: false, promise: "P6" });
  });
});

test.each([
  [{ seeds: 0 }, "seeds"],
  [{ attacks: ["rudeness"] }, "rudeness"],
  [{ members: 0 }, "members"],
  [{ protocol: undefined }, "protocol"],
])("a bad option is named: %j", async (options, name) => {
  await expect(checkProtocol({ protocol: multiValued(), ...options })).rejects.toMatchObject({
    code: "INVALID_CONFIG",
    message: expect.stringContaining(name),
  });
});
