import { type Label, labelId, type NodeMessage, type Opened, open } from "../wire.js";
import { type Attack, awkwardDelay, type Scene, someOf, sometime } from "./attack.js";

/** Lets faulty members make labels that pass for real, from their last beacon and the subjects that are in use. */
class Forger {
  private readonly ticks = new Map<string, number>();
  private readonly seen: Label[] = [];
  private wrap: Opened["wrap"] | undefined;
  private readonly scene: Scene;

  constructor(scene: Scene) {
    this.scene = scene;
    const { sim, faulty } = scene;
    sim.intercept(({ from, message }) => {
      const opened = open(message);
      if (opened?.message.type === "beacon" && faulty.includes(from)) {
        this.ticks.set(from, opened.message.row[sim.members.indexOf(from)] ?? 0);
      } else if (opened?.message.type === "init" && !faulty.includes(from)) {
        this.seen.push(structuredClone(opened.message.label));
        this.wrap = opened.wrap;
      }
      return undefined;
    });
  }

  label(name: string): Label | undefined {
    const { sim, random } = this.scene;
    const tick = this.ticks.get(name);
    if (!Number.isInteger(tick) || tick === undefined || this.seen.length === 0) return undefined;
    const { subject, merge } = random.pick(this.seen.slice(-64));
    return { initiator: sim.members.indexOf(name), tick, sequence: random.integer(0, 2 ** 32 - 1), subject, merge };
  }

  /** Each copy takes its own awkward time, of up to `most` d. */
  send(from: string, targets: readonly string[], message: NodeMessage, most: number): void {
    for (const to of targets) {
      const delayMs = most === 0 ? 0 : awkwardDelay(this.scene, most);
      this.scene.sim.inject({ from, to, message: this.wrap?.(message), delayMs });
    }
  }
}

/** Faulty members start instances that only some nodes hear of, and stage their own echoes and votes to match. */
export const partialInitiations: Attack = {
  name: "partialInitiations",
  begin(scene) {
    const { random, faulty, correct } = scene;
    const forger = new Forger(scene);
    const stage = (): void => {
      const name = random.pick(faulty);
      const label = forger.label(name);
      if (label === undefined) return;
      // With the faulty members' echoes these are about n-f.
      const echoers = random.shuffle(correct).slice(random.integer(0, faulty.length));
      forger.send(name, echoers, { type: "init", label }, random.pick([0, 1, 2]));
      const vote = { type: "round", stage: "gate", id: labelId(label), body: true } as const;
      const [echoed, voted] = [someOf(random, correct), someOf(random, correct)];
      for (const from of faulty) {
        forger.send(from, echoed, { type: "echo", label }, random.pick([1, 3]));
        for (const round of [1, 2]) forger.send(from, voted, { ...vote, round }, random.pick([3, 8]));
      }
    };
    for (let i = 0; i < 3 && faulty.length > 0; i++) sometime(scene, stage);
  },
};

const FLOOD_LABELS = 24;

/** Faulty members send a burst of labels, spread so as to open the most gates, with echoes and votes for each. */
export const flood: Attack = {
  name: "flood",
  begin(scene) {
    const { random, faulty, correct, note } = scene;
    const forger = new Forger(scene);
    for (const name of faulty) {
      sometime(scene, () => {
        note(`${name} floods`);
        for (let i = 0; i < FLOOD_LABELS; i++) {
          const label = forger.label(name);
          if (label === undefined) return;
          forger.send(name, random.shuffle(correct).slice(faulty.length), { type: "init", label }, 1);
          for (const from of faulty) forger.send(from, correct, { type: "echo", label }, 1);
          forger.send(name, correct, { type: "round", stage: "gate", id: labelId(label), round: 1, body: true }, 1);
        }
      });
    }
  },
};
