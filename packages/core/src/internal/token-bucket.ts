import type { Clock } from "../clock.js";

/** A rate limit. It starts full, earns `perSecond` tokens each second and holds at most `capacity`. */
export class TokenBucket {
  /** How often work has been put off because of a debt. Whoever puts it off counts it. */
  waits = 0;
  private readonly perSecond: number;
  private readonly clock: Pick<Clock, "now">;
  private readonly capacity: number;
  private tokens: number;
  private earnedUntil: number;

  constructor(perSecond: number, clock: Pick<Clock, "now">, capacity = perSecond) {
    this.perSecond = perSecond;
    this.clock = clock;
    this.capacity = capacity;
    this.tokens = capacity;
    this.earnedUntil = clock.now();
  }

  /** Takes one token if there is one, and says whether there was. */
  take(): boolean {
    this.earn();
    if (this.tokens < 1) return false;
    this.tokens -= 1;
    return true;
  }

  /** Pays for work whose cost is known only once it is done. The bucket may go into debt. */
  charge(cost: number): void {
    this.earn();
    this.tokens -= cost;
  }

  /** How long it takes until the bucket is out of debt. */
  debtMs(): number {
    if (this.tokens < 0) this.earn();
    return this.tokens < 0 ? Math.ceil((-this.tokens * 1_000) / this.perSecond) : 0;
  }

  private earn(): void {
    const now = this.clock.now();
    this.tokens = Math.min(this.tokens + ((now - this.earnedUntil) * this.perSecond) / 1_000, this.capacity);
    this.earnedUntil = now;
  }
}
