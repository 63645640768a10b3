import type { Timing } from "@nic/core";
import { Waits } from "../limits.js";

/** A command that fits in its replica's next batch is in one of so many blocks (S6). */
const BLOCKS_PER_CALL = 3;

/** Whether the open height has a run under way, has had one that failed, or neither. */
export type Progress = "running" | "failed" | "none";

/**
 * When calls give up. A `deadlineMs` is kept as it is given. The default does not count the time in which a run is under
 * way, because one faulty member can make a run outlast it. So a call fails soon where nothing happens or runs fail, and
 * otherwise only after as long as its blocks can take while timing holds.
 */
export class Deadline {
  /** The latest ticks at which no run was under way, oldest first. */
  private readonly idleTicks: number[] = [];
  private readonly fixedMs: number | undefined;
  private readonly usualMs: number;
  private readonly longestMs: number;

  constructor(fixedMs: number | undefined, { maxDelayMs, decisionMs }: Timing) {
    this.fixedMs = fixedMs;
    this.usualMs = Waits.deadline * maxDelayMs;
    this.longestMs = BLOCKS_PER_CALL * (decisionMs + Waits.progress * maxDelayMs);
  }

  /** Call it once per d. It returns the latest time at which a call that must now fail can have begun. */
  tick(now: number, progress: Progress): number {
    if (this.fixedMs !== undefined) return now - this.fixedMs;
    if (progress !== "running") this.idleTicks.push(now);
    const idleFrom = this.idleTicks.length > Waits.deadline ? this.idleTicks.shift() : undefined;
    if (progress === "failed") return now - this.usualMs;
    return Math.max(now - this.longestMs, idleFrom ?? Number.NEGATIVE_INFINITY);
  }
}
