import {
  defineProtocol,
  encodeValue,
  interactiveConsistency,
  multiValued,
  parallel,
  phaseKing,
  quorumsOf,
} from "@nic/core";
import { createSimulation } from "@nic/sim";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { gateAround } from "../src/runs/gate.js";

/**
 * Runs a protocol in true lockstep. Each faulty member plays several copies of it on different inputs, and shows each
 * receiver one of them, a correct member's message, or nothing: lies that are well-formed and hard to tell apart.
 */
function lockstep(
  protocol,
  { n, random, inputs, faulty = random?.shuffle([...Array(n).keys()]).slice(0, (n - 1) / 3) },
) {
  const members = Array.from({ length: n }, (_, i) => `n${i}`);
  const context = { ...quorumsOf(n), members, id: "run", subject: null };
  const players = members.flatMap((self, i) =>
    Array.from({ length: faulty.includes(i) ? 3 : 1 }, () => {
      const player = { self, correct: !faulty.includes(i), input: inputs(i), round: 0 };
      player.steps = protocol.run(player.input, { ...context, self }, (output) => {
        player.decided = { output, round: player.round };
      });
      player.next = player.steps.next();
      return player;
    }),
  );
  const correct = players.filter((player) => player.correct);
  const said = ({ next: { value } }, to) => (value.each ? value.each(to) : value.all);

  for (let round = 1; round <= protocol.rounds(context); round++) {
    const inboxes = players.map((to) => {
      const inbox = new Map();
      for (const name of members) {
        const own = players.filter(({ self }) => self === name);
        const from = own[0].correct ? own[0] : random.pick([...own, to, to, random.pick(correct), undefined]);
        const message = from && said(from, to.self);
        if (message === undefined) continue;
        if (own[0].correct && encodeValue(message).length > protocol.maxBytes(context)) throw new Error("Too large");
        const parsed = to.next.value.schema.safeParse(message);
        if (parsed.success) inbox.set(name, parsed.data);
      }
      return inbox;
    });
    for (const [i, player] of players.entries()) {
      player.round = round;
      player.next = player.steps.next(inboxes[i]);
    }
  }
  for (const { next, decided } of correct) expect(next).toEqual({ done: true, value: decided.output });
  return correct.map(({ self, input, decided }) => ({ self, input, ...decided }));
}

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
