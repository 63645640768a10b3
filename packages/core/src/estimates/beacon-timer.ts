import type { NodeContext } from "../context.js";
import { Alarm } from "../time/alarm.js";
import { expiresAt, isFresh } from "../time/expiry.js";

/** Fires once per beacon period (B1). Each period starts when it last fired, so no burst follows a pause. */
export class BeaconTimer {
  private firedAt = Number.NaN;
  private readonly alarm: Alarm;
  private readonly periodMs: number;

  constructor(context: NodeContext, onPeriod: (now: number) => void) {
    this.periodMs = context.timeouts.periodMs;
    this.alarm = new Alarm(context.clock, (now) => {
      const due = expiresAt(this.firedAt, this.periodMs, now) <= now;
      if (due) this.firedAt = now;
      this.alarm.ringBy(this.firedAt + this.periodMs);
      if (due) onPeriod(now);
    });
  }

  start(): void {
    this.alarm.ringNow();
  }

  /** This timer repairs every other timer, and whatever else wakes the node repairs this one (L4). */
  repair(now: number): void {
    if (isFresh(this.firedAt, 2 * this.periodMs, now)) return;
    this.firedAt = now - this.periodMs;
    this.alarm.stop();
    this.alarm.ringBy(now);
  }
}
