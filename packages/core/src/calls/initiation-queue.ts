import type { NodeContext } from "../context.js";
import type { Estimates } from "../estimates/estimates.js";
import { toTick } from "../estimates/ticks.js";
import type { Label } from "../initiation/label.js";
import type { Waiter } from "../internal/abortable.js";
import { placesFor } from "../limits.js";
import { Alarm } from "../time/alarm.js";
import { expiresAt } from "../time/expiry.js";
import { RateWindow } from "../time/rate-window.js";
import { type Call, failure } from "./call.js";

/** Calls wait here until the node is ready and its rate allows, and then get their label (I1, L1). */
export class InitiationQueue {
  /** Each call and when it was made, oldest first. */
  private readonly queue = new Map<Call, number>();
  private queuedPlaces = 0;
  private readonly readyWaiters = new Set<Waiter>();
  /** When `ready` began to wait, or `undefined` once that wait has been reported. */
  private waitingSince: number | undefined;
  private sequence: number;
  private readonly rate: RateWindow;
  private readonly alarm: Alarm;
  private readonly context: NodeContext;
  private readonly estimates: Estimates;
  private readonly onSend: (call: Call, label: Label, now: number) => void;

  constructor(context: NodeContext, estimates: Estimates, onSend: (call: Call, label: Label, now: number) => void) {
    this.context = context;
    this.estimates = estimates;
    this.onSend = onSend;
    // From the clock, in microseconds, so that a restart does not repeat a label.
    this.sequence = Math.floor(context.clock.now() * 1000) >>> 0;
    this.rate = new RateWindow(context.limits.burst, context.timeouts.initiationWindowMs);
    this.alarm = new Alarm(context.clock, (now) => this.review(now));
  }

  get queued(): number {
    return this.queue.size;
  }

  /** The call moves on at the next `review`. */
  add(call: Call, now: number): void {
    const places = this.queuedPlaces + this.placesOf(call);
    if (places > this.context.limits.queuedInitiations) call.reject(failure("OVERLOADED"));
    else {
      this.queue.set(call, now);
      this.queuedPlaces = places;
    }
  }

  whenReady(waiter: Waiter): void {
    if (this.readyWaiters.size === 0) this.waitingSince = this.context.clock.now();
    this.readyWaiters.add(waiter);
  }

  remove(waiter: Call | Waiter): void {
    if (!("subject" in waiter)) this.readyWaiters.delete(waiter);
    else if (this.queue.delete(waiter)) this.queuedPlaces -= this.placesOf(waiter);
  }

  /** Does whatever readiness and the rate now allow. */
  review(now: number): void {
    if (this.queue.size === 0 && this.readyWaiters.size === 0) return;
    const readyFrom = this.estimates.readyFrom(now);
    if (readyFrom > now) {
      this.alarm.ringBy(readyFrom);
      this.giveUpOnOld(now);
      this.reportRefusals(now);
      return;
    }
    for (const waiter of this.readyWaiters) waiter.resolve();
    this.readyWaiters.clear();
    for (const call of this.queue.keys()) {
      // Read afresh: the rate is kept by when each `init` leaves.
      const sentAt = this.context.clock.now();
      const freeAt = this.rate.freeAt(this.placesOf(call), sentAt);
      if (freeAt > sentAt) {
        this.alarm.ringBy(freeAt);
        return;
      }
      this.sendInit(call, sentAt);
    }
  }

  /** Recounts the places in use and resets the timer, in case either is corrupt (L4). */
  sweep(now: number): void {
    this.rate.sweep(now);
    this.queuedPlaces = [...this.queue.keys()].reduce((sum, call) => sum + this.placesOf(call), 0);
    this.alarm.ringNow();
  }

  close(): void {
    for (const waiter of [...this.queue.keys(), ...this.readyWaiters]) waiter.reject(failure("CLOSED"));
    this.queue.clear();
    this.readyWaiters.clear();
  }

  private placesOf({ subject }: Call): number {
    return placesFor(subject, this.context.limits);
  }

  private sendInit(call: Call, now: number): void {
    this.remove(call);
    this.rate.record(this.placesOf(call), now);
    this.sequence = (this.sequence + 1) >>> 0;
    const { subject, merge } = call;
    const label = {
      initiator: this.context.self,
      tick: toTick(this.estimates.tick),
      sequence: this.sequence,
      subject,
      merge,
    };
    this.onSend(call, label, now);
    this.context.broadcast({ type: "init", label });
  }

  /** `ready` has no deadline, so without this a wrong setting would look like a hang. */
  private reportRefusals(now: number): void {
    if (this.readyWaiters.size === 0 || this.waitingSince === undefined) return;
    const { links, timeouts } = this.context;
    const dueAt = expiresAt(this.waitingSince, timeouts.readyWaitMs / 2, now);
    if (dueAt > now) this.alarm.ringBy(dueAt);
    else if (links.refused) {
      this.waitingSince = undefined;
      this.context.warn(failure("NOT_READY", links));
    }
  }

  private giveUpOnOld(now: number): void {
    for (const [call, since] of this.queue) {
      const dueAt = expiresAt(since, this.context.timeouts.readyWaitMs, now);
      if (dueAt > now) {
        this.alarm.ringBy(dueAt);
        return;
      }
      this.remove(call);
      call.reject(failure("NOT_READY", this.context.links));
    }
  }
}
