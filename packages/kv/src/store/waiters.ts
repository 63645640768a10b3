import type { Clock } from "@nic/core";
import { StoreError } from "./store-error.js";

/** A bounded set of calls that sleep until the state changes. */
export class Waiters {
  private readonly sleeping = new Set<() => void>();
  private closed = false;
  private readonly clock: Clock;
  private readonly most: number;

  constructor(clock: Clock, most: number) {
    this.clock = clock;
    this.most = most;
  }

  /** Resolves at the next `wake`, at the time `until`, or when `signal` aborts. The caller looks again in each case. */
  wait(until: number, signal?: AbortSignal): Promise<void> {
    if (this.closed) throw new StoreError("unavailable", "This replica is stopping.");
    if (signal?.aborted) throw new StoreError("unavailable", "The caller has left.");
    if (this.sleeping.size >= this.most) throw new StoreError("overloaded", "Too many calls wait at this replica.");
    return new Promise((resolve) => {
      const wake = (): void => {
        cancel();
        signal?.removeEventListener("abort", wake);
        this.sleeping.delete(wake);
        resolve();
      };
      const cancel = this.clock.schedule(Math.max(0, until - this.clock.now()), wake);
      signal?.addEventListener("abort", wake);
      this.sleeping.add(wake);
    });
  }

  wake(): void {
    for (const wake of this.sleeping) wake();
  }

  close(): void {
    this.closed = true;
    this.wake();
  }
}
