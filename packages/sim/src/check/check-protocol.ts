import {
  createNode,
  type Decision,
  type Initiation,
  type NicNode,
  type NodeOptions,
  type Protocol,
  quorumsOf,
  type Timing,
  type Value,
} from "@nic/core";
import type { Host } from "../simulation/api.js";
import type { Random } from "../simulation/random.js";
import { InvariantChecker } from "./invariant-checker.js";
import { Observer } from "./observer.js";
import { type Report, show, type Tally, Violation } from "./report.js";
import { type CheckOptions, runTrials, type Trial } from "./trial.js";

/** The options of `checkProtocol`. */
export interface ProtocolCheck<Input, Output> extends CheckOptions {
  /** The protocol, or a function that makes each member's. */
  readonly protocol: Protocol<Input, Output> | ((member: string) => Protocol<Input, Output>);
  /** A member's input to a run. Default: the subject. */
  readonly input?: (random: Random, initiation: Initiation, member: string) => NoInfer<Input>;
  /** What to initiate. Default: a small number. */
  readonly subject?: (random: Random) => Value;
  /** A member's vote. It must give the same answer every time. Default: yes. */
  readonly accept?: (subject: Value, member: string) => boolean;
  /** The protocol's own promise: whether `output` may follow from the correct members' `inputs`. */
  readonly valid?: (run: { subject: Value; inputs: Record<string, Input>; output: Output }) => boolean;
  /** More options for a member's node. `burst` is 2 here by default, so that floods reach the limits. */
  readonly node?: (
    member: string,
  ) => Pick<NodeOptions, "burst" | "gate" | "beaconDelayMs" | "rememberMs" | "maxSubjectBytes">;
  /** Stands in for `createNode`, to wrap a node or what it is given. */
  readonly createNode?: (options: NodeOptions<Input, Output>) => NicNode<Output>;
}

/** For how long calls and attacks go on. In units of d. */
const ACTION = 16;

/**
 * Runs a protocol on real nodes against a seeded adversary, and checks the node's promises (P1 to P6): one value per
 * id, timely delivery at all correct nodes or none, rounds that hold every correct member's message, bounded traffic and
 * recovery. It also checks that the protocol agrees, and `valid`. Resolves with the first failure, or a pass.
 *
 * @example
 * ```ts
 * import { phaseKing } from "@nic/core";
 * import { checkProtocol } from "@nic/sim";
 *
 * const report = await checkProtocol({
 *   protocol: phaseKing(),
 *   input: (random) => random.chance(0.5),
 *   valid: ({ inputs, output }) => Object.values(inputs).includes(output),
 *   members: 4,
 *   seeds: 3,
 * });
 * console.log(report.ok || report.summary); // true
 * ```
 */
export function checkProtocol<Input, Output>(check: ProtocolCheck<Input, Output>): Promise<Report> {
  return runTrials(check, (trial) => new ProtocolTrial(check, trial).run(), ACTION);
}

class ProtocolTrial<Input, Output> {
  /** Each name's newest process, and a twin's earlier ones. */
  private readonly nodes = new Map<string, NicNode<Output>[]>();
  private readonly calls: { node: string; at: number; subject: Value; answer?: unknown }[] = [];
  private readonly errors: { node: string; at: number; error: Error }[] = [];
  private readonly observer: Observer;
  private readonly check: ProtocolCheck<Input, Output>;
  private readonly trial: Trial;

  constructor(check: ProtocolCheck<Input, Output>, trial: Trial) {
    this.check = check;
    this.trial = trial;
    this.observer = new Observer(trial, quorumsOf(trial.sim.members.length).quorum);
  }

