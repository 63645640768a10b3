import { type Clock, systemClock } from "@nic/core";

/** A monotonic clock whose pace can be changed while it runs. */
export class PacedClock implements Clock {
  private readonly real: Clock;
  private pace = 1;
  /** Both clocks' readings when the pace last changed. */
  private origin: { readonly real: number; readonly own: number };

  constructor(real = systemClock()) {
    this.real = real;
    const now = real.now();
    this.origin = { real: now, own: now };
  }

  setPace(pace: number): void {
    this.origin = { own: this.now(), real: this.real.now() };
    this.pace = pace;
  }

  now(): number {
    return this.origin.own + (this.real.now() - this.origin.real) * this.pace;
  }

  schedule(afterMs: number, run: () => void): () => void {
    const dueAt = this.now() + afterMs;
    let cancel: () => void;
    const wait = (ms: number): void => {
      const { pace } = this;
      // A timer that was set at a quicker pace would otherwise fire before its time.
      cancel = this.real.schedule(ms / pace, () => (this.pace < pace ? wait(Math.max(dueAt - this.now(), 0)) : run()));
    };
    wait(afterMs);
    return () => cancel();
  }
}

/** Makes every reading of this process's wall clock later by `offsetMs()`, as if the machine's had been set. */
export function offsetWallClock(offsetMs: () => number): void {
  const trueNow = Date.now;
  Date.now = () => trueNow() + offsetMs();
  globalThis.Date = new Proxy(Date, {
    construct: (target, given, newTarget) =>
      Reflect.construct(target, given.length > 0 ? given : [Date.now()], newTarget),
  });
}
