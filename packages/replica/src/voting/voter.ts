import { equalValues } from "@nic/core";
import type { Block, Proof, Proposal } from "../block.js";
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

  constructor(ledger: Ledger, signer: Signer) {
    this.ledger = ledger;
    this.signer = signer;
    this.latest = ledger.ballot ?? blankBallot(ledger.open);
    const { attempt, prepared, lock } = this.ballot;
    // T1: the run behind this vote is forgotten, and a second run could not be voted on.
    if (prepared?.attempt === attempt || lock?.attempt === attempt) this.giveUpBelow(attempt + 1);
  }

  /** The ballot at the open height. */
  get ballot(): Ballot {
    if (this.latest.height < this.ledger.open) this.latest = blankBallot(this.ledger.open);
    return this.latest;
  }

  /** The lock counts: its block may be acknowledged, with the certificate at only that one replica. */
  get highestProof(): Proof | null {
    return this.ballot.lock ?? this.ledger.tip;
  }

  /** Attempts only rise. */
  enter(attempt: number): void {
    this.giveUpBelow(attempt);
    if (attempt > this.ballot.attempt) this.latest = { ...this.ballot, attempt };
  }

  /** T1. It does not stop this replica from voting in the attempt that it is in. */
  giveUpBelow(timeouts: number): void {
    if (timeouts > this.ballot.timeouts) this.latest = { ...this.ballot, timeouts };
  }

  /** C1: whether to prepare what the current attempt's run decided. */
  mayPrepare({ block, lock: shown }: Proposal): boolean {
    const { height, attempt, prepared, lock } = this.ballot;
    if (prepared?.attempt === attempt) return false;
    if (lock === null || equalValues(lock.block, block)) return true;
    if (shown === null || shown.attempt < lock.attempt) return false;
    // The run checked this lock already. Safety must not rest on the run.
    return shown.height === height && equalValues(shown.block, block) && this.signer.checkProof(shown);
  }

  prepare(block: Block): void {
    this.latest = { ...this.ballot, prepared: { attempt: this.ballot.attempt, block } };
  }

  /** C2: whether to lock on n-f prepares and commit. Those of an attempt that this replica has left come too late. */
  mayCommit(prepares: Proof): boolean {
    const { attempt, lock } = this.ballot;
    return prepares.attempt === attempt && lock?.attempt !== attempt;
  }

  commit(prepares: Proof): void {
    this.latest = { ...this.ballot, lock: prepares };
  }
}
