import { defineProtocol, interactiveConsistency, multiValued, parallel, phaseKing, quorumsOf } from "@nic/core";
import { createSimulation } from "@nic/sim";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { gateAround } from "../src/runs/gate.js";
import { lockstep } from "./support/lockstep.js";

/** Seeded runs, with inputs from evenly split to unanimous. */
function* attacks(protocol, values, seeds) {
  for (let seed = 0; seed < seeds; seed++) {
    const { random } = createSimulation({ seed });
    const [usual, bias] = [random.pick(values), random.pick([0, 0.5, 0.8])];
    const inputs = () => (random.chance(bias) ? usual : random.pick(values));
    const results = lockstep(protocol, { n: random.pick([1, 3, 4, 4, 4, 5, 6, 7, 7]), random, inputs });
    yield { results, why: `seed ${seed}` };
  }
}

describe.each([
  ["phaseKing", phaseKing(), [true, false], []],
  ["the gate", gateAround(phaseKing()), [true, false], []],
  ["multiValued", multiValued(), ["a", { b: 1 }, null], [null]],
])("%s", (_name, protocol, values, fallbacks) => {
  test("agrees on a correct input, against f Byzantine members", () => {
    const rounds = new Set();
    for (const { results, why } of attacks(protocol, values, 1500)) {
      const inputs = results.map(({ input }) => input);
      const allowed = new Set(inputs).size === 1 ? inputs : [...inputs, ...fallbacks];
      for (const { output, round } of results) {
        expect(output, why).toEqual(results[0].output);
        expect(allowed, why).toContainEqual(output);
        rounds.add(round);
      }
    }
    // The attacks are strong enough to drag some runs through to a second king.
    expect(Math.max(...rounds)).toBeGreaterThanOrEqual(6);
  });

  test("decides in the first round when nobody dissents", () => {
    const results = lockstep(protocol, { n: 7, faulty: [], inputs: () => values[0] });
    expect(results.map(({ round }) => round)).toEqual(Array(7).fill(1));
  });
});

test("G1: a node that decides 0 in the second round goes on with the inner protocol", () => {
  // The first king is faulty. It leaves n3 alone with f seconds, and then pushes a one at the other two.
  const lie = (round, to) => (round === 1 ? to === "n1" : round > 2 || to !== "n3");
  const results = lockstep(gateAround(phaseKing()), { n: 4, faulty: [0], inputs: (i) => i < 3, lie });
  expect(results.map(({ output }) => output)).toEqual([false, false, false]);
  expect(results.at(-1).round).toBe(2);
});

test("interactiveConsistency agrees on every entry, and a correct member's is its input", () => {
  for (const { results, why } of attacks(interactiveConsistency(), ["a", "b", null], 200)) {
    for (const { self, input, output } of results) {
      expect(output, why).toEqual(results[0].output);
      expect(output[self], why).toEqual(input);
    }
  }
});

describe("protocols compose", () => {
  const greet = defineProtocol({
    rounds: 3,
    maxBytes: 16,
    message: z.string(),
    *run(_input, { self }) {
      const inbox = yield { each: (to) => `${self}>${to}` };
      // One node returns early, which must not put what follows out of step.
      if (self !== "n0") yield {};
      return [...inbox.values()];
    },
  });

  test("in sequence with yield*, and side by side with parallel, each under its own schema", () => {
    const both = defineProtocol({
      rounds: (cluster) => 1 + greet.rounds(cluster) + multiValued().rounds(cluster),
      maxBytes: 64,
      message: z.number(),
      *run(input, context) {
        const numbers = yield { all: input };
        const greetings = yield* greet.run(null, context);
        const sum = [...numbers.values()].reduce((a, b) => a + b);
        const outputs = yield* parallel([
          phaseKing().run(true, context),
          multiValued().run(sum, context),
          greet.run(null, context),
        ]);
        return [greetings, ...outputs];
      },
    });
    for (const { self, output } of lockstep(both, { n: 4, faulty: [], inputs: (i) => i })) {
      const greetings = ["n0", "n1", "n2", "n3"].map((from) => `${from}>${self}`);
      expect(output).toEqual([greetings, true, 6, greetings]);
    }
  });

  test("multiValued refuses a value that its relay would push past the bounds", () => {
    const { schema } = multiValued({ maxValueBytes: 40 })
      .run(1, { ...quorumsOf(4) })
      .next().value;
    const nested = (depth) => JSON.parse(`${"[".repeat(depth)}${"]".repeat(depth)}`);
    const takes = (value) => schema.safeParse([value]).success;
    expect([nested(32), nested(33), "x".repeat(38), "x".repeat(39)].map(takes)).toEqual([true, false, true, false]);
  });
});
