import { equalValues, quorumsOf, type Timing, type Value } from "@nic/core";
import { runId } from "../wire.js";
import { entry, type ObservedRun, type Observer } from "./observer.js";
import { show, type Tally, Violation } from "./report.js";
import type { Trial } from "./trial.js";

/** What a run is held to. */
export interface Expectations {
  readonly timing: Timing;
  readonly burst: number;
  readonly beaconDelayMs: number;
  /** From when the promises that depend on timing must hold (P2 to P5). */
  readonly timelyFrom: number;
  readonly acceptedByAll: (subject: Value) => boolean;
  readonly isValid: (run: { subject: Value; inputs: Record<string, unknown>; output: unknown }) => boolean;
}

/** Judges what the observer saw. Each method throws a `Violation`. */
export class InvariantChecker {
  private readonly tally = { decisions: 0, slowestMs: 0, widestSpreadMs: 0 };
  private readonly trial: Trial;
  private readonly observer: Observer;
  private readonly expectations: Expectations;
  private readonly d: number;
  private readonly theta: number;

  constructor(trial: Trial, observer: Observer, expectations: Expectations) {
    this.trial = trial;
    this.observer = observer;
    this.expectations = expectations;
    this.d = trial.maxDelayMs;
    this.theta = 1 + trial.maxDrift;
  }

  judge(): Tally {
    const { runs, inits } = this.observer;
    const { timelyFrom } = this.expectations;
    const byId = new Map<string, ObservedRun[]>();
    for (const run of runs) entry(byId, `${run.stage} ${run.id}`, () => []).push(run);
    if (this.trial.breaks !== "memory") for (const same of byId.values()) this.oneValuePerId(same);

    const timely = runs.filter((run) => (run.deliveries.at(-1)?.at ?? run.startedAt) >= timelyFrom);
    for (const run of timely) {
      this.synchronousRun(run);
      if (run.stage === "main") this.allOrNone(run);
    }
    for (const init of inits.filter(({ at }) => at >= timelyFrom)) {
      const [gates, mains] = (["gate", "main"] as const).map((stage) => byId.get(`${stage} ${runId(init.label)}`));
      if (this.expectations.acceptedByAll(init.label.subject)) this.decidedInTime(init, gates?.at(-1), mains ?? []);
    }
    this.boundedTraffic(timely);
    return this.tally;
  }

  /** All nodes deliver the same value under one id (P1), unless one has forgotten the id and run it again. */
  private oneValuePerId(runs: readonly ObservedRun[]): void {
    const { rememberMs, mergeMs } = this.expectations.timing;
    const lastStart = new Map<string, number>();
    let forgotten = false;
    for (const run of runs) {
      for (const [node, { startedAt }] of run.parts) {
        const sinceMs = startedAt - (lastStart.get(node) ?? Number.NEGATIVE_INFINITY);
        if (sinceMs * this.theta < Math.min(rememberMs, mergeMs)) {
          this.fail("P1", `${node} ran an id again after only ${sinceMs.toFixed(1)} ms`, ...runs);
        }
        forgotten ||= lastStart.has(node);
        lastStart.set(node, startedAt);
      }
    }
    const [first, ...rest] = runs.flatMap(({ deliveries }) => deliveries);
    const other = rest.find(({ decision }) => !equalValues(decision.value, first?.decision.value ?? null));
    if (other !== undefined && !forgotten) {
      this.fail("P1", `${first?.node} and ${other.node} delivered different values under one id`, ...runs);
    }
  }

  /** A correct node's initiation is decided in time (P2), on inputs that were read within 2d of it (P4). */
  private decidedInTime(
    { node, at, label }: Observer["inits"][number],
    gate: ObservedRun | undefined,
    mains: readonly ObservedRun[],
  ): void {
    const deadline = at + this.expectations.timing.decisionMs;
    const lastOf = (run: ObservedRun): number => run.deliveries.at(-1)?.at ?? Number.POSITIVE_INFINITY;
    const run = mains.findLast((candidate) => lastOf(candidate) <= deadline);
    if (run === undefined) {
      this.fail(
        "P2",
        `${node} initiated ${show(label.subject)} at ${at.toFixed(1)} ms, and it was not decided in time`,
        ...mains,
        ...(gate ? [gate] : []),
      );
    }
    this.tally.slowestMs = Math.max(this.tally.slowestMs, lastOf(run) - at);
    const late = [...(gate?.parts ?? [])].find(([, { startedAt }]) => startedAt - at > 2 * this.d);
    if (late !== undefined) this.fail("P4", `${late[0]} read its input more than 2d after ${node} initiated`, run);
  }

  /** A run of the user's protocol that any correct node starts is delivered once by all, within 2d (P3). */
  private allOrNone(run: ObservedRun): void {
    for (const node of this.trial.correct) {
      const count = run.deliveries.filter((delivery) => delivery.node === node).length;
      if (count !== 1) this.fail("P3", `${node} delivered a run ${count} times`, run);
    }
    const spreadMs = (run.deliveries.at(-1)?.at ?? 0) - (run.deliveries[0]?.at ?? 0);
    if (spreadMs > 2 * this.d) this.fail("P3", `deliveries lay ${spreadMs.toFixed(1)} ms apart, more than 2d`, run);
    this.tally.decisions++;
    this.tally.widestSpreadMs = Math.max(this.tally.widestSpreadMs, spreadMs);
  }

