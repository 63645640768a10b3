import type { Clock } from "./clock.js";

/** A longer delay overflows `setTimeout`, which then fires at once. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

/** Within so many turns of its event loop the runtime reads its sockets. A busy Deno does so only once in 61. */
const TURNS_PER_READ = "Deno" in globalThis ? 64 : 1;

/**
 * The runtime's monotonic clock. It never reads the wall clock. On Linux it stands still while the machine is suspended,
 * so a suspend breaks the bound on drift, and every timer goes on where it left off.
 */
export function systemClock(): Clock {
  // Labels are numbered from the clock's reading, and `performance.now()` starts near zero in every process (I1).
  const originMs = crypto.getRandomValues(new Uint32Array(1))[0] as number;
  // The global is a getter, which would cost more than the reading.
  const monotonic = performance;
  const now = (): number => originMs + monotonic.now();

  function schedule(afterMs: number, run: () => void): () => void {
    const dueAt = now() + afterMs;
    let cancel: () => void;

    function wait(): void {
      const leftMs = dueAt - now();
      // A timer that is rounded down wakes the process twice, and waking is most of what an idle node does.
      const timeout = setTimeout(letInputIn, leftMs > 0 ? Math.min(Math.ceil(leftMs) + 1, MAX_TIMEOUT_MS) : 0);
      cancel = () => clearTimeout(timeout);
    }

    // After a pause the event loop runs timers before it reads sockets, so a timeout would beat messages that came in
    // time. Immediates hold it back until after that read.
    function letInputIn(): void {
      // Runtimes round timers to the millisecond, in either direction.
      if (now() < dueAt) wait();
      else runAfter(TURNS_PER_READ);
    }

    function runAfter(executor: number): void {
      const immediate = executor > 1 ? setImmediate(runAfter, executor - 1) : setImmediate(run);
      cancel = () => clearImmediate(immediate);
    }

    // A timer would take a millisecond.
    if (afterMs > 0) wait();
    else runAfter(TURNS_PER_READ);
    return () => cancel();
  }

  return { now, schedule };
}
