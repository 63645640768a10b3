import { createNode, encodeValue, interactiveConsistency, multiValued, quorumsOf } from "@nic/core";
import { createSimulation } from "@nic/sim";
import { describe, expect, test } from "vitest";
import { z } from "zod";

async function start(optionsOf) {
  const sim = createSimulation({ seed: 1 });
  const decided = [];
  const nodes = sim.members.map((name) => {
    const { clock, transport } = sim.start(name);
    const node = createNode({ clock, transport, ...optionsOf(name === "n3") });
    if (name !== "n3") node.on("decision", ({ value }) => decided.push(value));
    return node;
  });
  await sim.settle(Promise.all(nodes.map((node) => node.ready())));
  async function initiate(i, subject) {
    const answer = await sim.settle(nodes[i].initiate(subject).catch((error) => error));
    await sim.run(2000);
    return answer;
  }
  return { initiate, decided };
}

describe("with a schema", () => {
  const schema = z.number();

  test("multiValued decides no value of another type that a faulty member initiates", async () => {
    const { initiate, decided } = await start((isFaulty) => ({ protocol: multiValued(isFaulty ? {} : { schema }) }));
    expect(await initiate(3, "text")).toMatchObject({ code: "DECLINED" });
    await initiate(3, 7);
    expect(decided).toEqual([7, 7, 7]);
  });

  test("interactiveConsistency has null for a faulty member's entry of another type", async () => {
    const { initiate, decided } = await start((isFaulty) => ({
      protocol: interactiveConsistency(isFaulty ? {} : { schema }),
      input: () => (isFaulty ? "text" : 1),
    }));
    await initiate(0, "go");
    expect(decided).toEqual(Array(3).fill({ n0: 1, n1: 1, n2: 1, n3: null }));
  });

  test("a peer's value counts only if the schema leaves it as it is", () => {
    const takes = (schema, value) =>
      multiValued({ schema }).run(1, quorumsOf(4)).next().value.schema.safeParse([value]).success;
    const inPlace = { "~standard": { validate: (value) => ({ value: Object.assign(value, { n: Number(value.n) }) }) } };
    expect([5, "5"].map((value) => takes(z.coerce.number(), value))).toEqual([true, false]);
    expect([5, "5"].map((n) => takes(inPlace, { n }))).toEqual([true, false]);
    expect(takes(z.string().max(1), { length: { toString: 1, valueOf: 1 } })).toBe(false);
  });

  test.each([
    [z.object({ price: schema }), { price: "1" }, "INVALID_VALUE", "price: "],
    [z.object({ price: schema }), { price: 1, more: 2 }, "INVALID_VALUE", "would change it"],
    [schema.refine(async () => true), 1, "INVALID_VALUE", "asynchronous"],
    [z.string(), "x".repeat(100), "TOO_LARGE", "maxValueBytes"],
  ])("the caller is told what is wrong with a subject: %#", async (schema, subject, code, words) => {
    const { initiate } = await start(() => ({ protocol: multiValued({ schema, maxValueBytes: 50 }) }));
    expect(await initiate(0, subject)).toMatchObject({ code, message: expect.stringContaining(words) });
  });

  test("that is none, the protocol is refused", () => {
    expect(() => multiValued({ schema: Number })).toThrow('Option "schema"');
  });
});

test.each([
  [{ order: { lines: [1, { note: undefined }] } }, "it holds undefined (at order.lines[1].note)."],
  [[{ "a b\n": new Date() }], 'not a plain one (at [0]["a b\\n"]).'],
  [{ ["k".repeat(5000)]: 1n }, `a bigint (at ["${"k".repeat(40)}…"]).`],
  [{ a: { "\ud800": 1 } }, 'surrogate pair (at a["\\ud800"]).'],
  [JSON.parse(`${"[".repeat(90)}${"]".repeat(90)}`), `itself (at ${"[0]".repeat(8)}…).`],
  [Number.NaN, "it holds the number NaN."],
])("INVALID_VALUE names the field: %#", (value, words) => {
  const error = { code: "INVALID_VALUE", message: expect.stringContaining(words) };
  expect(() => encodeValue(value)).toThrow(expect.objectContaining(error));
});
