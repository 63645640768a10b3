import { defineProtocol, interactiveConsistency, multiValued, parallel, quorumsOf } from "@nic/core";
import { expect, test } from "vitest";
import { z } from "zod";
import { oddVariantsOf } from "../../../test/harness/odd-values.js";
import { checkInput, readOpinion } from "../src/instances/application.js";
import { screen } from "../src/internal/parse.js";
import { parseMessage } from "../src/messages.js";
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

const label = { initiator: 0, tick: 1, sequence: 2, subject: { a: [1] }, merge: false };
const run = { stage: "main", id: "0".repeat(64), body: { a: [1] } };

test.each([
  { type: "beacon", row: [1, null, 3, 4] },
  { type: "init", label },
  { type: "echo", label },
  { type: "round", round: 1, ...run },
  { type: "verdict", ...run },
])("a $type with an odd value in any field is dropped, or taken as a sound message", (valid) => {
  const bounds = { n: 4, maxSubjectBytes: 1024, maxBodyBytes: { gate: 1, main: 1024 } };
  expect(parseMessage(valid, bounds)).toEqual(valid);
  const [paths, refused] = [new Set(), new Set()];
  for (const { path, value } of oddVariantsOf(valid)) {
    const parsed = parseMessage(value, bounds);
    paths.add(path);
    if (typeof parsed === "string") refused.add(path);
    else expect(parseMessage(parsed, bounds)).toEqual(parsed);
  }
  expect(refused).toEqual(paths);
});

test("an input with an odd value in any field is refused with a reason, and a subject is dropped", () => {
  const protocol = { input: z.object({ name: z.string().min(1), list: z.array(z.string().max(2)).max(2) }) };
  let refusals = 0;
  for (const { value: subject } of oddVariantsOf({ name: "a", list: ["b"] })) {
    const drops = [];
    const context = { drop: (reason) => drops.push(reason), report: expect.unreachable };
    if (readOpinion(context, { protocol }, { initiator: "n3", subject }, true).accepted) continue;
    refusals++;
    expect(drops).toEqual(["malformed"]);
    expect(() => checkInput(protocol, subject, "It")).toThrow(expect.objectContaining({ code: "INVALID_VALUE" }));
  }
  expect(refusals).toBeGreaterThan(70);
});

test("a user's schema is given up at the first item of the wrong type, and may give undefined", () => {
  let seen = 0;
  expect(screen(z.array(z.custom(() => ++seen < 0)), Array(1000).fill({}))).toBeUndefined();
  expect(seen).toBe(1);
  expect(
    screen(
      z.null().transform(() => undefined),
      null,
    ),
  ).toMatchObject({ data: undefined });
});
