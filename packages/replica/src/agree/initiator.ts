import { equalValues, NicError, type NicNode } from "@nic/core";
import type { Statuses } from "../exchange/statuses.js";
import type { Voter } from "../seal/voter.js";
import type { World } from "../world.js";
import type { Runs } from "./runs.js";

/** What the initiator works with. */
export interface InitiatorParts {
  readonly node: NicNode<unknown>;
  readonly runs: Runs;
  readonly voter: Voter;
  readonly statuses: Statuses;
}

/** This replica's tries at starting one subject's run. */
interface Effort {
  readonly subject: readonly [height: number, attempt: number];
  pending: AbortController | undefined;
  /** When the present series of declined initiations began. */
  declinedSince: number | undefined;
  /** Whether to wait for the next tick before trying again. */
  resting: boolean;
}

/** One initiation. */
interface Try {
  readonly startedAt: number;
  /** Whether the others have had time to reach its subject, so that to be declined once more ends the attempt. */
  readonly isLastTry: boolean;
}

/** A1: initiates the open height and attempt for as long as a block is needed and no run has started. */
export class Initiator {
  private effort: Effort | undefined;
  private readonly world: World;
  private readonly parts: InitiatorParts;

  constructor(world: World, parts: InitiatorParts) {
    this.world = world;
    this.parts = parts;
  }

  step(blockNeeded: boolean): void {
    const { node, runs } = this.parts;
    const { subject } = runs;
    if (this.effort === undefined || !equalValues(this.effort.subject, subject)) {
      // An initiation that still waits for the node's rate limit would use it up for nothing.
      this.effort?.pending?.abort("superseded");
      this.effort = { subject, pending: undefined, declinedSince: undefined, resting: false };
    }
    const { effort } = this;
    if (effort.pending !== undefined || effort.resting) return;
    if (blockNeeded && runs.current === undefined && node.status().ready) void this.initiate(effort);
    else effort.declinedSince = undefined;
  }

  tick(): void {
    if (this.effort !== undefined) this.effort.resting = false;
  }

  private async initiate(effort: Effort): Promise<void> {
    const { node, runs, statuses } = this.parts;
    const startedAt = this.world.clock.now();
    // Judged now, since the members vote now. A faulty one can drag out the answer to a try that merely came too early.
    const isLastTry = effort.declinedSince !== undefined && this.world.waited("declines", effort.declinedSince);
    effort.pending = new AbortController();
    // A peer that still waits for the last commits would decline.
    statuses.showCertificate();
    try {
      runs.decided(await node.initiate(effort.subject, { merge: true, signal: effort.pending.signal }));
      effort.resting = true;
    } catch (error) {
      this.failed(effort, error instanceof NicError ? error.code : undefined, { startedAt, isLastTry });
    }
    effort.pending = undefined;
    this.world.wake();
  }

  /** T1. */
  private failed(effort: Effort, code: NicError["code"] | undefined, { startedAt, isLastTry }: Try): void {
    const { runs, voter } = this.parts;
    // The node has waited before it declined. Other failures can come at once, and again.
    effort.resting = code !== "DECLINED";
    effort.declinedSince = code === "DECLINED" ? (effort.declinedSince ?? startedAt) : undefined;
    const declinedTooLong = code === "DECLINED" && isLastTry;
    if ((code === "UNDECIDED" || declinedTooLong) && runs.accepts(effort.subject)) {
      voter.giveUpBelow(effort.subject[1] + 1);
    }
  }
}
