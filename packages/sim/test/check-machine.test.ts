import { createReplica } from "@nic/replica";
import { checkStateMachine } from "@nic/sim";
import { describe, expect, test } from "vitest";

const KEY = new Uint8Array([0]);
const stockOf = (state) => new Int8Array(state.get(KEY) ?? [50])[0];

/** Takes from or adds to a stock that must stay within 0 and 100. */
const store = {
  apply(change, state) {
    const next = stockOf(state) + (Number.isInteger(change) ? change : 0);
    if (next < 0 || next > 100) return "refused";
    state.put(KEY, new Uint8Array([next]));
    return next;
  },
};

const check = (options) =>
  checkStateMachine({
    createReplica,
    machine: store,
    command: (random) => random.integer(-40, 30),
    invariant: (state) => stockOf(state) >= 0,
    members: 4,
    seeds: 20,
    ...options,
  });

test("a sound machine passes under every attack", async () => {
  const report = await check({ seeds: 12 });
  expect(report, report.summary).toMatchObject({ ok: true, seeds: 12 });
  expect(report.decisions).toBeGreaterThan(40);
});

describe("it finds a machine", () => {
  let calls = 0;
  test.each([
    ["whose result is not the same everywhere", "determinism", () => calls++],
    ["whose state is not", "determinism", (_change, state) => state.put(new Uint8Array([1, calls++]), KEY)],
    ["that breaks its invariant", "invariant", (by, state) => state.put(KEY, new Uint8Array([stockOf(state) + by]))],
    ["that trusts a faulty member's command", "no errors", (change) => change.toFixed()],
  ])("%s", async (_what, promise, apply) => {
    expect(await check({ machine: { apply } })).toMatchObject({ ok: false, promise });
  });

  test("that keeps state outside the storage, once a replica restarts", async () => {
    const machine = () => {
      let count = 0;
      return { apply: () => count++ };
    };
    expect(await check({ machine, attacks: ["extremeDelays"], seeds: 2 })).toMatchObject({ ok: true });
    const report = await check({ machine, attacks: ["powerCuts"] });
    expect(report).toMatchObject({ ok: false, promise: "determinism" });
    expect(report.summary).toMatch(/applies.*power is back at.* gave /s);
  });
});

describe("it finds a log", () => {
  const spoilt = (spoil) => async (options) => {
    const replica = await createReplica(options);
    return { ...replica, ...spoil(replica, options.transport.self) };
  };
  const reversedAt = (self, listener) => (event) =>
    listener(self === "n1" && event.commands ? { ...event, commands: event.commands.toReversed() } : event);

  test.each([
    ["that reads locally", "S5", (replica) => ({ read: async (query) => replica.readLocal(query) })],
    ["that acknowledges what it never logged", "S3", () => ({ submit: async () => ({ height: 0 }) })],
    ["that never commits", "S7", () => ({ submit: () => new Promise(() => {}) })],
    ["that submits twice", "once", (replica) => ({ submit: (x) => replica.submit(x).then(() => replica.submit(x)) })],
    [
      "that applies what it refused",
      "once",
      (replica) => {
        let first = true;
        const refuseFirst = (result) => {
          if (!first) return result;
          first = false;
          throw Object.assign(new Error(), { code: "UNAVAILABLE" });
        };
        return { submit: (command) => replica.submit(command).then(refuseFirst) };
      },
    ],
    ["with two orders", "S1", (replica, self) => ({ on: (name, to) => replica.on(name, reversedAt(self, to)) })],
  ])("%s", async (_what, promise, spoil) => {
    expect(await check({ createReplica: spoilt(spoil) })).toMatchObject({ ok: false, promise });
  });
});
