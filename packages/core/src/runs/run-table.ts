import type { NodeContext } from "../context.js";
import type { RunMessage } from "../messages.js";
import { footprintOf } from "../value/footprint.js";
import { EarlyMessages } from "./early-messages.js";
import { Run, type RunKind, type RunPlan } from "./run.js";

/** The open runs of one stage, and the messages that wait for the others. */
export class RunTable {
  private readonly heldRounds: EarlyMessages;
  private readonly heldVerdicts: EarlyMessages;
  private readonly open = new Map<string, Run>();
  private readonly context: NodeContext;
  private readonly kind: RunKind;
  private readonly awaits: (member: number) => boolean;

  constructor(context: NodeContext, kind: RunKind, awaits: (member: number) => boolean) {
    this.context = context;
    this.kind = kind;
    this.awaits = awaits;
    this.heldRounds = new EarlyMessages(context, context.limits.heldRounds[kind.stage]);
    this.heldVerdicts = new EarlyMessages(context, context.limits.heldVerdicts);
  }

  get size(): number {
    return this.open.size;
  }

  has(id: string): boolean {
    return this.open.has(id);
  }

  start(plan: RunPlan, now: number): void {
    const ended: RunPlan["ended"] = (result) => {
      this.open.delete(plan.id);
      plan.ended(result);
    };
    const run = new Run(this.context, this.kind, { ...plan, ended }, this.awaits, now);
    this.open.set(plan.id, run);
    run.start(now);
    const early = [...this.heldRounds.take(plan.id, now), ...this.heldVerdicts.take(plan.id, now)];
    for (const { from, message } of early) run.receive(from, message, now);
  }

  /** Returns whether the message's run is open. */
  deliver(from: number, message: RunMessage, now: number): boolean {
    const run = this.open.get(message.id);
    run?.receive(from, message, now);
    return run !== undefined;
  }

  /**
   * Keeps a message for a run that may yet start (R5). While timing holds only the first round can be early. The
   * verdicts are all that a node needs to catch up after a pause. An `expected` run is bounded as if it were open, and
   * takes nothing from the sender's quota of bytes.
   */
  hold(from: number, message: RunMessage, expected: boolean, now: number): void {
    const bytes = expected ? 0 : footprintOf(message.body ?? null);
    if (message.type === "verdict") this.heldVerdicts.add({ from, message, bytes, since: now });
    else if (message.round === 1) this.heldRounds.add({ from, message, bytes, since: now });
    else this.context.drop("wrongRound");
  }

  /** Who has sent something for a run that has yet to start (B7). */
  earlySenders(id: string, now: number): number[] {
    return [...this.heldRounds.of(id, now), ...this.heldVerdicts.of(id, now)].map(({ from }) => from);
  }

  /** How many held first-round messages are ones (I5). */
  heldOnes(id: string, now: number): number {
    return this.heldRounds.of(id, now).filter(({ message }) => message.body === true).length;
  }

  /** Closes the rounds that waited only for a member that is no longer awaited (B5). */
  review(now: number): void {
    for (const run of this.open.values()) run.review(now);
  }

  /** Drops expired early messages and ended runs, and checks each run's deadlines (L4). */
  sweep(now: number): void {
    this.heldRounds.sweep(now);
    this.heldVerdicts.sweep(now);
    for (const [id, run] of this.open) {
      run.sweep();
      // A run takes itself out as it ends, unless corrupt memory has filed it under another id.
      if (run.hasEnded) this.open.delete(id);
    }
  }

  /** Ends every run undecided (L3). */
  clear(): void {
    for (const run of this.open.values()) run.end(undefined);
    this.open.clear();
  }
}
