import { Alarm } from "../time/alarm.js";
import { expiresAt, isFresh } from "../time/expiry.js";
import type { World } from "../world.js";

/** B1: beats once per period. Each beat is timed from the one before, so a pause is followed by one, not a burst. */
export class Pulse {
  private beatAt = Number.NaN;
  private readonly alarm: Alarm;
  private readonly periodMs: number;

  constructor(world: World, beat: (now: number) => void) {
    this.periodMs = world.timeouts.periodMs;
    this.alarm = new Alarm(world.clock, (now) => {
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
