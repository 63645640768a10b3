import { setMaxListeners } from "node:events";
import type { Clock } from "@nic/core";
import { type Abortable, createAbortable } from "@nic/core/internal";
import { ClientError } from "./errors.js";

export const abortable: Abortable = createAbortable((message) => new ClientError("invalid", message));

/** Like `start()`, but it rejects with the reason as soon as `signal` aborts. It starts nothing if that has happened. */
export function unlessAborted<T>(signal: AbortSignal | undefined, start: () => Promise<T>): Promise<T> {
  if (!signal) return start();
  return abortable(signal, ({ resolve, reject }) => {
    start().then(resolve, reject);
    return () => {};
  });
}

/** Resolves after `ms`, or as soon as one of the signals aborts. The caller looks at them. */
export function pause(clock: Clock, ms: number, ...signals: (AbortSignal | undefined)[]): Promise<void> {
  if (signals.some((signal) => signal?.aborted)) return Promise.resolve();
  return new Promise((resolve) => {
    const end = (): void => {
      cancel();
      for (const signal of signals) signal?.removeEventListener("abort", end);
      resolve();
    };
    const cancel = clock.schedule(ms, end);
    for (const signal of signals) signal?.addEventListener("abort", end);
  });
}

/** Runs `start` with a signal that aborts after `ms`, or with any of `signals`, and in any case once it has resolved. */
export async function withinTime<T>(
  clock: Clock,
  ms: number,
  signals: readonly (AbortSignal | undefined)[],
  start: (late: AbortSignal) => Promise<T>,
): Promise<T> {
  const late = new AbortController();
  const stop = (): void => late.abort("over");
  setMaxListeners(0, late.signal);
  const cancel = clock.schedule(ms, stop);
  for (const signal of signals) signal?.addEventListener("abort", stop);
  if (signals.some((signal) => signal?.aborted)) stop();
  try {
    return await start(late.signal);
  } finally {
    cancel();
    for (const signal of signals) signal?.removeEventListener("abort", stop);
    stop();
  }
}
