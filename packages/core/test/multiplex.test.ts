import { createNode, multiplex, multiValued, phaseKing } from "@nic/core";
import { createSimulation } from "@nic/sim";
import { expect, test, vi } from "vitest";

test("two nodes and an application share one transport, and hear only their own channel", async () => {
  const sim = createSimulation({ seed: 1 });
  const members = sim.members.map((name) => {
    const host = sim.start(name);
    const mux = multiplex(host.transport);
    const app = { message: vi.fn(), down: vi.fn() };
    return {
      host,
      mux,
      app,
      leave: mux.channel("app").subscribe(app),
      words: createNode({ clock: host.clock, transport: mux.channel("words"), protocol: multiValued() }),
      bits: createNode({ clock: host.clock, transport: mux.channel("bits"), protocol: phaseKing() }),
    };
  });
  const [first, second] = members;

  first.mux.channel("app").send("n1", "hello");
  first.mux.channel("unheard").broadcast("anyone?");
  first.host.transport.send("n1", "no envelope");
  sim.crash("n3");
  const decisions = await sim.settle(Promise.all([first.words.initiate("x"), first.bits.initiate(true)]));

  expect(decisions.map(({ value }) => value)).toEqual(["x", true]);
  expect(second.app.message.mock.calls).toEqual([["n0", "hello"]]);
  expect(second.app.down.mock.calls).toEqual([["n3"]]);
  expect(second.mux.dropped).toBe(2);
  expect(second.words.status().dropped.malformed).toBe(0);

  second.words.close();
  second.bits.close();
  expect(second.host.held().subscriptions).toBe(1);
  second.leave();
  expect(second.host.held().subscriptions).toBe(0);
});

test("a channel needs a name", () => {
  const { transport } = createSimulation({ seed: 1 }).start("n0");
  expect(() => multiplex(transport).channel("")).toThrow(expect.objectContaining({ code: "INVALID_CONFIG" }));
});
