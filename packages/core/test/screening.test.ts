import { defineProtocol, interactiveConsistency, multiValued, parallel, quorumsOf } from "@nic/core";
import { expect, test } from "vitest";
import { z } from "zod";
import { readyCluster } from "./support/cluster.js";

const picky = defineProtocol({
  rounds: 1,
  maxBytes: 64,
  message: z.string().refine((text) => BigInt(text) >= 0n),
  *run() {
    return [...(yield { all: "1" }).keys()];
  },
});

const bundled = defineProtocol({
  rounds: 1,
  maxBytes: 64,
  message: z.null(),
  *run(input, context) {
    return (yield* parallel([picky.run(input, context)]))[0];
  },
});

test.each([
  ["alone", picky, "x"],
  ["inside parallel", bundled, [["x"]]],
])("a message on which a schema throws is left out, %s", async (_where, protocol, body) => {
  const c = await readyCluster({ node: () => ({ protocol }) });
  c.sim.intercept(({ from, message }) =>
    from === "n3" && message.stage === "main" && message.round === 1 ? { message: { ...message, body } } : undefined,
  );
  expect(await c.attempt("n0", null)).toMatchObject({ value: ["n0", "n1", "n2"] });
  expect(c.errors).toEqual([]);
});

test.each([
  ["multiValued", multiValued()],
  ["interactiveConsistency", interactiveConsistency()],
])("%s does not walk a long list where it expects a short one", (_name, protocol) => {
  const members = ["n0", "n1", "n2", "n3"];
  const steps = protocol.run(0, { ...quorumsOf(4), self: "n0", members, id: "", subject: 0, round: () => 1 });
  steps.next();
  const { schema } = steps.next(new Map()).value;
  let reads = 0;
  const list = new Proxy(Array(10_000).fill(0), { get: (target, key) => ++reads && target[key] });
  const { success } = schema.safeParse(list);
  steps.next(new Map(success ? [["n3", list]] : []));
  expect(reads).toBeLessThan(20);
});
