import { ExpiringTable } from "../time/expiry.js";
import type { Timeouts } from "../time/timing.js";
import type { Value } from "../value/value.js";

/** How a user's run stands: still running, lost to this node, or delivered. */
export type Outcome = "open" | "undecided" | { readonly initiator: string; readonly value: Value };

/** The merged runs that started here, each kept for `outcomeMs` from its start (G3). */
export class Merges {
  private readonly runs: ExpiringTable<{ outcome: Outcome }>;
  private readonly timeouts: Timeouts;

  constructor(timeouts: Timeouts) {
    this.timeouts = timeouts;
    this.runs = new ExpiringTable(timeouts.outcomeMs);
  }

  started(id: string, now: number): void {
    this.runs.set(id, { outcome: "open" }, now);
  }

  settled(id: string, outcome: Outcome, now: number): void {
    const run = this.runs.get(id, now);
    if (run !== undefined) run.outcome = outcome;
  }

  /** Whether a further gate for this run gets a zero. */
  refuses(id: string, now: number): boolean {
    return this.runs.get(id, now, this.timeouts.refuseMs) !== undefined;
  }

  /** Whether a gate that opens now follows this run, in place of starting another. */
  absorbs(id: string, now: number): boolean {
    return this.runs.get(id, now, this.timeouts.mergeMs) !== undefined;
  }

  outcomeOf(id: string, now: number): Outcome | undefined {
    return this.runs.get(id, now)?.outcome;
  }

  /** Drops entries that are too old or dated in the future (L4). */
  sweep(now: number): void {
    this.runs.sweep(now);
  }
}
