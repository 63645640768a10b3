/** A clock that stands still until it is told to move. */
export function manualClock() {
  let now = 0;
  const timers = new Set();
  return {
    now: () => now,
    schedule(afterMs, run) {
      const timer = { afterMs, at: now + afterMs, run };
      timers.add(timer);
      return () => void timers.delete(timer);
    },
    /** The delays that the pending timers were given. */
    pending: () => [...timers].map(({ afterMs }) => afterMs),
    advance(ms) {
      now += ms;
      for (const timer of [...timers]) if (timer.at <= now && timers.delete(timer)) timer.run();
    },
  };
}
