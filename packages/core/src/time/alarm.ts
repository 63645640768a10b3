import type { Clock } from "../clock.js";

/** Added to each delay, so that rounding cannot leave a timer just short of its time. */
const ROUNDING_MS = 0.001;

/**
 * One timer for a deadline that moves. It may ring for a deadline that has since moved away, so its owner works out
 * what is due and sets it again. Deadlines are acted on only here and in the sweep, never when a message arrives: after
 * a pause, more messages may be waiting behind that one.
 */
export class Alarm {
  private at = Number.POSITIVE_INFINITY;
  private cancel: (() => void) | undefined;
  private readonly clock: Clock;
  private readonly ring: (now: number) => void;

  constructor(clock: Clock, ring: (now: number) => void) {
    this.clock = clock;
    this.ring = ring;
  }

  /** Makes sure that it rings by `at`. */
  ringBy(at: number): void {
    if (at >= this.at) return;
    this.cancel?.();
    this.at = at;
    this.cancel = this.clock.schedule(Math.max(at - this.clock.now(), 0) + ROUNDING_MS, () => this.ringNow());
  }

  /** Rings at once. That repairs a lost timer, since the owner then sets a new one (L4). */
  ringNow(): void {
    this.stop();
    this.ring(this.clock.now());
  }

  stop(): void {
    this.cancel?.();
    this.cancel = undefined;
    this.at = Number.POSITIVE_INFINITY;
  }
}
