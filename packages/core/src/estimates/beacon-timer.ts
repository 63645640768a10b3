import type { NodeContext } from "../context.js";
import { Alarm } from "../time/alarm.js";
import { expiresAt, isFresh } from "../time/expiry.js";

/** B1: beats once per period. Each beat is timed from the one before, so a pause is followed by one, not a burst. */
export class BeaconTimer {
  private beatAt = Number.NaN;
  private readonly alarm: Alarm;
  private readonly periodMs: number;

  constructor(context: NodeContext, beat: (now: number) => void) {
    this.periodMs = context.timeouts.periodMs;
    this.alarm = new Alarm(context.clock, (now) => {
      const due = expiresAt(this.beatAt, this.periodMs, now) <= now;
      if (due) this.beatAt = now;
      this.alarm.ringBy(this.beatAt + this.periodMs);
      if (due) beat(now);
    });
  }

  start(): void {
    this.alarm.ringNow();
  }

  /** L4: the beat repairs every other timer, and whatever else wakes the node repairs this one. */
  repair(now: number): void {
    if (isFresh(this.beatAt, 2 * this.periodMs, now)) return;
    this.beatAt = now - this.periodMs;
    this.alarm.stop();
    this.alarm.ringBy(now);
  }
}