  /** Every correct node took part, and every round held every correct node's message (P4). */
  private synchronousRun(run: ObservedRun): void {
    const { correct, sim } = this.trial;
    // With fewer ones the gate is sure to output 0, and need not run well.
    if (run.stage === "gate" && run.ones < quorumsOf(sim.members.length).oneCorrect) return;
    if (run.gaps[0] !== undefined) this.fail("P4", run.gaps[0], run);
    const absent = correct.find((node) => !run.parts.has(node));
    if (absent !== undefined) this.fail("P4", `${absent} took no part in a run`, run);
    if (run.stage === "main") this.rightOutput(run);
    else this.joinsCloseTogether(run);
  }

  private joinsCloseTogether(run: ObservedRun): void {
    // Joins on echoes lie within (1+2ϑ)d, their ones take d, and the drag 2ϑd.
    const spreadMs = Math.max(...[...run.parts.values()].map(({ startedAt }) => startedAt)) - run.startedAt;
    if (spreadMs > (2 + 4 * this.theta) * this.d)
      this.fail("P4", `inputs were read ${spreadMs.toFixed(1)} ms apart`, run);
  }

  /** What the protocol itself owes, given synchronous rounds: agreement, and whatever its author expects. */
  private rightOutput(run: ObservedRun): void {
    const outputs = [...run.parts].flatMap(([node, { output }]) =>
      output ? [{ node, value: output.value as Value }] : [],
    );
    const [first] = outputs;
    const other = outputs.find(({ value }) => !equalValues(value, first?.value ?? null));
    if (other !== undefined) {
      this.fail(
        "agreement",
        `the protocol output ${show(first?.value)} at ${first?.node} and ${show(other.value)} at ${other.node}`,
        run,
      );
    }
    for (const { node, decision } of run.deliveries) {
      if (first === undefined || !equalValues(decision.value, first.value)) {
        this.fail("P4", `${node} delivered ${show(decision.value)}, which no correct node's protocol output`, run);
      }
    }
    const decision = run.deliveries[0]?.decision;
    const inputs = Object.fromEntries([...run.parts].map(([node, { input }]) => [node, input?.value]));
    if (
      decision !== undefined &&
      !this.expectations.isValid({ subject: decision.subject, inputs, output: decision.value })
    ) {
      this.fail("validity", `the output ${show(decision.value)} is not valid for the inputs ${show(inputs)}`, run);
    }
  }

  /** Beacons keep their period, and no initiator makes correct nodes join faster than its rate allows (P5). */
  private boundedTraffic(runs: readonly ObservedRun[]): void {
    const { burst, beaconDelayMs, timelyFrom, timing } = this.expectations;
    for (const [node, times] of this.observer.beacons) {
      const gaps = times.slice(1).flatMap((at, i) => (at >= timelyFrom ? [at - (times[i] as number)] : []));
      const odd = gaps.find((gap) => gap < 2 * beaconDelayMs || gap > 2.001 * this.theta * beaconDelayMs);
      if (odd !== undefined) this.fail("P5", `${node} sent two beacons ${odd.toFixed(1)} ms apart`);
    }

    const joins = new Map<string, number[]>();
    for (const run of runs) {
      const initiator = this.observer.labels.get(run.id)?.initiator;
      if (run.stage === "main") continue;
      if (initiator === undefined) this.fail("P5", "a gate ran for a label that no correct node echoed", run);
      for (const [node, { startedAt }] of run.parts)
        entry(joins, `${node} joined instances of n${initiator}`, () => []).push(startedAt);
    }
    // The rate binds the echoes, which may come this long before the join.
    const leadMs = this.theta * (5 + 6 * this.theta) * this.d + this.d;
    const windowMs = (timing.initiationWindowMs / this.theta - this.d) / this.theta;
    for (const [what, times] of joins) {
      times.sort((a, b) => a - b);
      for (const [i, from] of times.entries()) {
        const over = times.findIndex(
          (to, j) => j - i + 1 > 2 * burst * Math.ceil((to - from + leadMs) / windowMs) && j > i,
        );
        if (over !== -1) this.fail("P5", `${what} too fast: ${over - i + 1} from ${from.toFixed(1)} ms on`);
      }
    }
  }

  private fail(promise: string, reason: string, ...runs: ObservedRun[]): never {
    const shown = new Set(runs.flatMap((run) => [...this.observer.gatesOf(run), run]));
    const events = [...shown].flatMap((run) => run.events);
    const afterTrouble = this.expectations.timelyFrom > 0 && /^P[2-5]/.test(promise);
    if (afterTrouble) throw new Violation("P6", `${promise} did not hold again in time: ${reason}`, events);
    throw new Violation(promise, reason, events);
  }
}
