// Puts running nodes into an arbitrary state. It reaches into their objects, so the nodes need no switch for it.
import { openNode } from "./open-node.mjs";

/** The fields that get special treatment, by name. campaign.test.ts fails if a name here matches no field. */
export const FIELDS = {
  /** The program and its constants, not its state. So is every field whose name ends in "Ms". */
  constant: [
    "context",
    "timeouts",
    "clock",
    "kind",
    "parts",
    "plan",
    "schema",
    "call",
    "burst",
    "quota",
    "maxBytes",
    "readyWaiters",
  ],
  /** Tables with one fixed slot per member, whose slots can hold anything but cannot vanish. */
  fixed: ["peers", "rates", "used"],
  /** These hold a Value, whose numbers are finite. */
  values: ["subject", "body"],
  /** These hold a time or `undefined`. */
  optionalTimes: ["quorumAt", "overtakenAt", "backedSince", "unopposedSince", "silentSince"],
  /** Lists of times, which may grow. */
  timeLists: ["times"],
};
export const DURATION = /^\w+Ms$/;
/** Fields that hold one of a few values. */
export const CHOICES = {
  phase: ["inRounds", "afterRounds", "stalled", "abandoned", "ended"],
  timeout: ["gateFirstMs", "echoWindowMs", "decisionMs"],
  outcome: ["open", "undecided", { initiator: "n0", value: "planted" }],
};

/**
 * Returns `createNode` and `attack` for `checkProtocol`. `nic` holds internals of core.
 * `subjects` are those that will be initiated later, so that entries can be planted under their merged ids.
 * `onField` is shown the name and the value of each field that is reached, before it is changed.
 */
export function scrambler(nic, subjects = [], onField = undefined) {
  const running = new Map();

  function createNode(options) {
    const timers = new Set();
    const schedule = (afterMs, run) => {
      const timer = {
        move(newMs) {
          timer.cancel?.();
          timer.cancel = options.clock.schedule(newMs, () => timers.delete(timer) && run());
        },
      };
      timer.move(afterMs);
      timers.add(timer);
      return () => timers.delete(timer) && timer.cancel();
    };
    const node = openNode(nic, { ...options, clock: { now: options.clock.now, schedule } });
    running.set(options.transport.self, { engine: node.engine, config: node.config, timers });
    return node;
  }

  /** Scrambles every node and everything in flight, `afterMs` from now. */
  function strike({ sim, random, correct, maxDelayMs, note }, afterMs) {
    const strikeAt = sim.now + afterMs;
    const seen = [];
    const ids = subjects.map((subject) => nic.runIdOf({ subject, merge: true }));
    const stop = sim.intercept(({ message, delayMs }) => {
      if (seen.length < 5000) seen.push(structuredClone(message));
      if (typeof message?.id === "string" && !ids.includes(message.id)) ids.push(message.id);
      return sim.now + delayMs > strikeAt && random.chance(0.8) ? "drop" : undefined;
    });

    sim.after(afterMs, () => {
      stop();
      note("every node's memory and timers, and all messages in flight, are scrambled");
      // A process with no timer and no input never runs again, so one correct node keeps its timers, displaced.
      const keeper = random.pick(correct);
      for (const name of sim.members) {
        const { engine, config, timers } = running.get(name);
        const scales = [maxDelayMs, 10 * maxDelayMs, config.timeouts.stabilizationMs / 2, 1e4 * maxDelayMs];
        const chaos = { random, ids, now: config.clock.now(), scales, rate: random.pick([0.1, 0.5, 1]), onField };
        scramble(engine, "engine", chaos, new Set());
        for (const timer of timers) {
          if (name !== keeper && random.chance(0.4)) timer.cancel();
          else timer.move(random.between(0, name === keeper ? 2 * maxDelayMs : random.pick(scales)));
        }
      }
      // Each forged message goes out in many names, so that it can reach any threshold.
      const chaos = { random, ids, now: 0, scales: [4], rate: 0.1, onField };
      for (let i = 0; i < 20 && seen.length > 0; i++) {
        const forged = scramble(structuredClone(random.pick(seen)), "message", chaos, new Set());
        for (const to of random.shuffle(sim.members).slice(random.integer(0, 2))) {
          for (const from of sim.members) {
            sim.inject({ from, to, message: forged, delayMs: random.between(0, maxDelayMs) });
          }
        }
      }
    });
  }

  const attack = {
    name: "scramble",
    breaks: "memory",
    begin: (scene) => strike(scene, scene.random.between(0.25, 0.9) * (scene.until - scene.sim.now)),
  };
  return { createNode, attack, strike };
}

