import type { NodeContext } from "../context.js";
import type { FailureDetector } from "../estimates/failure-detector.js";
import type { Joiner } from "../initiation/admission.js";
import { type Label, runIdOf } from "../initiation/label.js";
import type { RunMessage, Stage } from "../messages.js";
import type { Decision, Initiation } from "../node/api.js";
import type { Protocol, RunContext } from "../protocols/protocol.js";
import type { RunKind } from "../runs/run.js";
import { RunTable } from "../runs/run-table.js";
import { ExpiringTable } from "../time/expiry.js";
import { copyValue } from "../value/value.js";
import { type Application, copyOf, type Opinion, readOpinion } from "./application.js";
import type { Merges } from "./merges.js";
import { Overload } from "./overload.js";

/** Receives the instances' progress. Labels and the user's runs have an id each, the same one unless merged. */
export interface Progress {
  joined(labelId: string, now: number): void;
  gateEnded(labelId: string, result: "opened" | "DECLINED" | "UNDECIDED", now: number): void;
  /** The user's run stalled or ended without a value. It may yet deliver after a stall. */
  lost(runId: string): void;
  decided(decision: Decision): void;
}

/** What instances are made of. */
export interface InstanceParts {
  readonly application: Application;
  readonly gate: Protocol<boolean, boolean>;
  readonly kinds: Readonly<Record<Stage, RunKind>>;
  readonly merges: Merges;
  readonly progress: Progress;
  readonly failureDetector: Pick<FailureDetector, "awaits" | "expect" | "tookPart">;
}

interface Instance {
  readonly labelId: string;
  readonly runId: string;
  readonly initiator: number;
  readonly merge: boolean;
  readonly joinedAt: number;
  readonly initiation: Initiation;
  readonly input: Opinion["input"];
}

/** Joins each instance once (I6), runs its gate, and then the user's protocol if the gate delivers 1 (G2, G3). */
export class Instances implements Joiner {
  private readonly open = new Map<string, Instance>();
  /** How many open instances lead to each of the user's runs. */
  private readonly expected = new Map<string, number>();
  private readonly finished: ExpiringTable<true>;
  private readonly runs: Readonly<Record<Stage, RunTable>>;
  private readonly overload: Overload;
  private readonly context: NodeContext;
  private readonly parts: InstanceParts;

  constructor(outside: NodeContext, parts: InstanceParts) {
    this.overload = new Overload(outside, () => this.clear());
    const context = this.overload.context;
    this.context = context;
    this.parts = parts;
    this.finished = new ExpiringTable(context.timeouts.rememberMs);
    const awaits = (member: number): boolean => parts.failureDetector.awaits(member);
    this.runs = {
      gate: new RunTable(context, parts.kinds.gate, awaits),
      main: new RunTable(context, parts.kinds.main, awaits),
    };
  }

  get openCount(): number {
    return this.open.size;
  }

  knows(id: string, now: number): boolean {
    return this.open.has(id) || this.finished.get(id, now) !== undefined;
  }

  join(labelId: string, label: Label, dragged: boolean, now: number): void {
    if (!this.overload.admit(label.initiator, now)) return;
    const { application, gate, merges, progress } = this.parts;
    const runId = runIdOf(label, labelId);
    const initiation = { initiator: this.context.members[label.initiator] as string, subject: label.subject };
    const mayVote = !dragged && !(label.merge && merges.refuses(runId, now));
    const { accepted, input } = readOpinion(this.context, application, initiation, mayVote);
    const { initiator, merge } = label;
    const instance: Instance = { labelId, runId, initiator, merge, joinedAt: now, initiation, input };

    this.open.set(labelId, instance);
    this.expect(runId, 1);
    progress.joined(labelId, now);
    this.context.trace(() => ({ type: "joined", id: labelId, runId, ...copyOf(initiation) }));
    this.runs.gate.start(
      {
        id: labelId,
        // The gate has an id of its own, so that a coin flipped in it tells nothing about one in the user's run.
        starter: (round, decide) => gate.run(accepted, this.contextOf(`gate:${labelId}`, instance, round), decide),
        stalled: () => progress.gateEnded(labelId, "UNDECIDED", this.context.clock.now()),
        ended: (result) => this.gateEnded(instance, result?.value, this.context.clock.now()),
      },
      now,
    );
  }

