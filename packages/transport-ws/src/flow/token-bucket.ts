import type { Clock } from "@nic/core";

/** The work that one peer may still cause. It outlasts links, or a peer could reconnect to clear its debt. */
export class TokenBucket {
  /** How often the peer has had to wait. */
  waits = 0;
  private readonly perSecond: number;
  private readonly clock: Clock;
  private credit: number;
  private earnedUntil: number;

  constructor(perSecond: number, clock: Clock) {
    this.perSecond = perSecond;
    this.clock = clock;
    this.credit = perSecond;
    this.earnedUntil = clock.now();
  }

  /** Work is paid for once it is done, since only then is its cost known. */
  charge(cost: number): void {
    this.earn();
    this.credit -= cost;
  }

  /** How long the peer must wait before more is done for it. */
  debtMs(): number {
    if (this.credit < 0) this.earn();
    return this.credit < 0 ? Math.ceil((-this.credit * 1_000) / this.perSecond) : 0;
  }

  private earn(): void {
    const now = this.clock.now();
    this.credit = Math.min(this.credit + ((now - this.earnedUntil) * this.perSecond) / 1_000, this.perSecond);
    this.earnedUntil = now;
  }
}
