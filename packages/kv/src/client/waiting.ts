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
