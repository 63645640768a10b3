import { equalValues } from "@nic/core";
import type { Proof, Statement, Vote } from "../block.js";
import type { ReplicaContext } from "../context.js";
import type { Ballot, Ledger } from "../storage/ledger.js";
import type { Signer } from "../voting/signer.js";
import type { Voter } from "../voting/voter.js";

/** What the detector works with. */
export interface RollbackParts {
  readonly ledger: Ledger;
  readonly signer: Signer;
  readonly voter: Voter;
}

/**
 * Shows each peer its latest vote, and checks the votes that this replica is shown against its ballot. A vote is
 * signed only once it is on disk, so one that the ballot does not account for proves that the disk has gone back (S10).
 */
export class RollbackDetector {
  /** The highest height at which this replica is proven to have forgotten a vote, or 0. */
  forgottenAt: number;
  /** Unchecked: each came over its member's own link, and goes back only there. */
  private readonly latest = new Map<number, Vote>();
  private readonly context: ReplicaContext;
  private readonly parts: RollbackParts;

  constructor(context: ReplicaContext, parts: RollbackParts) {
    this.context = context;
    this.parts = parts;
    this.forgottenAt = forgottenHandover(context, parts.ledger.ballot);
  }

  heard(peer: number, vote: Vote): void {
    const earlier = this.latest.get(peer);
    if (earlier === undefined || isAfter(vote, earlier)) this.latest.set(peer, vote);
  }

  tell(peer: number): void {
    // These two outlast a restart.
    for (const proof of [this.parts.ledger.epochTip, this.parts.voter.ballot.lock]) {
      const vote = voteIn(proof, peer);
      if (vote !== undefined) this.heard(peer, vote);
    }
    const vote = this.latest.get(peer);
    if (vote !== undefined) this.context.send(peer, { ...vote, type: "yourVote" });
  }

  /** Takes what a peer says is a vote of this replica. */
  examine(vote: Vote): void {
    const { ledger, signer } = this.parts;
    if (vote.height <= this.forgottenAt || accountsFor(ledger.ballot, vote)) return;
    if (signer.checkVote(this.context.self, vote)) this.forgottenAt = vote.height;
  }

  /** The same for this replica's signature in a proof. The rest of it need not be true. */
  examineProof(proof: Proof | null): void {
    const vote = voteIn(proof, this.context.self);
    if (vote !== undefined) this.examine(vote);
  }
}

/**
 * The height of the last handover with a vote of this replica that `ballot` lacks, or 0. The chain has been verified. A
 * founder that was alone has nobody else to tell it that its disk is not the one that it voted with.
 */
function forgottenHandover({ epoch, epochAt }: ReplicaContext, ballot: Ballot | undefined): number {
  for (let { handover } = epoch; handover !== null && handover.height >= (ballot?.height ?? 0); ) {
    const ended = epochAt(handover.height);
    const vote = voteIn(handover, ended.self);
    if (vote !== undefined && !accountsFor(ballot, vote)) return vote.height;
    handover = ended.handover;
  }
  return 0;
}

function voteIn(proof: Proof | null, member: number): Vote | undefined {
  const signature = proof?.signatures[member];
  if (!proof || !signature) return undefined;
  const { phase, height, attempt, block } = proof;
  return { phase, height, attempt, block, signature };
}

function isAfter(a: Statement, b: Statement): boolean {
  if (a.height !== b.height) return a.height > b.height;
  return a.attempt !== b.attempt ? a.attempt > b.attempt : a.phase === "commit" && b.phase === "prepare";
}

/** Whether `ballot` holds this vote, or a later one that took its place. */
function accountsFor(ballot: Ballot | undefined, { phase, height, attempt, block }: Statement): boolean {
  if (ballot === undefined) return false;
  if (ballot.height !== height) return ballot.height > height;
  const own = phase === "prepare" ? ballot.prepared : ballot.lock;
  return own !== null && (own.attempt > attempt || (own.attempt === attempt && equalValues(own.block, block)));
}
