import type { LinkDiagnosis } from "./link-diagnosis.js";

/** The two ends of a user's promise. Only the first answer counts. */
export interface Waiter<T = void> {
  resolve(result: T): void;
  reject(error: unknown): void;
}

/**
 * Makes a promise that `signal` can reject. `begin` starts the work, and returns a function that withdraws the waiter.
 * `links` explains a timeout.
 */
export type Abortable = <T>(
  signal: AbortSignal | undefined,
  begin: (waiter: Waiter<T>) => () => void,
  links?: LinkDiagnosis,
) => Promise<T>;

/** `invalid` makes the error for a `signal` that is no `AbortSignal`, since each package has its own class of errors. */
export function createAbortable(invalid: (message: string) => Error): Abortable {
  return (signal, begin, links) =>
    new Promise((resolve, reject) => {
      if (signal === undefined) {
        begin({ resolve, reject });
        return;
      }
      if (!(signal instanceof AbortSignal)) throw invalid('Option "signal" must be an AbortSignal.');
      signal.throwIfAborted();
      let settled = false;
      const abort = (): void => {
        withdraw();
        reject(links ? links.explainTimeout(signal.reason) : signal.reason);
      };
      const settleWith =
        <Answer>(settle: (answer: Answer) => void) =>
        (answer: Answer): void => {
          settled = true;
          signal.removeEventListener("abort", abort);
          settle(answer);
        };
      const withdraw = begin({ resolve: settleWith(resolve), reject: settleWith(reject) });
      if (!settled) signal.addEventListener("abort", abort, { once: true });
    });
}
