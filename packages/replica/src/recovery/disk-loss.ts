import { z } from "zod";
import { proposerAfter } from "../block.js";
import type { ReplicaContext } from "../context.js";
import { ReplicaError } from "../errors.js";
import type { Chain } from "../membership/chain.js";
import type { MessageOf } from "../messages.js";
import { Keys } from "../storage/keys.js";
import type { Ledger } from "../storage/ledger.js";
import { packValue } from "../storage/record.js";
import type { WriteBuffer } from "../storage/write-buffer.js";
import type { Signer } from "../voting/signer.js";
import type { Voter } from "../voting/voter.js";
import { HistoryQuery } from "./history-query.js";
import type { RollbackDetector } from "./rollback-detector.js";

/** What the recovery from a lost disk works with. */
export interface DiskLossParts {
  readonly buffer: WriteBuffer;
  readonly ledger: Ledger;
  readonly signer: Signer;
  readonly voter: Voter;
  readonly rollback: RollbackDetector;
  readonly chain: Chain;
}

/** Below `height` this member may have cast votes that it has forgotten. If `waived`, it votes there all the same. */
const barSchema = z.object({
  height: z.int().min(0),
  waived: z.boolean(),
  /** The epoch whose voters were asked, unless that was epoch 0. */
  epoch: z.int().min(1).exactOptional(),
});
type Bar = z.infer<typeof barSchema>;

/**
 * A replica whose disk is empty, a copy or rolled back neither votes nor answers reads until it is past all
 * that it forgot (S9, S10). Any replica asks the others before its first vote, since only they know of a rollback.
 */
export class DiskLossRecovery {
  /** Set from when a rollback is noticed until the replica has recovered. */
  warning: ReplicaError | null = null;
  /** Unknown until the others have answered. */
  private bar: Bar | undefined;
  /** Whether the disk shows that it is past the bar. */
  private record: "none" | "writing" | "durable";
  private query: HistoryQuery;
  /** Whether it asked the others in the epoch before, so that a handover needs no pause. */
  private hasAsked = false;
  private readonly voteAtOnce: boolean;
  private readonly context: ReplicaContext;
  private readonly parts: DiskLossParts;

  constructor(context: ReplicaContext, parts: DiskLossParts, voteAtOnce: boolean) {
    this.context = context;
    this.parts = parts;
    this.voteAtOnce = voteAtOnce;
    this.query = new HistoryQuery(context, parts);
    const stored = parts.buffer.getRecord(Keys.bar, barSchema);
    this.bar = stored && this.stillHolds(stored) ? stored : undefined;
    this.record = this.hasCaughtUp ? "durable" : "none";
  }

  /** Goes on from where the replica stood in an earlier epoch. */
  takeOverFrom(previous: DiskLossRecovery): void {
    this.hasAsked = previous.mayVote && previous.context.epoch.number + 1 === this.context.epoch.number;
    this.warning = previous.warning;
    if (!previous.recovered) this.record = "none";
  }

  get mayVote(): boolean {
    return (this.hasAsked || this.query.complete) && !this.isRolledBack && (this.bar?.waived === true || !this.forgot);
  }

  /** Whether it is past the bar, after a power cut too. Until then it counts among the f, with a waiver or without. */
  get recovered(): boolean {
    return this.record === "durable";
  }

  /** The highest height at which it may have cast a vote that it has forgotten, or 0. */
  get forgottenUpTo(): number {
    return Math.max(0, (this.bar?.height ?? 0) - 1);
  }

  /** Whether it waits for blocks that nobody else may want. */
  get needsBlock(): boolean {
    return this.bar !== undefined && this.forgot;
  }

  /** Whether to write even a blank ballot. It tells this disk from an empty one, and accounts for every earlier vote. */
  get needsBallot(): boolean {
    if (!this.context.isVoter) return false;
    return this.bar !== undefined && !this.forgot && (this.parts.ledger.ballot?.height ?? -1) < this.bar.height;
  }

  ask(peer: number): void {
    if (!this.mayVote) this.query.ask(peer);
  }

  answer(peer: number, { nonce }: MessageOf<"getPast">): void {
    this.context.send(peer, { type: "past", nonce, proof: this.parts.voter.highestProof, forgot: this.forgot });
  }

  receive(peer: number, answer: MessageOf<"past">): void {
    if (!this.mayVote) this.query.receive(peer, answer);
  }

  tick(): void {
    if (!this.mayVote) this.query.tick();
  }

