import type { NodeContext } from "../context.js";
import { Alarm } from "../time/alarm.js";
import { expiresAt } from "../time/expiry.js";
import { Echoes } from "./echoes.js";
import type { Label } from "./label.js";

/** Where admitted labels go. */
export interface Joiner {
  /** Whether the label is joined, or still remembered (I6). */
  knows(id: string, now: number): boolean;
  /** `dragged` joins with gate input 0. */
  join(id: string, label: Label, dragged: boolean, now: number): void;
}

/** The second half of the paper's Algorithm 2: when a node joins an instance. */
export class Admission {
  private readonly echoes: Echoes;
  /** Since when each label has had f+1 ones (I5). One of them is a correct member's, which bounds this table. */
  private readonly drags = new Map<string, number>();
  private readonly alarm: Alarm;
  private readonly context: NodeContext;
  private readonly joiner: Joiner;

  constructor(context: NodeContext, joiner: Joiner) {
    this.context = context;
    this.joiner = joiner;
    this.echoes = new Echoes(context);
    this.alarm = new Alarm(context.clock, (now) => this.dragIn(now));
  }

  /** Stores an echo (I3), and joins the instance once n-f have come within the echo window (I4). */
  echo(from: number, id: string, label: Label, now: number): void {
    if (this.joiner.knows(id, now)) return;
    if (this.echoes.add(from, id, label, now)) this.join(id, label, false, now);
  }

  /** Joins with a zero after `dragMs`: a correct member has voted one, so the gate may need everybody (I5). */
  drag(id: string, now: number): void {
    if (this.drags.has(id)) return;
    this.drags.set(id, now);
    this.alarm.ringBy(now + this.context.timeouts.dragMs);
  }

  /** Drops expired echoes, and resets the timer in case it was lost (L4). */
  sweep(now: number): void {
    this.echoes.sweep(now);
    this.alarm.ringNow();
  }

  private dragIn(now: number): void {
    for (const [id, since] of this.drags) {
      const dueAt = expiresAt(since, this.context.timeouts.dragMs, now);
      if (dueAt > now) {
        this.alarm.ringBy(dueAt);
        continue;
      }
      this.drags.delete(id);
      const label = this.echoes.labelOf(id);
      if (label !== undefined && !this.joiner.knows(id, now)) this.join(id, label, true, now);
    }
  }

  private join(id: string, label: Label, dragged: boolean, now: number): void {
    this.echoes.forget(id);
    this.drags.delete(id);
    this.joiner.join(id, label, dragged, now);
  }
}
