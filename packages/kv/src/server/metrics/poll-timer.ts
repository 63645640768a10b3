/** Waking an idle process costs more than what is then done, so this is long, and all listeners share one timer. */
export const POLL_INTERVAL_MS = 250;

/** Two for each member in the process. */
const listeners = new Set<(lateMs: number) => void>();
let timer: NodeJS.Timeout | undefined;

/** Calls `listener` periodically in real time, with how long the event loop held it up. Returns a function to stop. */
export function onPoll(listener: (lateMs: number) => void): () => void {
  listeners.add(listener);
  timer ??= start();
  return () => {
    if (!listeners.delete(listener) || listeners.size > 0) return;
    clearInterval(timer);
    timer = undefined;
  };
}

function start(): NodeJS.Timeout {
  let last = performance.now();
  return setInterval(() => {
    const now = performance.now();
    const lateMs = Math.max(now - last - POLL_INTERVAL_MS, 0);
    last = now;
    for (const listener of listeners) listener(lateMs);
  }, POLL_INTERVAL_MS);
}
