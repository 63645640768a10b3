import type { Clock } from "@nic/core";
import type { Change } from "../../api/outcomes.js";
import type { QueueStore } from "../../api/queues.js";
import type { Backend } from "../backend.js";
import { ClientError, type ClientErrorCode } from "../errors.js";
import { pause } from "../waiting.js";

/** The pause before a call that has failed is made again. */
export const RETRY_MS = 250;

export function hasCode(error: unknown, ...codes: ClientErrorCode[]): error is ClientError {
  return error instanceof ClientError && codes.includes(error.code);
}

/** Whether the same call may succeed later. */
export function isTransient(error: unknown): boolean {
  return hasCode(error, "unavailable", "outcome-unknown", "overloaded");
}

/** Repeats `attempt` through an outage. It rejects with the reason of `signal` once that has aborted. */
export async function retrying<T>(clock: Clock, signal: AbortSignal, attempt: () => Promise<T>): Promise<T> {
  for (; ; await pause(clock, RETRY_MS, signal)) {
    signal.throwIfAborted();
    try {
      return await attempt();
    } catch (error) {
      signal.throwIfAborted();
      if (!isTransient(error)) throw error;
    }
  }
}

/** The backend's calls, all under one signal. */
export function storeOn(backend: Backend, signal: AbortSignal | undefined): QueueStore {
  return {
    query: (query) => backend.query(query, "linearizable", signal),
    write: (write) => backend.write(write, signal),
  };
}

/**
 * Waits, also through an outage, for a change under `prefix` that comes after the revision `after` and `matters`. It
 * resolves with `unknown` if the history no longer reaches back that far.
 */
export function awaitChange(
  backend: Backend,
  signal: AbortSignal,
  { prefix, after, matters }: { prefix: string; after: number; matters: (change: Change) => boolean },
): Promise<"changed" | "unknown"> {
  let from = after + 1;
  return retrying(backend.clock, signal, async () => {
    const feed = backend.follow(prefix, from);
    try {
      for (;;) {
        const { changes, through } = await feed.next(signal);
        if (changes.some(matters)) return "changed";
        from = through + 1;
      }
    } catch (error) {
      if (hasCode(error, "compacted")) return "unknown";
      throw error;
    } finally {
      feed.close();
    }
  });
}
