import type { Clock } from "../clock.js";

/**
 * Runs a node's work one piece at a time. A message to itself, a transport that delivers inside `send`, or a listener
 * that calls back in must not find a rule half applied. The queue is empty whenever control is outside.
 */
export class SerialExecutor {
  /** The given clock, whose timers now run through this executor and are cancelled by `close`. */
  readonly clock: Clock;
  closed = false;
  private readonly waiting: (() => void)[] = [];
  private readonly timers = new Set<() => void>();
  private busy = false;

  constructor(clock: Clock) {
    this.clock = {
      now: () => clock.now(),
      schedule: (afterMs, work) => {
        if (this.closed) return () => {};
        const cancel = clock.schedule(afterMs, () => {
          if (this.timers.delete(stop)) this.run(work);
        });
        const stop = (): void => {
          if (this.timers.delete(stop)) cancel();
        };
        this.timers.add(stop);
        return stop;
      },
    };
  }

  /** Runs `work` now, or right after the work that is under way. */
  run(work: () => void): void {
    if (this.closed) return;
    this.waiting.push(work);
    if (this.busy) return;
    this.busy = true;
    try {
      for (let next = this.waiting.shift(); next !== undefined; next = this.waiting.shift()) next();
    } finally {
      this.busy = false;
    }
  }

  close(): void {
    this.closed = true;
    this.waiting.length = 0;
    for (const stop of this.timers) stop();
  }
}
