import type { BatchFetcher } from "../catch-up/batch-fetcher.js";
import type { Runs } from "../proposal/runs.js";
import type { DiskLossRecovery } from "../recovery/disk-loss.js";
import type { Ledger } from "../storage/ledger.js";
import type { WriteBuffer } from "../storage/write-buffer.js";
import type { DurableVotes } from "./durable-votes.js";
import type { VoteCounter } from "./vote-counter.js";
import type { Voter } from "./voter.js";

/** What sealing works with. */
export interface VotingParts {
  readonly buffer: WriteBuffer;
  readonly ledger: Ledger;
  readonly voteCounter: VoteCounter;
  readonly voter: Voter;
  readonly durableVotes: DurableVotes;
  readonly runs: Runs;
  readonly batches: BatchFetcher;
  readonly diskLoss: DiskLossRecovery;
}

/** C3: n-f commits of any one attempt make the open height final. */
export function certify({ ledger, voteCounter }: VotingParts): void {
  for (;;) {
    const certificate = voteCounter.proof("commit", ledger.open);
    if (certificate === undefined) return;
    ledger.advance(certificate);
  }
}

/** C1 and C2: casts whatever votes are due. Each needs its block's batches stored, so that a final block has holders. */
export function vote(parts: VotingParts): void {
  if (parts.buffer.full || !parts.diskLoss.mayVote) return;
  fillBallot(parts);
  parts.durableVotes.save(parts.voter.ballot);
}

function fillBallot({ ledger, voteCounter, voter, runs, batches }: VotingParts): void {
  const height = ledger.open;
  const proposal = runs.current?.proposal;
  if (proposal && voter.mayPrepare(proposal) && batches.secure(height, proposal.block)) voter.prepare(proposal.block);
  const prepares = voteCounter.proof("prepare", height);
  if (prepares && voter.mayCommit(prepares) && batches.secure(height, prepares.block)) voter.commit(prepares);
}
