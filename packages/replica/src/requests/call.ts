import { ReplicaError } from "../errors.js";

/** A caller who waits. Only the first answer counts. */
export interface Call<T> {
  resolve(value: T): void;
  reject(error: unknown): void;
}

/** A promise that `signal` can reject. `begin` returns a function that withdraws the call. */
export function abortable<T>(signal: AbortSignal | undefined, begin: (call: Call<T>) => () => void): Promise<T> {
  return new Promise<T>((resolve, reject) => {
    if (signal === undefined) {
      begin({ resolve, reject });
      return;
    }
    if (!(signal instanceof AbortSignal)) {
      throw new ReplicaError("INVALID_CONFIG", 'Option "signal" must be an AbortSignal.');
    }
    signal.throwIfAborted();
    const abort = (): void => {
      withdraw();
      reject(signal.reason);
    };
    const unlistened =
      <Argument>(settle: (argument: Argument) => void) =>
      (argument: Argument): void => {
        signal.removeEventListener("abort", abort);
        settle(argument);
      };
    const withdraw = begin({ resolve: unlistened<T>(resolve), reject: unlistened(reject) });
    signal.addEventListener("abort", abort, { once: true });
  });
}