  step(): void {
    if (this.isRolledBack) this.startOver();
    if (this.forgot && !this.bar?.waived && this.query.complete) this.judge();
    if (this.record !== "none" || !this.hasCaughtUp || this.needsBallot) return;
    const { bar } = this;
    this.record = "writing";
    this.parts.buffer.sync(() => {
      if (this.bar !== bar) return;
      [this.record, this.warning] = ["durable", null];
      this.context.wake();
    });
  }

  /**
   * The voters of one epoch can bound the forgotten votes only if that epoch had not ended when they answered. If they proved
   * the height of its handover, later epochs may have gone on without their knowledge, and must be asked too (M8).
   */
  private stillHolds({ height, epoch = 0 }: Bar): boolean {
    const [asked, next] = [this.parts.chain.epoch(epoch), this.parts.chain.epoch(epoch + 1)];
    const proven = height - (asked?.role === "voter" ? 2 : 1);
    return next === undefined || proven < next.base;
  }

  private get forgot(): boolean {
    return this.bar === undefined || this.parts.ledger.open < this.bar.height;
  }

  /** It may also have been one of the few that held the batches of a block below the bar. */
  private get hasCaughtUp(): boolean {
    return this.bar !== undefined && this.parts.ledger.applied + 1 >= this.bar.height;
  }

  /** Votes below the bar are known to be forgotten, so nobody can use one to stop this replica again. */
  private get isRolledBack(): boolean {
    return this.bar !== undefined && this.parts.rollback.forgottenAt >= Math.max(1, this.bar.height);
  }

  private startOver(): void {
    this.setBar(undefined);
    this.record = "none";
    this.hasAsked = false;
    this.query = new HistoryQuery(this.context, this.parts);
    this.warning = new ReplicaError(
      "ROLLED_BACK",
      `A peer holds this member's vote at height ${this.parts.rollback.forgottenAt}, and its disk does not. ` +
        "The disk was rolled back or has lost writes, or a second replica runs with this key. " +
        "This replica does not vote until it is past all that it may have forgotten.",
    );
  }

  private judge(): void {
    const { query, context } = this;
    const { ledger, voter, rollback } = this.parts;
    const proven = Math.max(voter.highestProof?.height ?? context.epoch.base, query.height);
    if (!context.isVoter) {
      // A learner has cast no vote in this epoch. It only has to see that the proven height is no handover (M4).
      const height = Math.max(proven, rollback.forgottenAt) + 1;
      if (this.bar === undefined && query.answered >= context.quorums.quorum) this.setBar({ height, waived: false });
      return;
    }
    // A lone voter has nobody to tell it what it forgot. A new bar would only have it start over, without end.
    if (context.peers.length === 0 && this.warning !== null) return;
    // It can have voted at the height after any that was final, and a lock may be that of a final block.
    // A proposer's block after that may be final too, with neither lock nor certificate at those who answered (F8).
    const mayHide = ledger.certified === proven && proposerAfter(ledger.tip) !== null;
    const height = this.bar?.height ?? Math.max(proven + (mayHide ? 3 : 2), rollback.forgottenAt + 1);
    const isNew = this.bar === undefined && proven === 0 && rollback.forgottenAt === 0;

    if (isNew || context.peers.length === 0) this.setBar({ height: 0, waived: false });
    else if (this.mayWaive) this.setBar({ height, waived: true });
    else if (this.bar === undefined && query.answered >= context.quorums.quorum) this.setBar({ height, waived: false });
  }

  /** Each waiver is for a cluster in which too few could vote ever to reach the bar. */
  private get mayWaive(): boolean {
    const { f, quorum, oneCorrect } = this.context.quorums;
    const { ledger, rollback } = this.parts;
    // Every member has answered, and every member's lock binds the cluster.
    if (f === 0) return true;
    if (this.voteAtOnce && this.query.remembering < quorum) return true;
    // The cluster has moved. An empty disk, or a copy that is proven old, has surely lost what a move would have kept.
    const mayBeWhole = ledger.ballot !== undefined && rollback.forgottenAt === 0;
    return mayBeWhole && this.query.forgetting >= oneCorrect;
  }

  /** It reaches the disk no later than the next vote. */
  private setBar(bar: Bar | undefined): void {
    const { number: epoch } = this.context.epoch;
    this.bar = bar && epoch > 0 ? { ...bar, epoch } : bar;
    this.parts.buffer.setInLog(Keys.bar, this.bar && packValue(this.bar));
    this.parts.buffer.syncLog(this.context.wake);
  }
}
