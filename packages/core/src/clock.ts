/** A node's only source of time. Nodes need not agree on it. */
export interface Clock {
  /** Monotonic milliseconds from any origin. */
  now(): number;
  /** Calls `run` once, no sooner than `afterMs` from now. Returns a function that cancels the call. */
  schedule(afterMs: number, run: () => void): () => void;
}
