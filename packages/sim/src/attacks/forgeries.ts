import { isBytes } from "@nic/core/internal";
import type { Random } from "../simulation/random.js";
import { type NodeMessage, open } from "../wire.js";
import { type Attack, awkwardDelay, someOf } from "./attack.js";

/**
 * Faulty members tell each peer something else. They see a correct member's message the moment it is sent, and hand it
 * back as their own, which hardens every split, or pass it on to somebody else, flipped or a round ahead.
 */
export const equivocation: Attack = {
  name: "equivocation",
  begin(scene) {
    const { sim, random, faulty, correct } = scene;
    const [eagerness, mirroring, most] = [random.pick([0.5, 0.8, 1]), random.pick([0.3, 0.9, 1]), random.pick([1, 3])];
    const twist = (message: NodeMessage): NodeMessage => {
      if (!("stage" in message) || random.chance(mirroring)) return message;
      if (typeof message.body === "boolean" && random.chance(0.5)) return { ...message, body: !message.body };
      return random.chance(0.5) ? { ...message, type: "verdict" } : { ...message, round: (message.round ?? 0) + 1 };
    };

    sim.intercept(({ from, to, message: carried }) => {
      if (faulty.includes(from) === faulty.includes(to)) return undefined;
      const opened = open(carried);
      if (opened === undefined || opened.message.type === "beacon" || opened.message.type === "init") return undefined;
      if (faulty.includes(from)) return "drop";
      if (random.chance(eagerness)) {
        const target = random.chance(mirroring) ? from : random.pick(correct);
        const message = opened.wrap(twist(opened.message));
        sim.inject({ from: to, to: target, message, delayMs: awkwardDelay(scene, most) });
      }
      return undefined;
    });
  },
};

/** Two honest processes run under each faulty name, each facing its own part of the cluster. */
export const twins: Attack = {
  name: "twins",
  fromStart: true,
  begin({ sim, random, faulty, correct, launch, note }) {
    const left = someOf(random, correct);
    const right = correct.filter((name) => !left.includes(name));
    for (const name of faulty) {
      note(`${name} shows one process to ${left.join(", ")} and another to the rest`);
      sim.crash(name);
      for (const side of [left, right]) launch(name, { twin: true, reaches: [...side, ...faulty] });
    }
  },
};

/** Faulty members send again, as their own, what they and others sent before. */
export const replay: Attack = {
  name: "replay",
  begin({ sim, random, faulty, correct, maxDelayMs, until }) {
    const share = random.pick([0.1, 0.4]);
    sim.intercept(({ from, to, message }) => {
      const forger = faulty.find((name) => name === from || name === to);
      // A replayed beacon costs the forger its trust, and with it most of its power.
      const wanted = open(message)?.message.type === "beacon" ? share / 50 : share;
      if (forger !== undefined && sim.now < until && random.chance(wanted)) {
        const delayMs = random.between(0, random.pick([2, 10, 30]) * maxDelayMs);
        sim.inject({ from: forger, to: random.pick(correct), message, delayMs });
      }
      return undefined;
    });
  },
};

/** Faulty members damage one part of a message, anywhere in it. */
export const garbling: Attack = {
  name: "garbling",
  begin({ sim, random, faulty }) {
    const share = random.pick([0.05, 0.3]);
    sim.intercept(({ from, message }) =>
      faulty.includes(from) && random.chance(share) ? { message: garble(message, random) } : undefined,
    );
  },
};

const JUNK = [null, undefined, true, false, 0, -1, 0.5, 1e9, Number.NaN, "", "x", [], [[]], {}, new Uint8Array(64)];

/** A copy of `given` with one part damaged. */
export function garble(given: unknown, random: Random): unknown {
  if (random.chance(0.2)) return random.pick(JUNK);
  if (typeof given === "boolean") return !given;
  if (typeof given === "number") return given + random.pick([-1, 1, 2]);
  if (typeof given === "string") return `${given.slice(1)}0`;
  if (typeof given !== "object" || given === null) return random.pick(JUNK);
  if (isBytes(given)) {
    const at = random.integer(0, given.length - 1);
    return given.map((byte, i) => (i === at ? byte ^ 1 : byte));
  }
  const entries = Object.entries(given);
  if (entries.length === 0) return random.pick(JUNK);
  const [key, value] = random.pick(entries);
  return Object.assign(Array.isArray(given) ? [...given] : { ...given }, { [key]: garble(value, random) });
}
