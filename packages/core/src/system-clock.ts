import type { Clock } from "./clock.js";

/** A longer delay overflows `setTimeout`, which then fires at once. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

/** The runtime's monotonic clock. It never reads the wall clock. */
export function systemClock(): Clock {
  // I1: labels are numbered from the clock's reading, and `performance.now()` starts near zero in every process.
  const originMs = crypto.getRandomValues(new Uint32Array(1))[0] as number;
  const now = (): number => originMs + performance.now();

  function schedule(afterMs: number, run: () => void): () => void {
    const dueAt = now() + afterMs;
    let cancel: () => void;

    function wait(): void {
      const timeout = setTimeout(letInputIn, Math.min(Math.max(dueAt - now(), 0), MAX_TIMEOUT_MS));
      cancel = () => clearTimeout(timeout);
    }

    // After a pause the event loop runs timers before it reads sockets, so a timeout would beat messages that came in
    // time. An immediate runs after that read.
    function letInputIn(): void {
      // Runtimes round timers to the millisecond, in either direction.
      if (now() < dueAt) {
        wait();
        return;
      }
      const immediate = setImmediate(run);
      cancel = () => clearImmediate(immediate);
    }

    wait();
    return () => cancel();
  }

  return { now, schedule };
}
