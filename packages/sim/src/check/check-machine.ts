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

/** What became of a defined machine's command. */
interface Outcome {
  readonly rejection?: { readonly code: string; readonly message: string } | undefined;
}

/** As much of what `defineMachine` makes as the check needs. */
interface DefinedMachine<Input = unknown, View = unknown> {
  readonly "~nic": {
    readonly plain: Machine<never, Outcome>;
    readonly entryOf: (command: Input) => Value;
    readonly viewOf: (state: never) => View;
  };
}

/** Any type. As a constraint, it keeps TypeScript from widening the `"put"` in a made-up command to `string`. */
type KeepsLiterals =
  | ""
  | 0
  | boolean
  | NonNullable<unknown>
  | null
  | undefined
  | []
  | { readonly [key: string | number]: KeepsLiterals };

/** The options of `checkStateMachine` for a machine from `defineMachine`. */
export interface DefinedMachineCheck<Input = unknown, View = unknown>
  extends Omit<MachineCheck<Listable>, "machine" | "command" | "invariant"> {
  /** The machine, or a function that makes one for each start of a replica. */
  readonly machine: DefinedMachine<Input, View> | (() => DefinedMachine<Input, View>);
  /** A command for a member to submit. Faulty members submit damaged ones too. */
  readonly command: (random: Random, member: string) => Input;
  /** What must hold after every command. */
  readonly invariant?: (state: View) => boolean;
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
 * import { createReplica, defineMachine } from "@nic/replica";
 * import { checkStateMachine } from "@nic/sim";
 * import { z } from "zod";
 *
 * const report = await checkStateMachine({
 *   createReplica,
 *   machine: defineMachine({ command: z.int(), apply: (command, state) => state.put("last", command) }),
 *   command: (random) => random.integer(0, 255),
 *   members: 4,
 *   seeds: 1,
 * });
 * console.log(report.ok || report.summary); // true
 * ```
 */
export function checkStateMachine<Input extends KeepsLiterals, View>(
  check: DefinedMachineCheck<Input, View>,
): Promise<Report>;
/** The same for a plain machine. */
export function checkStateMachine<State extends Listable>(check: MachineCheck<State>): Promise<Report>;
export function checkStateMachine(check: MachineCheck<Listable> | DefinedMachineCheck): Promise<Report> {
  return runTrials(check, (trial) => new MachineTrial(plainCheckOf(check), trial).run(), ACTION);
}

/** Which kind of machine a function makes is known only once it has made one. That one goes to the first replica. */
function plainCheckOf(check: MachineCheck<Listable> | DefinedMachineCheck): MachineCheck<Listable> {
  const make = () => (typeof check.machine === "function" ? check.machine() : check.machine);
  const unused = [make()];
  const next = () => unused.pop() ?? make();
  const layer = (unused[0] as Partial<DefinedMachine> | undefined)?.["~nic"];
  if (layer === undefined) return { ...check, machine: next } as MachineCheck<Listable>;

  const { command, invariant } = check as DefinedMachineCheck;
  return {
    ...check,
    machine: () => throwingOnFailure((next() as DefinedMachine)["~nic"].plain),
    command: (random, member) => layer.entryOf(command(random, member)),
    invariant: (state) => invariant?.(layer.viewOf(state as never)) !== false,
  };
}

/** A replica survives an `apply` that throws, or a schema that is asynchronous. They are bugs all the same. */
function throwingOnFailure(machine: Machine<never, Outcome>): Machine<Listable> {
  return {
    apply(entry, state, context) {
      const outcome = machine.apply(entry, state as never, context);
      const { code, message } = outcome.rejection ?? {};
      if (code === "COMMAND_FAILED" || code === "INVALID_CONFIG") throw new Error(message);
      return outcome;
    },
  };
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
