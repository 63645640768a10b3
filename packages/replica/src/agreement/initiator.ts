import { equalValues, NicError, type NicNode } from "@nic/core";
import type { StatusExchange } from "../catch-up/status-exchange.js";
import type { ReplicaContext } from "../context.js";
import type { Voter } from "../voting/voter.js";
import type { Runs } from "./runs.js";

/** What the initiator works with. */
export interface InitiatorParts {
  readonly node: NicNode<unknown>;
  readonly runs: Runs;
  readonly voter: Voter;
  readonly statuses: StatusExchange;
}

/** This replica's tries at starting one subject's run. */
interface Initiations {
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

/** Initiates the open height and attempt for as long as a block is needed and no run has started (A1). */
export class Initiator {
  private initiations: Initiations | undefined;
  private readonly context: ReplicaContext;
  private readonly parts: InitiatorParts;

  constructor(context: ReplicaContext, parts: InitiatorParts) {
    this.context = context;
    this.parts = parts;
  }

  step(blockNeeded: boolean): void {
    const { node, runs } = this.parts;
    const { subject } = runs;
    if (this.initiations === undefined || !equalValues(this.initiations.subject, subject)) {
      // An initiation that still waits for the node's rate limit would use it up for nothing.
      this.initiations?.pending?.abort("superseded");
      this.initiations = { subject, pending: undefined, declinedSince: undefined, resting: false };
    }
    const { initiations } = this;
    if (initiations.pending !== undefined || initiations.resting) return;
    if (blockNeeded && runs.current === undefined && node.status().ready) void this.initiate(initiations);
    else initiations.declinedSince = undefined;
  }

  tick(): void {
    if (this.initiations !== undefined) this.initiations.resting = false;
  }

  private async initiate(initiations: Initiations): Promise<void> {
    const { node, runs, statuses } = this.parts;
    const startedAt = this.context.clock.now();
    // Judged now, since the members vote now. A faulty one can drag out the answer to a try that merely came too early.
    const isLastTry =
      initiations.declinedSince !== undefined && this.context.waited("declines", initiations.declinedSince);
    initiations.pending = new AbortController();
    // A peer that still waits for the last commits would decline.
    statuses.showCertificate();
    try {
      runs.decided(await node.initiate(initiations.subject, { merge: true, signal: initiations.pending.signal }));
      initiations.resting = true;
    } catch (error) {
      this.failed(initiations, error instanceof NicError ? error.code : undefined, { startedAt, isLastTry });
    }
    initiations.pending = undefined;
    this.context.wake();
  }

  /** Tries again, or gives up the attempt if its run is lost or has been declined for too long (T1). */
  private failed(initiations: Initiations, code: NicError["code"] | undefined, { startedAt, isLastTry }: Try): void {
    const { runs, voter } = this.parts;
    // The node has waited before it declined. Other failures can come at once, and again.
    initiations.resting = code !== "DECLINED";
    initiations.declinedSince = code === "DECLINED" ? (initiations.declinedSince ?? startedAt) : undefined;
    const declinedTooLong = code === "DECLINED" && isLastTry;
    if ((code === "UNDECIDED" || declinedTooLong) && runs.accepts(initiations.subject)) {
      voter.giveUpBelow(initiations.subject[1] + 1);
    }
  }
}
