import { expiresAt, isFresh } from "./expiry.js";

/** L1: at most `burst` events in any window. A token bucket would let twice that through. */
export class RateWindow {
  private times: number[] = [];
  private readonly burst: number;
  private readonly windowMs: number;

  constructor(burst: number, windowMs: number) {
    this.burst = burst;
    this.windowMs = windowMs;
  }

  /** The earliest time for the next event, which is `now` or before if there is room. */
  freeAt(now: number): number {
    const oldest = this.times.at(-this.burst);
    return oldest === undefined ? now : expiresAt(oldest, this.windowMs, now);
  }

  record(now: number): void {
    if (this.times.push(now) > this.burst) this.times.shift();
  }

  sweep(now: number): void {
    this.times = this.times.filter((time) => isFresh(time, this.windowMs, now));
  }
}
