import type { Runs } from "../agree/runs.js";
import type { Batches } from "../exchange/batches.js";
import type { Journal } from "../store/journal.js";
import type { Ledger } from "../store/ledger.js";
import type { Amnesia } from "./amnesia.js";
import type { Outbox } from "./outbox.js";
import type { Tally } from "./tally.js";
import type { Voter } from "./voter.js";

/** What sealing works with. */
export interface SealParts {
  readonly journal: Journal;
  readonly ledger: Ledger;
  readonly tally: Tally;
  readonly voter: Voter;
  readonly outbox: Outbox;
  readonly runs: Runs;
  readonly batches: Batches;
  readonly amnesia: Amnesia;
}

/** C3: n-f commits of any one attempt make the open height final. */
export function certify({ ledger, tally }: SealParts): void {
  for (;;) {
    const certificate = tally.proof("commit", ledger.open);
    if (certificate === undefined) return;
    ledger.advance(certificate);
  }
}

/** C1 and C2: casts whatever votes are due. Each needs its block's batches stored, so that a final block has holders. */
export function vote(parts: SealParts): void {
  if (parts.journal.full || !parts.amnesia.mayVote) return;
  fillBallot(parts);
  parts.outbox.save(parts.voter.ballot);
}

function fillBallot({ ledger, tally, voter, runs, batches }: SealParts): void {
  const height = ledger.open;
  const proposal = runs.current?.proposal;
  if (proposal && voter.mayPrepare(proposal) && batches.secure(height, proposal.block)) voter.prepare(proposal.block);
  const prepares = tally.proof("prepare", height);
  if (prepares && voter.mayCommit(prepares) && batches.secure(height, prepares.block)) voter.commit(prepares);
}