  /** Passes on a round message or a verdict. Returns whether f+1 ones are now held for a gate that is not joined (I5). */
  receive(from: number, message: RunMessage, now: number): boolean {
    const { stage, id } = message;
    const table = this.runs[stage];
    if (table.has(id)) this.parts.failureDetector.tookPart(from);
    if (table.deliver(from, message, now)) return false;
    // A run ends on n-f verdicts, so stragglers are usual.
    const isOver =
      stage === "gate"
        ? this.knows(id, now)
        : this.finished.get(id, now) !== undefined || this.parts.merges.absorbs(id, now);
    if (isOver) {
      this.parts.failureDetector.tookPart(from);
      return false;
    }
    // No gate delivers 1 before every correct node has joined it, so a correct member's early message is expected.
    table.hold(from, message, stage === "main" && this.expected.has(id), now);
    return stage === "gate" && table.heldOnes(id, now) >= this.context.quorums.oneCorrect;
  }

  /** Closes the rounds that waited only for a member that is no longer awaited (B5). */
  review(now: number): void {
    this.runs.gate.review(now);
    this.runs.main.review(now);
  }

  /** Drops what has expired, finishes instances that have no run, and recounts the rest (L4). */
  sweep(now: number): void {
    this.finished.sweep(now);
    this.runs.gate.sweep(now);
    this.runs.main.sweep(now);
    for (const [id, { runId }] of this.open) {
      if (!this.runs.gate.has(id) && !this.runs.main.has(runId)) this.finish(id, now);
    }
    this.expected.clear();
    for (const { runId } of this.open.values()) this.expect(runId, 1);
    const initiators = [...this.open.values()].map(({ initiator }) => initiator);
    this.overload.sweep(initiators, this.runs.gate.size + this.runs.main.size, this.context.clock.now());
  }

  /** Ends all runs (L3). Their labels stay remembered, so no id is decided twice if bad timing piled them up (P1). */
  private clear(): void {
    this.runs.gate.clear();
    this.runs.main.clear();
    for (const id of this.open.keys()) this.finish(id, this.context.clock.now());
  }

  private gateEnded(instance: Instance, value: unknown, now: number): void {
    const { labelId, runId, merge } = instance;
    const follows = this.runs.main.has(runId) || (merge && this.parts.merges.absorbs(runId, now));
    if (value === true && !follows) this.startUserRun(instance, now);
    else this.finish(labelId, now);
    this.parts.progress.gateEnded(labelId, value === true ? "opened" : value === false ? "DECLINED" : "UNDECIDED", now);
  }

  private startUserRun(instance: Instance, now: number): void {
    const { application, merges, progress, failureDetector } = this.parts;
    const { labelId, runId, merge, initiation, input } = instance;
    const lost = (): void => {
      if (merge) merges.settled(runId, "undecided", this.context.clock.now());
      progress.lost(runId);
    };

    if (merge) merges.started(runId, now);
    failureDetector.expect(this.runs.main.earlySenders(runId, now), instance.joinedAt, now);
    this.runs.main.start(
      {
        id: runId,
        starter:
          input &&
          ((round, decide) => application.protocol.run(input.value, this.contextOf(runId, instance, round), decide)),
        stalled: lost,
        ended: (result) => {
          const endedAt = this.context.clock.now();
          this.finish(labelId, endedAt);
          if (result === undefined) return lost();
          if (merge) merges.settled(runId, { initiator: initiation.initiator, value: result.value }, endedAt);
          progress.decided({ id: runId, ...copyOf(initiation), value: copyValue(result.value) });
        },
      },
      now,
    );
  }

  private finish(labelId: string, now: number): void {
    const instance = this.open.get(labelId);
    if (instance !== undefined) {
      this.overload.release(instance.initiator);
      this.expect(instance.runId, -1);
    }
    this.open.delete(labelId);
    this.finished.set(labelId, true, now);
  }

  private expect(runId: string, change: 1 | -1): void {
    const count = (this.expected.get(runId) ?? 0) + change;
    if (count > 0) this.expected.set(runId, count);
    else this.expected.delete(runId);
  }

  private contextOf(id: string, { initiation }: Instance, round: () => number): RunContext {
    const { quorums, members, self } = this.context;
    const { n, f, quorum, oneCorrect } = quorums;
    const subject = copyValue(initiation.subject);
    return { n, f, quorum, oneCorrect, self: members[self] as string, members, id, subject, round };
  }
}
