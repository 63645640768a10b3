import { createNode, multiplex, multiValued } from "@nic/core";
import { LinkDiagnosis } from "@nic/core/internal";
import { createSimulation } from "@nic/sim";
import { expect, test } from "vitest";

const REFUSED = { refused: true, reason: 'the setting "maxDelayMs" is 90 there and 50 here' };
const SENTENCE = `The link to each of "b", "c", "d" is refused: ${REFUSED.reason}.`;

/** One of four members, whose transport gives the hints of a mesh. The others never start. */
function alone({ problem = undefined, options = {}, wrap = (transport) => transport } = {}) {
  const sim = createSimulation({ seed: 1, members: ["a", "b", "c", "d"] });
  const { clock, transport: plain } = sim.start("a");
  const transport = wrap({ ...plain, nodeDefaults: { clock, maxDelayMs: 50 }, linkProblem: () => problem });
  const node = createNode(Object.freeze({ transport, protocol: multiValued(), ...options }));
  const errors = [];
  node.on("error", (error) => errors.push(error));
  return { sim, node, errors };
}

test.each([
  ["a transport", {}],
  ["a channel of it", { wrap: (transport) => multiplex(transport).channel("x") }],
  ["a transport, for options that are undefined", { options: { clock: undefined, maxDelayMs: undefined } }],
  ["a transport that agrees with the option", { options: { maxDelayMs: 50 } }],
])("a node takes its clock and d from %s", async (_, setup) => {
  const { sim, node, errors } = alone(setup);
  await sim.run(1_000);
  expect([node.timing.maxDelayMs, node.status().tick > 0, errors]).toEqual([50, true, []]);
});

test("a transport without defaults still needs a clock, and gets a d of 200", () => {
  const { clock, transport } = createSimulation({ seed: 1 }).start("n0");
  expect(() => createNode({ transport, protocol: multiValued() })).toThrow('Option "clock" must be');
  expect(createNode({ clock, transport, protocol: multiValued() }).timing.maxDelayMs).toBe(200);
});

test("a misspelt option is still refused", () => {
  expect(() => alone({ options: { maxDelay: 1 } })).toThrow('There is no option "maxDelay"');
});

test("a d that is not the transport's is used, and named at once and in each failure", async () => {
  const { sim, node, errors } = alone({ options: { maxDelayMs: 80 } });
  const message = expect.stringContaining('"maxDelayMs" is 80 here and 50 in the mesh');
  await sim.run(1);
  expect([node.timing.maxDelayMs, errors]).toMatchObject([80, [{ code: "INVALID_CONFIG", message }]]);
  await expect(sim.settle(node.initiate(1))).rejects.toMatchObject({ code: "NOT_READY", message });
});

test("a call that fails gives the transport's reason", async () => {
  const { sim, node } = alone({ problem: REFUSED });
  await expect(sim.settle(node.initiate(1))).rejects.toThrow(SENTENCE);
});

test.each([
  [REFUSED, [{ code: "NOT_READY", message: expect.stringContaining(SENTENCE) }]],
  [{ refused: false, reason: "it has not started" }, []],
])("ready goes on waiting, and reports links once if they are refused (%#)", async (problem, reported) => {
  const { sim, node, errors } = alone({ problem });
  let settled = false;
  node.ready().finally(() => (settled = true));
  await sim.run(30_000);
  expect([settled, errors]).toMatchObject([false, reported]);
});

test("only a timeout, and only while links are refused, is replaced by one that gives the reason", async () => {
  const timeout = new DOMException("It took too long", "TimeoutError");
  const end = (problem, reason) => {
    const controller = new AbortController();
    const waiting = alone({ problem }).node.ready({ signal: controller.signal });
    controller.abort(reason);
    return waiting.catch((error) => error);
  };
  const { name, message, cause } = await end(REFUSED, timeout);
  expect([name, message, cause]).toEqual(["TimeoutError", `It took too long. ${SENTENCE}`, timeout]);
  expect(await end({ refused: false, reason: "no answer" }, timeout)).toBe(timeout);
  for (const own of [new Error("mine"), new DOMException("mine", "AbortError")]) {
    expect(await end(REFUSED, own)).toBe(own);
  }
});

test("an explanation stays short in a large cluster, puts refusals first, and survives a transport that throws", () => {
  const members = Array.from({ length: 100 }, (_, i) => `n${i}`);
  const linkProblem = (peer) => (peer >= "n9" ? REFUSED : { refused: false, reason: `no answer from ${peer}` });
  const text = new LinkDiagnosis({ self: "n0", members, linkProblem }, 200).explain("No.");
  expect(text).toMatch(/^No\. The link to each of "n9", "n90", "n91", "n92", "n93" and 6 more is refused/);
  expect(text.match(/The link/g)).toHaveLength(3);
  expect(new LinkDiagnosis({ self: "n0", members, linkProblem: expect.unreachable }, 200).explain("No.")).toBe("No.");
});
