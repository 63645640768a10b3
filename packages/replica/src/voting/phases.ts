import type { Runs } from "../agreement/runs.js";
import { type Block, isHandover } from "../block.js";
import type { BatchFetcher } from "../catch-up/batch-fetcher.js";
import type { FastPath } from "../fast-path/fast-path.js";
import type { Changes } from "../membership/changes.js";
import type { DiskLossRecovery } from "../recovery/disk-loss.js";
import type { Ledger } from "../storage/ledger.js";
import type { WriteBuffer } from "../storage/write-buffer.js";
import type { DurableVotes } from "./durable-votes.js";
import type { VoteCounter } from "./vote-counter.js";
import type { Voter } from "./voter.js";

/** What voting works with. */
export interface VotingParts {
  readonly buffer: WriteBuffer;
  readonly ledger: Ledger;
  readonly voteCounter: VoteCounter;
  readonly voter: Voter;
  readonly durableVotes: DurableVotes;
  readonly runs: Runs;
  readonly fast: FastPath;
  readonly batches: BatchFetcher;
  readonly diskLoss: DiskLossRecovery;
  readonly changes: Changes;
}

/** The open height is final on n-f commits of one attempt (C3), or on all n prepares of a proposer's (F4). */
export function certify({ ledger, voteCounter, fast }: VotingParts): void {
  for (;;) {
    const certificate = voteCounter.fastCertificate(ledger.open) ?? voteCounter.proof("commit", ledger.open);
    if (certificate === undefined) return;
    ledger.advance(certificate);
    fast.commitDelay.certified(certificate);
    if (isHandover(certificate.block)) return;
  }
}

/** Casts whatever votes are due (C1, C2). Each needs its block's batches stored, so that a final block has holders. */
export function vote(parts: VotingParts): void {
  if (parts.buffer.full || !parts.diskLoss.mayVote) return;
  fillBallot(parts);
  parts.durableVotes.save(parts.voter.ballot);
}

function fillBallot({ ledger, voteCounter, voter, runs, fast, batches, changes }: VotingParts): void {
  const height = ledger.open;
  const proposed = voter.mayPrepareFirst ? fast.proposals.completeBlock() : undefined;
  if (proposed !== undefined) voter.prepareFirst(proposed);
  const proposal = runs.current?.proposal;
  // Safety must not rest on the run's own check of a change (M3).
  const isAllowed = (block: Block): boolean => !isHandover(block) || changes.isJustified(block.change);
  if (proposal && voter.mayPrepare(proposal) && isAllowed(proposal.block) && batches.secure(height, proposal.block))
    voter.prepare(proposal.block);
  const prepares = voteCounter.proof("prepare", height);
  if (prepares === undefined || !voter.mayCommit(prepares) || fast.commitDelay.holdsBack(prepares)) return;
  if (batches.secure(height, prepares.block)) voter.commit(prepares);
}
