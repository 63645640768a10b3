import { z } from "zod";
import { ReplicaError } from "../errors.js";
import type { MessageOf } from "../messages.js";
import type { Journal } from "../store/journal.js";
import { Keys } from "../store/keys.js";
import type { Ledger } from "../store/ledger.js";
import { packValue } from "../store/record.js";
import type { World } from "../world.js";
import { Inquiry } from "./inquiry.js";
import type { Notary } from "./notary.js";
import type { Voter } from "./voter.js";
import type { Witness } from "./witness.js";

/** What the recovery from a lost disk works with. */
export interface AmnesiaParts {
  readonly journal: Journal;
  readonly ledger: Ledger;
  readonly notary: Notary;
  readonly voter: Voter;
  readonly witness: Witness;
}

/** Below `height` this member may have cast votes that it has forgotten. If `waived`, it votes there all the same. */
const barSchema = z.object({ height: z.int().min(0), waived: z.boolean() });
type Bar = z.infer<typeof barSchema>;

/**
 * S9 and S10: a replica whose disk is empty, a copy or rolled back neither votes nor answers reads until it is past all
 * that it forgot. Any replica asks the others before its first vote, since only they can tell it of a rollback.
 */
export class Amnesia {
  /** Set from when a rollback is noticed until the replica has recovered. */
  warning: ReplicaError | null = null;
  /** Unknown until the others have answered. */
  private bar: Bar | undefined;
  /** Whether the disk shows that it is past the bar. */
  private record: "none" | "writing" | "durable";
  private inquiry: Inquiry;
  private readonly voteAtOnce: boolean;
  private readonly world: World;
  private readonly parts: AmnesiaParts;

  constructor(world: World, parts: AmnesiaParts, voteAtOnce: boolean) {
    this.world = world;
    this.parts = parts;
    this.voteAtOnce = voteAtOnce;
    this.inquiry = new Inquiry(world, parts);
    this.bar = parts.journal.getRecord(Keys.bar, barSchema);
    this.record = this.hasCaughtUp ? "durable" : "none";
  }

  get mayVote(): boolean {
    return this.inquiry.complete && !this.isRolledBack && (this.bar?.waived === true || !this.forgot);
  }

  /** Whether it is past the bar, after a power cut too. Until then it counts among the f, with a waiver or without. */
  get recovered(): boolean {
    return this.record === "durable";
  }

  /** Whether it waits for blocks that nobody else may want. */
  get needsBlock(): boolean {
    return this.bar !== undefined && this.forgot;
  }

  /** Whether to write even a blank ballot. It tells this disk from an empty one, and accounts for every earlier vote. */
  get needsBallot(): boolean {
    return this.bar !== undefined && !this.forgot && (this.parts.ledger.ballot?.height ?? -1) < this.bar.height;
  }

  ask(peer: number): void {
    if (!this.mayVote) this.inquiry.ask(peer);
  }

  answer(peer: number, { nonce }: MessageOf<"getPast">): void {
    this.world.send(peer, { type: "past", nonce, proof: this.parts.voter.highestProof, forgot: this.forgot });
  }

  receive(peer: number, answer: MessageOf<"past">): void {
    if (!this.mayVote) this.inquiry.receive(peer, answer);
  }

  tick(): void {
    if (!this.mayVote) this.inquiry.tick();
  }

  step(): void {
    if (this.isRolledBack) this.startOver();
    if (this.forgot && !this.bar?.waived && this.inquiry.complete) this.judge();
    if (this.record !== "none" || !this.hasCaughtUp || this.needsBallot) return;
    const { bar } = this;
    this.record = "writing";
    this.parts.journal.sync(() => {
      if (this.bar !== bar) return;
      [this.record, this.warning] = ["durable", null];
      this.world.wake();
    });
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
    return this.bar !== undefined && this.parts.witness.forgottenAt >= Math.max(1, this.bar.height);
  }

  private startOver(): void {
    this.setBar(undefined);
    this.record = "none";
    this.inquiry = new Inquiry(this.world, this.parts);
    this.warning = new ReplicaError(
      "ROLLED_BACK",
      `A peer holds this member's vote at height ${this.parts.witness.forgottenAt}, and its disk does not. ` +
        "The disk was rolled back or has lost writes, or a second replica runs with this key. " +
        "This replica does not vote until it is past all that it may have forgotten.",
    );
  }

  private judge(): void {
    const { inquiry, world } = this;
    const { voter, witness } = this.parts;
    const proven = Math.max(voter.highestProof?.height ?? 0, inquiry.height);
    // It can have voted at the height after any that was final, and a lock may be that of a final block.
    const height = this.bar?.height ?? Math.max(proven + 2, witness.forgottenAt + 1);
    const isNew = this.bar === undefined && proven === 0 && witness.forgottenAt === 0;

    if (isNew || world.peers.length === 0) this.setBar({ height: 0, waived: false });
    else if (this.mayWaive) this.setBar({ height, waived: true });
    else if (this.bar === undefined && inquiry.answered >= world.quorums.quorum) this.setBar({ height, waived: false });
  }

  /** Each waiver is for a cluster in which too few could vote ever to reach the bar. */
  private get mayWaive(): boolean {
    const { f, quorum, oneCorrect } = this.world.quorums;
    const { ledger, witness } = this.parts;
    // Every member has answered, and every member's lock binds the cluster.
    if (f === 0) return true;
    if (this.voteAtOnce && this.inquiry.remembering < quorum) return true;
    // The cluster has moved. An empty disk, or a copy that is proven old, has surely lost what a move would have kept.
    const mayBeWhole = ledger.ballot !== undefined && witness.forgottenAt === 0;
    return mayBeWhole && this.inquiry.forgetting >= oneCorrect;
  }

  /** It reaches the disk no later than the next vote. */
  private setBar(bar: Bar | undefined): void {
    this.bar = bar;
    this.parts.journal.setInLog(Keys.bar, bar && packValue(bar));
    this.parts.journal.syncLog(this.world.wake);
  }
}
