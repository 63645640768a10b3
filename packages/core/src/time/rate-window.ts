import { expiresAt, isFresh } from "./expiry.js";

/** At most `burst` places are taken in any window (L1). A token bucket would let twice that through. */
export class RateWindow {
  /** When each of the last `burst` places was taken. */
  private times: number[] = [];
  private readonly burst: number;
  private readonly windowMs: number;

  constructor(burst: number, windowMs: number) {
    this.burst = burst;
    this.windowMs = windowMs;
  }

  /** The earliest time at which so many places are free, which is `now` or before if they are. */
  freeAt(places: number, now: number): number {
    const inTheWay = this.times.at(places - 1 - this.burst);
    return inTheWay === undefined ? now : expiresAt(inTheWay, this.windowMs, now);
  }

  record(places: number, now: number): void {
    for (let i = 0; i < places; i++) if (this.times.push(now) > this.burst) this.times.shift();
  }

  sweep(now: number): void {
    this.times = this.times.filter((time) => isFresh(time, this.windowMs, now));
  }
}
