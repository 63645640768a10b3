import { proposerAfter, type Report, type Statement, type Vote } from "../block.js";
import type { ReplicaContext } from "../context.js";
import type { DiskLossRecovery } from "../recovery/disk-loss.js";
import type { Ballot, Ledger } from "../storage/ledger.js";
import type { WriteBuffer } from "../storage/write-buffer.js";
import type { Signer } from "./signer.js";
import type { VoteCounter } from "./vote-counter.js";
import { blankBallot } from "./voter.js";

/** What the durable votes work with. */
export interface DurableVotesParts {
  readonly buffer: WriteBuffer;
  readonly ledger: Ledger;
  readonly signer: Signer;
  readonly voteCounter: VoteCounter;
  readonly diskLoss: DiskLossRecovery;
}

/** Writes the ballot, and only once that is durable signs its votes, sends them and counts them (S2). */
export class DurableVotes {
  private durable: Ballot = blankBallot(0);
  private signed: Vote[] = [];
  private saving = false;
  private readonly context: ReplicaContext;
  private readonly parts: DurableVotesParts;

  constructor(context: ReplicaContext, parts: DurableVotesParts) {
    this.context = context;
    this.parts = parts;
  }

  /** The timeouts at the open height that a crash cannot take back. */
  get timeouts(): number {
    return this.durable.height === this.parts.ledger.open ? this.durable.timeouts : 0;
  }

  /** This replica's latest prepare and commit at the open height. */
  get votes(): readonly Vote[] {
    return this.durable.height === this.parts.ledger.open ? this.signed : [];
  }

  /** What this replica prepared in the proposer's attempt, once its disk shows that it has given that up (F5). */
  report(): Report | undefined {
    const { ledger, signer, diskLoss } = this.parts;
    if (this.timeouts === 0 || proposerAfter(ledger.tip) === null || !diskLoss.mayVote) return undefined;
    return signer.signReport(this.durable.height, this.durable.firstPrepared ?? null);
  }

  /** Starts on `ballot` if it holds news. A ballot that comes during a write is picked up by a later call. */
  save(ballot: Ballot): void {
    const isBlank = ballot.timeouts === 0 && ballot.prepared === null && ballot.lock === null;
    if (this.saving || (isBlank && !this.parts.diskLoss.needsBallot) || ballot === this.durable) return;
    this.saving = true;
    this.parts.ledger.keepBallot(ballot);
    this.parts.buffer.syncLog(() => this.release(ballot));
  }

  private release(ballot: Ballot): void {
    const { ledger, diskLoss } = this.parts;
    // The next epoch's ballot may have taken this one's place in the same write.
    if (this.context.epochAt(ledger.open) !== this.context.epoch) return;
    const { height, prepared, lock } = ballot;
    const earlier = this.durable.height === height ? this.signed : [];
    const statements: Statement[] = [];
    if (prepared !== null) statements.push({ phase: "prepare", height, ...prepared });
    if (lock !== null) statements.push({ phase: "commit", height, attempt: lock.attempt, block: lock.block });

    this.saving = false;
    this.durable = ballot;
    // A rollback may have come to light during the write.
    this.signed = (diskLoss.mayVote ? statements : [])
      // A slow write may also have deleted what the vote stood on. Its height is then final, and needs it no more.
      .filter(({ block }) => height >= ledger.open || ledger.stillBacks(height, block))
      .sort((a, b) => a.attempt - b.attempt)
      .map((its) => earlier.find((vote) => vote.phase === its.phase && vote.attempt === its.attempt) ?? this.cast(its));
    this.context.wake();
  }

  private cast(statement: Statement): Vote {
    const vote = this.parts.signer.sign(statement);
    this.context.broadcast({ type: "vote", ...vote });
    this.parts.voteCounter.add(this.context.self, vote, this.parts.ledger.open);
    return vote;
  }
}
