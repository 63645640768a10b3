// What each seed of a campaign runs. `nic` holds the exports of core and sim, and core's internals.
import { z } from "zod";
import { scrambler } from "./scramble.mjs";

/** A run's cost grows with about n³, and the tightest thresholds are at n = 4, so small clusters come up most. */
const SIZE_WEIGHTS = { 4: 56, 5: 14, 6: 6, 7: 14, 8: 3, 9: 2, 10: 2, 11: 1, 12: 1, 13: 1 };
const SIZES = Object.entries(SIZE_WEIGHTS).flatMap(([n, weight]) => Array(weight).fill(Number(n)));

/** Subjects name how many members decline them. */
const SUBJECTS = [0, 1, 2].flatMap((topic) => [0, 0, 0, 1, 2].map((declining) => ({ topic, declining })));

const same = (inputs) => new Set(Object.values(inputs)).size === 1;
const among = (inputs, output) => Object.values(inputs).includes(output);

function protocols({ multiValued, phaseKing, interactiveConsistency, defineProtocol }) {
  return {
    multiValued: {
      protocol: multiValued(),
      input: (random) => random.pick(["a", "a", "a", "b"]),
      valid: ({ inputs, output }) => among(inputs, output) || (output === null && !same(inputs)),
    },
    phaseKing: {
      protocol: phaseKing(),
      input: (random) => random.chance(0.5),
      valid: ({ inputs, output }) => among(inputs, output),
    },
    interactiveConsistency: {
      protocol: interactiveConsistency(),
      input: (random) => random.integer(0, 2),
      valid: ({ inputs, output }) => Object.entries(inputs).every(([name, input]) => output[name] === input),
    },
    // It sends by member and returns early at some nodes, which tests round timeouts the most (R2, R3, R6).
    uneven: {
      protocol: defineProtocol({
        rounds: 5,
        maxBytes: 16,
        message: z.string(),
        *run(rounds) {
          for (let round = 0; round < rounds; round++) yield { each: (to) => to };
          return "done";
        },
      }),
      input: (random) => random.integer(0, 5),
    },
  };
}

/** The options of `checkProtocol` for one seed, and a few words on them. */
export function scenario(nic, seed, { members, only, onField } = {}) {
  const { random } = nic.createSimulation({ seed: seed ^ 0x5bd1e995 });
  const drawn = random.pick(SIZES);
  const n = members ?? drawn;
  const kinds = ["multiValued", "multiValued", "phaseKing", "uneven", ...(n <= 7 ? ["interactiveConsistency"] : [])];
  const kind = random.pick(kinds);
  const maxDrift = random.pick([0, 0.01, 0.01, 0.01, 0.1]);
  const node = { burst: random.pick([1, 2, 4]), beaconDelayMs: 200 * (random.chance(0.1) ? random.pick([2, 5]) : 1) };
  const { createNode, attack: scramble } = scrambler(nic, SUBJECTS, onField);
  const attacks = [...nic.attackNames, scramble].filter((attack) => only?.includes(attack.name ?? attack) ?? true);

  return {
    members: n,
    about: `${kind}, n = ${n}, drift ${maxDrift}, burst ${node.burst}, beacon delay ${node.beaconDelayMs} ms`,
    options: {
      ...protocols(nic)[kind],
      seeds: [seed],
      members: n,
      maxDrift,
      attacks,
      createNode,
      node: () => node,
      subject: (own) => own.pick(SUBJECTS),
      accept: (subject, member) => !(Number(member.slice(1)) < subject?.declining),
    },
  };
}