function anyNumber(old, { random, now, scales }) {
  if (random.chance(0.15)) return random.pick([0, -1, Number.NaN, Infinity, -Infinity, 2 ** 53]);
  if (random.chance(0.3)) return random.chance(0.5) ? old + random.integer(-3, 3) : random.integer(0, 70_000);
  return now + random.between(-1, 1) * random.pick(scales);
}

/** Returns what takes the place of `value`. Objects are changed where they are. */
function scramble(value, key, chaos, visited) {
  const { random, ids, rate } = chaos;
  chaos.onField?.(key, value);
  if (FIELDS.constant.includes(key) || DURATION.test(key)) return value;
  const hit = random.chance(rate);
  if (FIELDS.values.includes(key)) return hit ? random.pick([value, true, false, null, ["a"], { topic: 7 }]) : value;
  if (hit && Object.hasOwn(CHOICES, key)) return structuredClone(random.pick(CHOICES[key]));
  if (hit && FIELDS.optionalTimes.includes(key)) return random.chance(0.3) ? undefined : anyNumber(chaos.now, chaos);
  if (typeof value === "number") return hit ? anyNumber(value, chaos) : value;
  if (typeof value === "boolean") return hit ? random.chance(0.5) : value;
  if (typeof value === "string") return hit && /^[0-9a-f]{64}$/.test(value) ? random.pick([...ids, value]) : value;
  if (typeof value !== "object" || value === null || visited.has(value) || Object.isFrozen(value)) return value;
  visited.add(value);

  if (value[Symbol.toStringTag] === "Generator") {
    if (hit) derail(value, random);
  } else if (value instanceof Map) scrambleMap(value, key, chaos, visited);
  else if (value instanceof Set) {
    for (const item of [...value]) if (hit && random.chance(0.5)) value.delete(item);
  } else {
    for (const field of Object.keys(value)) value[field] = scramble(value[field], field, chaos, visited);
    if (hit && FIELDS.timeLists.includes(key)) value.push(...Array.from({ length: 3 }, () => anyNumber(0, chaos)));
  }
  return value;
}

function scrambleMap(map, key, chaos, visited) {
  const { random, ids, rate } = chaos;
  const entries = [...map];
  for (const [name, item] of entries) {
    map.set(name, scramble(item, "item", chaos, visited));
    if (!FIELDS.fixed.includes(key) && random.chance(rate / 4)) map.delete(name);
  }
  if (FIELDS.fixed.includes(key) || entries.length === 0) return;
  // Plants copies under other keys: now and then so many that the overload reset has to act.
  for (let i = random.chance(0.02) ? 3000 : random.integer(0, 4); i > 0; i--) {
    const [name, item] = random.pick(entries);
    const isPlain = item?.constructor === Object;
    const copy = isPlain && i < 5 ? scramble({ ...item }, "item", { ...chaos, rate: 0.5 }, visited) : item;
    if (typeof name === "number") map.set(random.integer(0, 3), copy);
    else if (typeof name === "string")
      map.set(i < 5 && ids.length > 0 ? random.pick(ids) : `${i}`.padStart(64, "0"), copy);
  }
}

/** A generator's variables are out of reach, so it is ended, or pushed on through rounds that never took place. */
function derail(generator, random) {
  try {
    if (random.chance(0.3)) generator.return();
    else for (let i = random.integer(1, 3); i > 0; i--) generator.next(new Map());
  } catch {
    // A protocol that cannot take an empty round has ended, which is as arbitrary as anything else.
  }
}
