import { equalValues } from "@nic/core";
import { type Block, isProposed, type Proof, type Proposal, proposerAfter } from "../block.js";
import type { Ballot, Ledger } from "../storage/ledger.js";
import type { Signer } from "./signer.js";

/** The ballot of a height at which nothing has happened. */
export function blankBallot(height: number): Ballot {
  return { height, attempt: 0, timeouts: 0, prepared: null, lock: null };
}

/**
 * The rules that keep the log single under any timing (S1, S2). They only change the ballot: `DurableVotes` signs its votes
 * once it is on disk.
 */
export class Voter {
  private latest: Ballot;
  private readonly ledger: Ledger;
  private readonly signer: Signer;
  private readonly oneCorrect: number;

  constructor(ledger: Ledger, signer: Signer, oneCorrect: number) {
    this.oneCorrect = oneCorrect;
    this.ledger = ledger;
    this.signer = signer;
    this.latest = ledger.ballot ?? blankBallot(ledger.open);
    const { attempt, prepared, lock } = this.ballot;
    // The run behind this vote is forgotten, and a second run could not be voted on (T1).
    if (prepared?.attempt === attempt || lock?.attempt === attempt) this.giveUpBelow(attempt + 1);
  }

  /** The ballot at the open height. */
  get ballot(): Ballot {
    if (this.latest.height < this.ledger.open) this.latest = blankBallot(this.ledger.open);
    return this.latest;
  }

  /** The lock counts: its block may be acknowledged, with the certificate at only that one replica. */
  get highestProof(): Proof | null {
    return this.ballot.lock ?? this.ledger.epochTip;
  }

  /** Whether the open attempt is a proposer's, and so has no run (F1). */
  get inProposersAttempt(): boolean {
    return this.ballot.attempt === 0 && proposerAfter(this.ledger.tip) !== null;
  }

  /** Attempts only rise. */
  enter(attempt: number): void {
    this.giveUpBelow(attempt);
    if (attempt > this.ballot.attempt) this.latest = { ...this.ballot, attempt };
  }

  /** This replica goes on voting in the attempt that it is in, except that it prepares no proposer's block (T1, F5). */
  giveUpBelow(timeouts: number): void {
    if (timeouts > this.ballot.timeouts) this.latest = { ...this.ballot, timeouts };
  }

  /** Whether to prepare the proposer's block. Once it has given up it may report, and a report must stay true (F5). */
  get mayPrepareFirst(): boolean {
    const { timeouts, prepared } = this.ballot;
    return this.inProposersAttempt && timeouts === 0 && prepared === null;
  }

  prepareFirst(block: Block): void {
    this.latest = { ...this.ballot, prepared: { attempt: 0, block }, firstPrepared: block };
  }

  /** Whether to prepare what the current attempt's run decided (C1, F5). Safety must not rest on the run's own checks. */
  mayPrepare(proposal: Proposal): boolean {
    const { attempt, prepared, lock, firstPrepared } = this.ballot;
    const { block } = proposal;
    if (prepared?.attempt === attempt) return false;
    if (attempt === 0 && (this.inProposersAttempt || isProposed(block))) return false;
    if (lock !== null) return equalValues(lock.block, block) || this.showsLock(proposal, lock.attempt);
    // The proposer's block may be final by all n prepares, with no lock anywhere.
    if (firstPrepared === undefined || equalValues(firstPrepared, block)) return true;
    return this.showsLock(proposal, 0) || this.showsReportsAgainst(proposal, firstPrepared);
  }

  prepare(block: Block): void {
    this.latest = { ...this.ballot, prepared: { attempt: this.ballot.attempt, block } };
  }

  /** Whether to lock on n-f prepares and commit (C2). Those of an attempt that this replica has left come too late. */
  mayCommit(prepares: Proof): boolean {
    const { attempt, lock } = this.ballot;
    return prepares.attempt === attempt && lock?.attempt !== attempt;
  }

  commit(prepares: Proof): void {
    this.latest = { ...this.ballot, lock: prepares };
  }

  /** Whether `proposal` has a lock for its block, from the attempt `from` or a later one. */
  private showsLock({ block, lock: shown }: Proposal, from: number): boolean {
    if (shown === null || shown.attempt < from) return false;
    return shown.height === this.ballot.height && equalValues(shown.block, block) && this.signer.checkProof(shown);
  }

  /** Whether f+1 members, and so a correct one, report that they did not prepare `block`. */
  private showsReportsAgainst({ reports = [] }: Proposal, block: Block): boolean {
    const against = reports.filter(
      (report, member) =>
        report !== null &&
        !equalValues(report.block, block) &&
        this.signer.checkReport(member, this.ballot.height, report),
    );
    return against.length >= this.oneCorrect;
  }
}
