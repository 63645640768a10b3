import type { NicNode } from "@nic/core";
import type { ReplacementReason } from "../api.js";
import { isProposed, type Proof, proposerAfter } from "../block.js";
import type { Peers } from "../catch-up/peers.js";
import type { ReplicaContext } from "../context.js";
import type { Changes } from "../membership/changes.js";
import type { DiskLossRecovery } from "../recovery/disk-loss.js";
import type { Ledger } from "../storage/ledger.js";
import type { Voter } from "../voting/voter.js";
import type { BatchPool, SignedBatch } from "./batch-pool.js";
import type { Proposals } from "./proposals.js";
import type { ProposerTimeout } from "./timeout.js";

/** What the monitor works with. */
export interface MonitorParts {
  readonly node: NicNode<unknown>;
  readonly ledger: Ledger;
  readonly voter: Voter;
  readonly peers: Peers;
  readonly changes: Changes;
  readonly diskLoss: DiskLossRecovery;
  readonly fast: { readonly pool: BatchPool; readonly proposals: Proposals; readonly timeout: ProposerTimeout };
}

/** Waits are counted in timers of a quarter of the timeout, so a pause of this process is not held against anybody. */
const STEPS = 4;
/** The first timer may have been running when the batch came, so the second is the first to show that it is late. */
const ANNOUNCE_STEP = 2;

interface Wait {
  steps: number;
  announcedAt: number;
}

/** Decides when to give up on the proposer's attempt, so that a run takes its place (F9). */
export class ProposerMonitor {
  /** Why this replica last gave up on a proposer by itself. */
  gaveUp: { readonly height: number; readonly reason: ReplacementReason } | undefined;
  /** A waiting batch stays the same until its author is served, whatever else that signs. So this times authors. */
  private readonly waits = new WeakMap<SignedBatch, Wait>();
  /** For how many steps this replica has wanted the open height final, with no batch waiting. */
  private idle = { height: 0, steps: 0 };
  /** The last height at which it entered a later attempt. */
  private leftAt = 0;
  private busy = false;
  private timing = false;
  private readonly context: ReplicaContext;
  private readonly parts: MonitorParts;

  constructor(context: ReplicaContext, parts: MonitorParts) {
    this.context = context;
    this.parts = parts;
  }

  /** Whether this replica waits for a block that no batch asks for, so that nobody else times the proposer. */
  get needsBatch(): boolean {
    return this.idle.height === this.parts.ledger.open && this.idle.steps > 1;
  }

  step(busy: boolean): void {
    const { ledger, voter, diskLoss } = this.parts;
    const { height, attempt, timeouts } = voter.ballot;
    if (attempt > 0) this.leftAt = height;
    const { tip } = ledger;
    const proposer = proposerAfter(tip);
    this.busy = busy && proposer !== null;
    if (tip === null || proposer === null) return;
    if (busy && !this.timing) this.startTimer();
    if (timeouts > 0 || !diskLoss.mayVote) return;

    // Only a run can make a handover.
    const reason = this.parts.changes.due === undefined ? this.faultOf(proposer, tip) : "others";
    if (reason === undefined) return;
    this.gaveUp = { height, reason };
    voter.giveUpBelow(1);
  }

  private faultOf(proposer: number, tip: Proof): ReplacementReason | undefined {
    const { pool, proposals } = this.parts.fast;
    if (!this.context.fastPath) return "disabled";
    // A run must finish a block that may be final, and that block names the same proposer again.
    if (isProposed(tip.block) && (tip.attempt > 0 || this.leftAt === tip.height)) return "unfinished";
    if (proposals.isInvalid) return "invalid";
    if (!this.busy) return undefined;
    if (!this.isReachable(proposer)) return "unreachable";
    return pool.waiting.some((each) => each && (this.waits.get(each)?.steps ?? 0) >= ANNOUNCE_STEP + STEPS)
      ? "overdue"
      : undefined;
  }

  private isReachable(member: number): boolean {
    const { peers, node } = this.parts;
    if (member === this.context.self || peers.reachable.includes(member)) return true;
    peers.observe(node);
    return peers.reachable.includes(member);
  }

  private startTimer(): void {
    this.timing = true;
    this.context.after(this.parts.fast.timeout.proposerMs / STEPS, () => {
      this.timing = false;
      if (this.busy) this.count();
    });
  }

  private count(): void {
    const { ledger, fast } = this.parts;
    const isStillIdle = this.idle.height === ledger.open && !fast.pool.hasWaiting;
    this.idle = { height: ledger.open, steps: isStillIdle ? this.idle.steps + 1 : 0 };

    for (const signed of fast.pool.waiting) {
      if (signed === undefined) continue;
      const wait = this.waits.get(signed) ?? { steps: 0, announcedAt: Number.NEGATIVE_INFINITY };
      this.waits.set(signed, wait);
      // The author may have kept it from the proposer, which gets the whole timeout from now on.
      if (++wait.steps < ANNOUNCE_STEP || !this.context.waited("resend", wait.announcedAt)) continue;
      wait.announcedAt = this.context.clock.now();
      this.context.broadcast({ type: "overdue", author: signed.author });
    }
  }
}
