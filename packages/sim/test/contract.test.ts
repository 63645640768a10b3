import { multiplex } from "@nic/core";
import { createSimulation, transportContract } from "@nic/sim";
import { describe, expect, test } from "vitest";

/** The simulator's transports, each passed through `wrap`. */
const simulated =
  (wrap = (transport) => transport) =>
  (members) => {
    const sim = createSimulation({ seed: 1, members });
    const hosts = Object.fromEntries(members.map((name) => [name, sim.start(name)]));
    return {
      transports: members.map((name) => wrap(hosts[name].transport)),
      clock: (name) => hosts[name].clock,
      wait: (ms) => sim.run(ms),
      stop: (name) => sim.crash(name),
      close() {},
    };
  };

describe.each([
  ["the simulator's transport", simulated()],
  ["a channel of multiplex", simulated((transport) => multiplex(transport).channel("one"))],
])("%s", (_name, connect) => {
  for (const { name, run } of transportContract(connect)) test(name, run);
});

const twice =
  (act) =>
  (...args) => {
    act(...args);
    act(...args);
  };
const throughJson = (message) => JSON.parse(JSON.stringify(message));

test.each([
  ["lists itself first", "same order", (t) => ({ members: [t.self, ...t.members.filter((name) => name !== t.self)] })],
  ["sends to all", "the one receiver", (t) => ({ send: (_to, message) => t.broadcast(message) })],
  ["leaves one out", "broadcast reaches", (t) => ({ broadcast: (message) => t.send("a", message) })],
  ["speaks JSON", "every kind of Value", (t) => ({ send: (to, message) => t.send(to, throughJson(message)) })],
  ["encodes late", "when it was sent", (t) => ({ broadcast: (message) => queueMicrotask(() => t.broadcast(message)) })],
  ["repeats messages", "a thousand messages once", (t) => ({ send: twice(t.send) })],
  ["falls back on a member", "not a member's", (t) => ({ send: (_to, message) => t.send("b", message) })],
  ["cannot unsubscribe", "until it unsubscribes", (t) => ({ subscribe: (to) => t.subscribe(to) && (() => {}) })],
  [
    "blames the wrong peer",
    "the only one reported down",
    (t) => ({ subscribe: (to) => t.subscribe({ ...to, down: () => to.down?.("c") }) }),
  ],
  ["repeats beacons", "four nodes decide", (t) => ({ broadcast: twice(t.broadcast) })],
])("a transport that %s fails the case on %j", async (_flaw, title, spoil) => {
  const cases = transportContract(simulated((transport) => ({ ...transport, ...spoil(transport) })));
  await expect(cases.find(({ name }) => name.includes(title)).run()).rejects.toThrow();
});
