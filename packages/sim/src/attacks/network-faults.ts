import { type Attack, type Scene, someOf, sometime } from "./attack.js";

/** Just inside the model, whose delays stay below d. */
const SLOWEST = 0.999;

/** Every message takes no time or nearly d, by chance, by link or by member. Timing still holds. */
export const extremeDelays: Attack = {
  name: "extremeDelays",
  begin({ sim, random, maxDelayMs, note }) {
    const remote = someOf(random, sim.members);
    const slowLinks = new Map(sim.members.map((name) => [name, someOf(random, sim.members)]));
    const [pattern, isSlow] = random.pick<[string, (from: string, to: string) => boolean]>([
      ["by chance", () => random.chance(0.5)],
      ["now and then", () => random.chance(0.1)],
      ["by link", (from, to) => slowLinks.get(from)?.includes(to) === true],
      [`to and from ${remote.join(", ")}`, (from, to) => remote.includes(from) !== remote.includes(to)],
      [`to ${remote.join(", ")}`, (_from, to) => remote.includes(to)],
    ]);
    note(`messages are slow ${pattern}`);
    sim.intercept(({ from, to }) => ({ delayMs: isSlow(from, to) ? SLOWEST * maxDelayMs : 0 }));
  },
};

/** A few times, starts something and later undoes it, all before the scene ends. */
function episodes(scene: Scene, begin: () => () => void): void {
  for (let i = scene.random.integer(1, 3); i > 0; i--) sometime(scene, () => sometime(scene, begin()));
}

/** The network splits, or loses one direction, whoever is faulty. */
export const partitions: Attack = {
  name: "partitions",
  breaks: "timing",
  begin(scene) {
    const { sim, random, note } = scene;
    episodes(scene, () => {
      const [side, oneWay] = [someOf(random, sim.members), random.chance(0.3)];
      note(`${side.join(", ")} ${oneWay ? "can no longer be heard" : "are cut off"}`);
      if (oneWay) for (const from of side) for (const to of sim.members) sim.cut(from, to);
      else sim.partition(side);
      return () => {
        note("the network heals");
        sim.heal();
      };
    });
  },
};

/** Any members freeze for a while. */
export const pauses: Attack = {
  name: "pauses",
  breaks: "timing",
  begin(scene) {
    const { sim, random, until, note } = scene;
    for (const name of someOf(random, sim.members)) {
      sometime(scene, () => {
        const durationMs = random.between(0, until - sim.now);
        note(`${name} freezes for ${Math.round(durationMs)} ms`);
        sim.pause(name, durationMs);
      });
    }
  },
};

/** Messages are lost, or take many times d. */
export const congestion: Attack = {
  name: "congestion",
  breaks: "timing",
  begin(scene) {
    const { sim, random, until, maxDelayMs, note } = scene;
    episodes(scene, () => {
      const [loss, late] = [random.pick([0, 0.05, 0.3]), random.pick([0.1, 0.5])];
      note(`${loss * 100}% of messages are lost and ${late * 100}% are late`);
      return sim.intercept(() => {
        if (random.chance(loss)) return "drop";
        if (!random.chance(late)) return undefined;
        return { delayMs: random.between(0, Math.min(10 * maxDelayMs, until - sim.now)) };
      });
    });
  },
};

/** Any number of correct members lose power, and start again from their disks. */
export const powerCuts: Attack = {
  name: "powerCuts",
  breaks: "memory",
  begin(scene) {
    const { sim, random, correct, launch, note } = scene;
    const down = new Set<string>();
    episodes(scene, () => {
      const hit = someOf(random, correct).filter((name) => !down.has(name));
      note(`power is cut at ${hit.join(", ")}`);
      for (const name of hit) {
        down.add(name);
        sim.crash(name);
      }
      return () => {
        note(`power is back at ${hit.join(", ")}`);
        for (const name of hit) {
          down.delete(name);
          launch(name);
        }
      };
    });
  },
};
