import { createHash } from "node:crypto";
import { encodeValue, type Value } from "@nic/core";
import { garble } from "../attacks/forgeries.js";
import type { Host } from "../simulation/api.js";
import type { Random } from "../simulation/random.js";
import { type Applied, History } from "./history.js";
import { type Report, show, type Tally } from "./report.js";
import { type CheckOptions, runTrials, type Trial } from "./trial.js";

/** As much of `@nic/replica`'s `State` as the check needs. */
interface Listable {
  range(): Iterable<readonly [Uint8Array, Uint8Array]>;
}

interface Machine<State, Result = unknown> {
  apply(command: Value, state: State, context: { readonly author: string; readonly height: number }): Result;
}

/** As much of `@nic/replica`'s `Replica` as the check needs. */
interface Replica {
  submit(command: Value): Promise<unknown>;
  read<Answer>(query: () => Answer): Promise<Answer>;
  on(name: "block", listener: (block: { height: number; commands: readonly { result: unknown }[] }) => void): unknown;
  on(name: "error", listener: (error: Error) => void): unknown;
  status(): { readonly height: number };
}

/** The options of `checkStateMachine`. */
export interface MachineCheck<State> extends Omit<CheckOptions, "maxDrift"> {
  /** The function of that name from `@nic/replica`. */
  readonly createReplica: (
    options: Omit<Host, "held"> & { machine: Machine<State>; maxDelayMs: number },
  ) => Promise<Replica>;
  /** The machine, or a function that makes one for each start of a replica. */
  readonly machine: Machine<State> | (() => Machine<State>);
  /** A command for a member to submit. Faulty members submit damaged ones too. */
  readonly command: (random: Random, member: string) => Value;
  /** What must hold after every command. */
  readonly invariant?: (state: State) => boolean;
}

/** For how long calls and attacks go on. In units of d. */
const ACTION = 60;
/** By then every correct replica has committed again, whatever the faulty ones still do (S7). In units of d. */
const RECOVERY = 100;

/**
 * Runs a state machine on real replicas against a seeded adversary. It checks that they apply the same commands with
 * the same results, that the machine never throws, `invariant`, and the log's promises: one block per height, no
 * acknowledged command lost, no stale read, and progress once timing holds again (S1, S3, S5, S7).
 *
 * @example
 * ```ts
 * import { createReplica, type State } from "@nic/replica";
 * import { checkStateMachine } from "@nic/sim";
 *
 * const KEY = Uint8Array.of(0);
 * const report = await checkStateMachine({
 *   createReplica,
 *   machine: {
 *     apply(command: unknown, state: State) {
 *       // A faulty member can submit anything.
 *       if (typeof command !== "number") return false;
 *       state.put(KEY, Uint8Array.of(command));
 *       return true;
 *     },
 *   },
 *   command: (random) => random.integer(0, 255),
 *   members: 4,
 *   seeds: 1,
 * });
 * console.log(report.ok || report.summary); // true
 * ```
 */
export function checkStateMachine<State extends Listable>(check: MachineCheck<State>): Promise<Report> {
  return runTrials(check, (trial) => new MachineTrial(check, trial).run(), ACTION);
}

class MachineTrial<State extends Listable> {
  /** Each name's newest process. */
  private readonly replicas = new Map<string, Replica>();
  private readonly history: History;
  private readonly check: MachineCheck<State>;
  private readonly trial: Trial;

  constructor(check: MachineCheck<State>, trial: Trial) {
    this.check = check;
    this.trial = trial;
    this.history = new History(trial);
  }

  async run(): Promise<Tally> {
    const { trial, history } = this;
    const { sim, correct, maxDelayMs } = trial;
    await trial.play(
      (name, host) => this.start(name, host),
      () => {
        for (let i = 0; i < ACTION / 2; i++) sim.after(sim.random.between(0, trial.actionMs), () => this.call());
      },
    );

    trial.note("every correct replica must now commit again");
    const waiting = new Set(correct);
    for (const name of correct) this.persist(name, () => waiting.delete(name));
    for (let i = 0; i < RECOVERY && waiting.size > 0 && history.isClean; i++) await sim.run(maxDelayMs);
    if (waiting.size > 0) history.fail("S7", `${[...waiting].join(", ")} did not commit within ${RECOVERY} d`);
    return history.judge();
  }

  private start(name: string, { clock, transport, storage, keyring }: Host): void {
    const { check, trial, history } = this;
    const watched = trial.correct.includes(name);
    const machine = this.watch(typeof check.machine === "function" ? check.machine() : check.machine, name, watched);
    check.createReplica({ clock, transport, storage, keyring, machine, maxDelayMs: trial.maxDelayMs }).then(
      (replica) => {
        this.replicas.set(name, replica);
        replica.on("error", (error) => watched && history.fail("no errors", `at ${name}: ${error.message}`));
        replica.on("block", ({ height, commands }) => {
          const applied = commands.map(({ result }) => result as Applied);
          if (watched) history.applied(name, height, applied);
        });
      },
      (error: unknown) => history.fail("no errors", `${name} did not start: ${String(error)}`),
    );
  }

  /** Each command travels with a number, so that equal ones can be told apart. The user's machine never sees it. */
  private watch(machine: Machine<State>, name: string, watched: boolean): Machine<State, Applied> {
    const { check, history } = this;
    return {
      apply(carried, state, context) {
        const [number, command = null] = Array.isArray(carried) ? (carried as Value[]) : [null, carried];
        const where = `${show(command)} from ${context.author}, at ${name}`;
        let result: unknown;
        try {
          result = machine.apply(structuredClone(command), state, context);
          if (watched && check.invariant?.(state) === false) history.fail("invariant", `it is false after ${where}`);
        } catch (error) {
          if (watched) history.fail("no errors", `${String(error)}, on ${where}`);
        }
        const stateHash = createHash("sha256");
        for (const entry of state.range()) stateHash.update(encodeValue([...entry]));
        return { ...context, number, command, result, stateHash: stateHash.digest("hex") };
      },
    };
  }

  /** A write at any member, and then a read. */
  private call(): void {
    const { sim, correct } = this.trial;
    const name = sim.random.pick(sim.members);
    const replica = this.replicas.get(name);
    if (replica === undefined) return;
    if (!correct.includes(name)) {
      replica.submit([null, garble(this.check.command(sim.random, name), sim.random) as Value]).catch(() => {});
    } else void this.submit(name, replica).then(() => this.read(sim.random.pick(correct)));
  }

  /** A read is most likely to be stale just after a write at another replica. */
  private read(name: string): void {
    const replica = this.replicas.get(name);
    if (replica !== undefined) this.history.read(name, () => replica.read(() => replica.status().height));
  }

  private submit(name: string, replica: Replica): Promise<boolean> {
    const command = this.check.command(this.trial.sim.random, name);
    return this.history.write(name, command, (number) => replica.submit([number, command]) as Promise<Applied>);
  }

  /** Submits until a command is acknowledged. */
  private persist(name: string, done: () => void): void {
    const { sim, maxDelayMs } = this.trial;
    sim.after(maxDelayMs, async () => {
      const replica = this.replicas.get(name);
      if (replica !== undefined && (await this.submit(name, replica))) done();
      else this.persist(name, done);
    });
  }
}
