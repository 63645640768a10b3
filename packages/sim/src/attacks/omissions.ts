import { open } from "../wire.js";
import { type Attack, awkwardDelay, someOf, sometime } from "./attack.js";

const KINDS = ["beacon", "init", "echo", "round", "verdict", "other"];

/** Faulty members stop, and some come back with no memory. */
export const crash: Attack = {
  name: "crash",
  begin(scene) {
    for (const name of scene.faulty) {
      sometime(scene, () => {
        scene.note(`${name} crashes`);
        scene.sim.crash(name);
        if (scene.random.chance(0.5)) sometime(scene, () => scene.launch(name, { twin: true }));
      });
    }
  },
};

/** Faulty members keep some kinds of message from some peers. */
export const silence: Attack = {
  name: "silence",
  begin({ sim, random, faulty, correct, note }) {
    for (const name of faulty) {
      const [peers, kinds, share] = [someOf(random, correct), someOf(random, KINDS), random.pick([0.5, 1, 1])];
      note(`${name} withholds ${share * 100}% of ${kinds.join(", ")} from ${peers.join(", ")}`);
      sim.intercept(({ from, to, message }) => {
        if (from !== name || !peers.includes(to)) return undefined;
        return kinds.includes(open(message)?.message.type ?? "other") && random.chance(share) ? "drop" : undefined;
      });
    }
  },
};

/** Faulty members send everything but their beacons too early for some, and just too late for others. */
export const lateness: Attack = {
  name: "lateness",
  begin(scene) {
    const most = scene.random.pick([2, 3, 8]);
    scene.sim.intercept(({ from, message }) =>
      scene.faulty.includes(from) && open(message)?.message.type !== "beacon"
        ? { delayMs: awkwardDelay(scene, most) }
        : undefined,
    );
  },
};
