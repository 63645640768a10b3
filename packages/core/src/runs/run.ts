import type { NodeContext } from "../context.js";
import type { RunMessage, Stage } from "../messages.js";
import { Alarm } from "../time/alarm.js";
import { expiresAt } from "../time/expiry.js";
import type { Value } from "../value/value.js";
import { type Outgoing, ProtocolDriver, type ProtocolStarter } from "./protocol-driver.js";
import { type RoundMessages, Rounds } from "./rounds.js";
import { Verdicts } from "./verdicts.js";

/** What all runs of one stage have in common. */
export interface RunKind {
  readonly stage: Stage;
  readonly rounds: number;
  readonly maxBytes: number;
  readonly firstRoundMs: number;
  readonly lifeMs: number;
}

/** What to run, and whom to tell. */
export interface RunPlan {
  readonly id: string;
  readonly starter: ProtocolStarter | undefined;
  /** The run will hardly deliver any more, though it stays open for verdicts. */
  stalled(): void;
  /** The run delivered `result.value`, or ended undecided. */
  ended(result: { readonly value: Value } | undefined): void;
}

/** One run of a synchronous protocol: its rounds, its verdicts and its end. */
export class Run {
  /** A run is `stalled` once a round has timed out without a quorum (R4), and `abandoned` once that is reported. */
  private phase: "inRounds" | "afterRounds" | "stalled" | "abandoned" | "ended" = "inRounds";
  private phaseSince: number;
  private readonly startedAt: number;
  private readonly rounds: Rounds;
  private readonly verdicts: Verdicts;
  private readonly driver: ProtocolDriver;
  private readonly alarm: Alarm;
  private readonly context: NodeContext;
  private readonly kind: RunKind;
  private readonly plan: RunPlan;
  private readonly awaits: (member: number) => boolean;

  constructor(context: NodeContext, kind: RunKind, plan: RunPlan, awaits: (member: number) => boolean, now: number) {
    this.context = context;
    this.kind = kind;
    this.plan = plan;
    this.awaits = awaits;
    this.startedAt = this.phaseSince = now;
    this.rounds = new Rounds(context, kind.firstRoundMs, now);
    this.verdicts = new Verdicts(context, (body) =>
      context.broadcast({ type: "verdict", stage: kind.stage, id: plan.id, body }),
    );
    this.driver = new ProtocolDriver(context, kind.maxBytes, plan.starter, {
      round: () => this.rounds.round,
      decide: (output) => this.verdicts.give(output),
    });
    this.alarm = new Alarm(context.clock, (now) => this.onTime(now));
  }

  get hasEnded(): boolean {
    return this.phase === "ended";
  }

  start(now: number): void {
    this.advance(undefined, now);
    this.review(now);
  }

  receive(from: number, message: RunMessage, now: number): void {
    if (this.hasEnded) return;
    if (message.type === "verdict") {
      if (this.verdicts.receive(from, message.body)) this.end({ value: message.body });
    } else if (this.phase === "inRounds") {
      this.rounds.receive(from, message.round, message.body, now);
      this.review(now);
    }
  }

  /** Closes the round if it holds a quorum and every awaited member's message (R1). */
  review(now: number): void {
    if (this.phase === "inRounds" && this.rounds.isComplete(this.awaits)) this.closeRound(false, now);
    if (!this.hasEnded) this.alarm.ringBy(Math.min(this.phaseDeadline(now), this.endOfLife(now)));
  }

  /** Checks the deadlines now, in case the timer was lost (L4). */
  sweep(): void {
    this.alarm.ringNow();
  }

  /** Ends the run with the value of n-f verdicts (V2), or undecided (R4). */
  end(result: { readonly value: Value } | undefined): void {
    if (this.hasEnded) return;
    this.phase = "ended";
    this.alarm.stop();
    const { stage } = this.kind;
    const outcome = !result ? "undecided" : stage === "gate" && result.value !== true ? "declined" : "delivered";
    this.context.trace(() => ({ type: "ended", stage, id: this.plan.id, outcome }));
    this.plan.ended(result);
  }

  private onTime(now: number): void {
    if (this.hasEnded || this.endOfLife(now) <= now) {
      this.end(undefined);
      return;
    }
    if (this.phaseDeadline(now) <= now) {
      if (this.phase !== "inRounds") {
        this.enter("abandoned", now);
        this.plan.stalled();
      } else if (this.rounds.hasQuorum()) this.closeRound(true, now);
      else this.enter("stalled", now);
    }
    this.review(now);
  }

  private phaseDeadline(now: number): number {
    const { stallMs, echoWindowMs } = this.context.timeouts;
    if (this.phase === "inRounds") return this.rounds.deadline(now);
    // The slowest correct node finishes its rounds, and gives its verdict, well within a stall.
    if (this.phase === "afterRounds") return expiresAt(this.phaseSince, stallMs, now);
    // Others may have decided without this node, and then their verdicts come within 2d.
    if (this.phase === "stalled") return expiresAt(this.phaseSince, echoWindowMs, now);
    return Number.POSITIVE_INFINITY;
  }

  private endOfLife(now: number): number {
    return expiresAt(this.startedAt, this.kind.lifeMs, now);
  }

  private closeRound(timedOut: boolean, now: number): void {
    const { round, enteredAt } = this.rounds;
    const { stage } = this.kind;
    this.context.trace(() => ({ type: "round", stage, id: this.plan.id, round, waitedMs: now - enteredAt, timedOut }));
    this.advance(this.rounds.close(now), now);
  }

  private advance(closed: RoundMessages | undefined, now: number): void {
    const outgoing = this.driver.step(closed);
    if (outgoing === "outOfBounds") {
      // Without a first message, the others would leave this node out of later runs too (B7).
      if (closed === undefined) this.send({ all: undefined });
      this.end(undefined);
    } else if (this.rounds.round <= this.kind.rounds) this.send(outgoing);
    else this.enter("afterRounds", now);
  }

  private send(outgoing: Outgoing): void {
    const { stage } = this.kind;
    const { id } = this.plan;
    const { round } = this.rounds;
    const wrap = (body: Value | undefined): RunMessage =>
      body === undefined ? { type: "round", stage, id, round } : { type: "round", stage, id, round, body };
    if ("all" in outgoing) this.context.broadcast(wrap(outgoing.all));
    else for (const [to, body] of outgoing.each.entries()) this.context.send(to, wrap(body));
  }

  private enter(phase: "afterRounds" | "stalled" | "abandoned", now: number): void {
    this.phase = phase;
    this.phaseSince = now;
  }
}