  async run(): Promise<Tally> {
    const { trial, check } = this;
    const { sim, correct, maxDelayMs } = trial;
    const { burst = 2, beaconDelayMs = maxDelayMs } = check.node?.(correct[0] as string) ?? {};
    await trial.play(
      (name, host) => this.start(name, host),
      () => this.makeCalls(),
      beaconDelayMs,
    );

    const { timing } = this.correctNodes()[0] as NicNode<Output>;
    const timelyFrom = trial.breaks === undefined ? 0 : sim.now + maxDelayMs + timing.stabilizationMs;
    if (timelyFrom > 0) {
      await sim.run(timelyFrom - sim.now);
      trial.note("the cluster has had its time to stabilize");
      this.makeCalls();
      await sim.run(trial.actionMs);
    }
    const cameToRest = await this.runToRest(timing, timelyFrom);

    const failed = this.errors.find(({ at }) => at >= timelyFrom);
    if (failed !== undefined) throw new Violation("no errors", `at ${failed.node}: ${failed.error.message}`);
    const acceptedByAll = (subject: Value): boolean => correct.every((name) => check.accept?.(subject, name) ?? true);
    const tally = new InvariantChecker(trial, this.observer, {
      timing,
      burst,
      beaconDelayMs,
      timelyFrom,
      acceptedByAll,
      isValid: (run) => check.valid?.(run as { subject: Value; inputs: Record<string, Input>; output: Output }) ?? true,
    }).judge();

    const promise = (name: string): string => (timelyFrom > 0 ? "P6" : name);
    for (const { node, at, subject, answer } of this.calls.filter((call) => call.at >= timelyFrom)) {
      if (answer !== undefined && !(answer instanceof Error && acceptedByAll(subject))) continue;
      const got = answer instanceof Error ? answer.message : "no answer";
      throw new Violation(promise("P2"), `${node} initiated ${show(subject)} at ${at.toFixed(1)} ms, and got: ${got}`);
    }
    if (!cameToRest) throw new Violation(promise("P5"), "instances stayed open long after the last initiation");
    return tally;
  }

  private start(name: string, { clock, transport }: Host): void {
    const { check, trial, observer } = this;
    const watched = trial.correct.includes(name);
    const protocol = typeof check.protocol === "function" ? check.protocol(name) : check.protocol;
    const random = trial.sim.random.fork();
    const node = (check.createNode ?? createNode)({
      clock,
      transport: watched ? observer.watchTransport(transport) : transport,
      protocol: watched ? observer.watchProtocol(protocol) : protocol,
      input: (initiation) => (check.input ? check.input(random, initiation, name) : (initiation.subject as Input)),
      accept: ({ subject }) => check.accept?.(subject, name) ?? true,
      maxDelayMs: trial.maxDelayMs,
      maxDrift: trial.maxDrift,
      burst: 2,
      ...check.node?.(name),
    });
    node.on("decision", (decision) => watched && observer.delivered(name, decision as Decision));
    node.on("error", (error) => watched && this.errors.push({ node: name, at: trial.sim.now, error }));
    this.nodes.set(name, watched ? [node] : [...(this.nodes.get(name) ?? []), node]);
  }

  /** A few initiations by any members, the first at once. Merged ones come from several, close together. */
  private makeCalls(): void {
    const { sim, correct, actionMs, maxDelayMs } = this.trial;
    const { random } = sim;
    for (let i = random.integer(2, 3); i >= 0; i--) {
      const subject = this.check.subject?.(random) ?? random.integer(0, 9);
      const merge = random.chance(0.3);
      const afterMs = i === 0 ? 0 : random.between(0, actionMs - 6 * maxDelayMs);
      const callers = random.shuffle(i === 0 ? correct : sim.members).slice(0, merge ? random.integer(1, 3) : 1);
      for (const [k, name] of callers.entries()) {
        const lagMs = k === 0 ? 0 : random.between(0, random.pick([1, 6]) * maxDelayMs);
        sim.after(afterMs + lagMs, () => this.call(name, subject, merge));
      }
    }
  }

  private call(name: string, subject: Value, merge: boolean): void {
    const call: (typeof this.calls)[number] = { node: name, at: this.trial.sim.now, subject };
    if (this.trial.correct.includes(name)) this.calls.push(call);
    this.trial.note(`${name} initiates ${show(subject)}${merge ? ", merged" : ""}`);
    const answered = (answer: unknown): void => {
      call.answer = answer;
    };
    for (const node of this.nodes.get(name) ?? []) node.initiate(subject, { merge }).then(answered, answered);
  }

  /** Runs until no correct node has had anything to do for longer than a drag. Returns whether that came. */
  private async runToRest({ decisionMs }: Timing, timelyFrom: number): Promise<boolean> {
    const { sim, maxDelayMs, maxDrift } = this.trial;
    const limit = sim.now + 3 * decisionMs;
    let seen = -1;
    while (sim.now < limit) {
      const isIdle =
        this.correctNodes().every((node) => node.status().openInstances === 0) &&
        this.calls.every(({ at, answer }) => at < timelyFrom || answer !== undefined);
      if (isIdle && seen === this.observer.runs.length) return true;
      seen = isIdle ? this.observer.runs.length : -1;
      await sim.run(3 * (1 + maxDrift) * maxDelayMs);
    }
    return false;
  }

  private correctNodes(): NicNode<Output>[] {
    return this.trial.correct.flatMap((name) => this.nodes.get(name) ?? []);
  }
}
