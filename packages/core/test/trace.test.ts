import { expect, test } from "vitest";
import { d, readyCluster } from "./support/cluster.js";
import { scriptedMember } from "./support/scripted-member.js";

async function traced(options = {}) {
  const c = await readyCluster({ delayMs: 10, ...options });
  const traces = [];
  c.nodes.n1.on("trace", (trace) => traces.push(trace));
  return { c, traces };
}

test("an instance is traced from its echo to its verdict", async () => {
  const { c, traces } = await traced();
  const { id } = await c.attempt("n0", "topic");
  await c.sim.run(d);
  const round = { type: "round", id, round: 1, waitedMs: expect.closeTo(10, 0), timedOut: false };
  expect(traces.filter((trace) => !(trace.round > 1))).toEqual([
    { type: "echoed", id, initiator: "n0" },
    { type: "joined", id, runId: id, initiator: "n0", subject: "topic" },
    { ...round, stage: "gate" },
    { type: "ended", stage: "gate", id, outcome: "delivered" },
    { ...round, stage: "main" },
    { type: "ended", stage: "main", id, outcome: "delivered" },
  ]);
});

test("a declined gate, a round that timed out and lost trust are told apart", async () => {
  const { c, traces } = await traced({ node: () => ({ accept: ({ subject }) => subject !== "no" }) });
  await c.attempt("n0", "no");
  await c.sim.run(d);
  expect(traces.at(-1)).toMatchObject({ type: "ended", stage: "gate", outcome: "declined" });

  scriptedMember(c, "n3");
  await c.attempt("n0", "yes");
  expect(traces.filter(({ timedOut }) => timedOut).map(({ stage, round }) => [stage, round])).toEqual([
    ["gate", 1],
    ["main", 1],
  ]);

  c.crash("n3");
  await c.sim.run(20 * d);
  expect(traces.filter(({ type }) => type === "distrusted")).toMatchObject([{ peer: "n3", reason: "late" }]);
});
