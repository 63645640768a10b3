import type { Clock } from "@nic/core";

/** Questions that left evenly spaced can arrive together. */
const BURST = 4;

/** Lets each peer ask once every `gapMs` on average. It has one entry for each peer. */
export class Allowance {
  private readonly paidUntilMs = new Map<string, number>();
  private readonly clock: Clock;
  private readonly gapMs: number;

  constructor(clock: Clock, gapMs: number) {
    this.clock = clock;
    this.gapMs = gapMs;
  }

  /** Whether `peer` may have one more answer now. */
  take(peer: string): boolean {
    const now = this.clock.now();
    const until = Math.max(this.paidUntilMs.get(peer) ?? now, now);
    if (until - now > (BURST - 1) * this.gapMs) return false;
    this.paidUntilMs.set(peer, until + this.gapMs);
    return true;
  }
}
