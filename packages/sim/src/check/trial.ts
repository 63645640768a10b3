import { NicError, quorumsOf } from "@nic/core";
import type { Attack, Scene } from "../attacks/attack.js";
import { type AttackName, attackNames, resolveAttack } from "../attacks/catalogue.js";
import type { Host, Simulation } from "../simulation/api.js";
import type { Random } from "../simulation/random.js";
import { createSimulation } from "../simulation/simulation.js";
import { failureOf, type Report, type Tally, type TraceEvent, Violation } from "./report.js";

/** The options that every check has. */
export interface CheckOptions {
  /** How many seeds to try, from 0 up, or which. Default: 100. */
  readonly seeds?: number | Iterable<number>;
  /** The cluster's size, or sizes for each seed to pick from. Members are `n0`, `n1`, ... Default: 4 or 7. */
  readonly members?: number | readonly number[];
  /** The attacks that each seed picks a few from. Default: all of `attackNames`. */
  readonly attacks?: readonly (AttackName | Attack)[];
  /** d. Default: 200. */
  readonly maxDelayMs?: number;
  /** Clocks run at 1, at 1 + this, or in between. Default: 0.01. */
  readonly maxDrift?: number;
}

/** Correct members trust each other by then, whatever the faulty ones do. In units of d. */
const WARM_UP = 20;

/** One seed's cluster and adversary. */
export class Trial {
  readonly sim: Simulation;
  readonly maxDelayMs: number;
  readonly maxDrift: number;
  readonly faulty: readonly string[];
  readonly correct: readonly string[];
  readonly actionMs: number;
  /** The worst that this seed's attacks take from correct members. */
  readonly breaks: Attack["breaks"];
  readonly notes: TraceEvent[] = [];
  private readonly attacks: readonly Attack[];

  /** Calls and attacks go on for `action` times d. */
  constructor(seed: number, options: CheckOptions, action: number) {
    const { maxDelayMs = 200, maxDrift = 0.01, members = [4, 7], attacks = attackNames } = options;
    const { random } = createSimulation({ seed: ~seed });
    const n = typeof members === "number" ? members : random.pick(members);
    this.maxDelayMs = maxDelayMs;
    this.maxDrift = maxDrift;
    this.actionMs = action * maxDelayMs;
    this.sim = createSimulation({
      seed,
      members: n,
      maxDelayMs,
      hints: random.chance(0.5),
      clock: (_name, own) => ({
        rate: 1 + maxDrift * own.pick([0, 1, own.between(0, 1)]),
        // One clock in four wraps its ticks during the run.
        offsetMs:
          (own.chance(0.25) ? 65_536 - own.between(8, 18) : own.between(0, 1e5)) * 2 * (1 + maxDrift) * maxDelayMs,
      }),
    });
    const { f } = quorumsOf(n);
    this.faulty = random.shuffle(this.sim.members).slice(0, random.chance(0.8) ? f : random.integer(0, f));
    this.correct = this.sim.members.filter((name) => !this.faulty.includes(name));
    this.attacks = choose(attacks.map(resolveAttack), random);
    this.breaks = (["memory", "timing"] as const).find((kind) => this.attacks.some(({ breaks }) => breaks === kind));
    this.note(
      `${n} members; faulty: ${this.faulty.join(", ") || "none"}; attacks: ${this.attacks.map(({ name }) => name).join(", ") || "none"}`,
    );
  }

  note(text: string): void {
    this.notes.push({ at: this.sim.now, text: () => text });
  }

  /** Starts every member through `start`, lets them warm up, and then runs `act` together with the attacks. */
  async play(
    start: (name: string, host: Host) => void,
    act: () => void,
    warmUpUnitMs: number = this.maxDelayMs,
  ): Promise<void> {
    const { sim, maxDelayMs, faulty, correct } = this;
    const warmUpMs = WARM_UP * (1 + this.maxDrift) * warmUpUnitMs;
    const launch: Scene["launch"] = (name, options) => start(name, sim.start(name, options));
    const scene = { sim, maxDelayMs, faulty, correct, until: warmUpMs + this.actionMs, launch };

    for (const name of sim.members) launch(name);
    for (const attack of this.attacks) {
      const own: Scene = { ...scene, random: sim.random.fork(), note: (text) => this.note(text) };
      sim.after(attack.fromStart ? 0 : warmUpMs - 3 * warmUpUnitMs, () => attack.begin(own));
    }
    await sim.run(warmUpMs);
    act();
    await sim.run(this.actionMs);
  }
}

/** About three attacks that stay within the model, and in one seed of five, some that leave it. */
function choose(attacks: readonly Attack[], random: Random): Attack[] {
  const within = random.shuffle(attacks.filter(({ breaks }) => breaks === undefined));
  const beyond = random.shuffle(attacks.filter(({ breaks }) => breaks !== undefined));
  const leaves = within.length === 0 || random.chance(0.2);
  const chosen = [...within.slice(0, random.integer(1, 5)), ...beyond.slice(0, leaves ? random.integer(1, 2) : 0)];
  return attacks.filter((attack) => chosen.includes(attack));
}

/** Runs `judge` on one trial per seed, and stops at the first violation. */
export async function runTrials(
  options: CheckOptions,
  judge: (trial: Trial) => Promise<Tally>,
  action: number,
): Promise<Report> {
  const { seeds = 100 } = options;
  const total = { seeds: 0, decisions: 0, slowestMs: 0, widestSpreadMs: 0 };
  for (const seed of typeof seeds === "number" ? Array.from({ length: seeds }).keys() : seeds) {
    const trial = new Trial(seed, options, action);
    try {
      const tally = await judge(trial);
      total.seeds++;
      total.decisions += tally.decisions;
      total.slowestMs = Math.max(total.slowestMs, tally.slowestMs);
      total.widestSpreadMs = Math.max(total.widestSpreadMs, tally.widestSpreadMs);
    } catch (error) {
      if (error instanceof Violation) return failureOf(seed, error, trial.notes);
      throw error;
    }
  }
  if (total.seeds === 0) throw new NicError("INVALID_CONFIG", 'Option "seeds" must name at least one seed.');
  return { ok: true, ...total, summary: `No promise broke in ${total.seeds} seeds and ${total.decisions} decisions.` };
}
