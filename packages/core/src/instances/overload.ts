import type { NodeContext } from "../context.js";
import { Alarm } from "../time/alarm.js";
import { expiresAt } from "../time/expiry.js";

/**
 * The rate limit bounds how many instances an initiator can open, so more of them prove that memory is corrupt. The
 * node then stops sending for its runs, which would only spread the damage, and clears them (L3).
 */
export class Overload {
  /** The context that the runs get: their messages go nowhere while the node is silent. */
  readonly context: NodeContext;
  /** Open instances by initiator. */
  private readonly open: Uint32Array;
  private silentSince: number | undefined;
  private readonly alarm: Alarm;

  constructor(context: NodeContext, clear: () => void) {
    this.open = new Uint32Array(context.quorums.n);
    this.context = {
      ...context,
      send: (to, message) => {
        if (this.silentSince === undefined) context.send(to, message);
      },
      broadcast: (message) => {
        if (this.silentSince === undefined) context.broadcast(message);
      },
    };
    this.alarm = new Alarm(context.clock, (now) => {
      if (this.silentSince === undefined) return;
      const dueAt = expiresAt(this.silentSince, context.timeouts.quietMs, now);
      if (dueAt > now) return this.alarm.ringBy(dueAt);
      clear();
      this.open.fill(0);
      this.silentSince = undefined;
    });
  }

  /** Counts one more instance, unless that is one too many or the node is silent. */
  admit(initiator: number, now: number): boolean {
    const open = this.open[initiator] ?? Number.POSITIVE_INFINITY;
    if (open >= this.context.limits.openInstances) this.fallSilent(now);
    if (this.silentSince !== undefined) return false;
    this.open[initiator] = open + 1;
    return true;
  }

  release(initiator: number): void {
    this.open[initiator] = Math.max((this.open[initiator] ?? 0) - 1, 0);
  }

  /** Counts afresh, from each open instance's initiator and the number of open runs (L4). */
  sweep(initiators: readonly number[], runs: number, now: number): void {
    const limit = this.context.limits.openInstances;
    this.open.fill(0);
    for (const initiator of initiators) this.open[initiator] = (this.open[initiator] ?? 0) + 1;
    // An instance has one run at a time.
    if (this.open.some((count) => count > limit) || runs > this.open.length * limit) this.fallSilent(now);
    this.alarm.ringNow();
  }

  private fallSilent(now: number): void {
    this.silentSince ??= now;
    this.alarm.ringBy(expiresAt(this.silentSince, this.context.timeouts.quietMs, now));
  }
}
