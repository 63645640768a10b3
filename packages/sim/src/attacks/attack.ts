import type { Simulation, StartOptions } from "../simulation/api.js";
import type { Random } from "../simulation/random.js";

/** What an attack has to work with. */
export interface Scene {
  readonly sim: Simulation;
  /** The attack's own stream of choices. */
  readonly random: Random;
  readonly maxDelayMs: number;
  /** At most f members, which the attack may make do anything. */
  readonly faulty: readonly string[];
  readonly correct: readonly string[];
  /** The virtual time by which an attack has stopped starting things, and has undone what it `breaks`. */
  readonly until: number;
  /** Starts a process of the system under test. */
  launch(name: string, options?: StartOptions): void;
  /** Adds a line to the trace. */
  note(text: string): void;
}

/** One way to make trouble. */
export interface Attack {
  readonly name: string;
  /**
   * What it takes from correct members, if anything. Until the cluster has stabilized, without `timing` it promises
   * only that no two nodes deliver different values (P1), and without `memory` it promises nothing.
   */
  readonly breaks?: "timing" | "memory";
  /** Begins with the cluster, to be trusted by the time it matters. Others begin shortly before the first call. */
  readonly fromStart?: boolean;
  begin(scene: Scene): void;
}

/** Calls `run` at a random time before the scene ends. */
export function sometime({ sim, random, until }: Scene, run: () => void): void {
  sim.after(random.between(0, until - sim.now), run);
}

/** Some of `items`: now most, now few. */
export function someOf<T>(random: Random, items: readonly T[]): T[] {
  return random.shuffle(items).slice(0, random.integer(1, items.length));
}

/** A faulty member's delay: none, or close to a whole number of d, where the protocol's deadlines lie, or any. */
export function awkwardDelay({ random, maxDelayMs }: Scene, most: number): number {
  if (random.chance(0.4)) return 0;
  return (
    maxDelayMs * (random.chance(0.5) ? random.integer(1, most) * random.between(0.99, 1.02) : random.between(0, most))
  );
}
