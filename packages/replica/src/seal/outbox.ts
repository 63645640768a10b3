import type { Statement, Vote } from "../block.js";
import type { Journal } from "../store/journal.js";
import type { Ballot, Ledger } from "../store/ledger.js";
import type { World } from "../world.js";
import type { Amnesia } from "./amnesia.js";
import type { Notary } from "./notary.js";
import type { Tally } from "./tally.js";
import { blankBallot } from "./voter.js";

/** What the outbox works with. */
export interface OutboxParts {
  readonly journal: Journal;
  readonly ledger: Ledger;
  readonly notary: Notary;
  readonly tally: Tally;
  readonly amnesia: Amnesia;
}

/** S2: writes the ballot, and only once that is durable signs its votes, sends them and counts them. */
export class Outbox {
  private durable: Ballot = blankBallot(0);
  private signed: Vote[] = [];
  private saving = false;
  private readonly world: World;
  private readonly parts: OutboxParts;

  constructor(world: World, parts: OutboxParts) {
    this.world = world;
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

  /** Starts on `ballot` if it holds news. A ballot that comes during a write is picked up by a later call. */
  save(ballot: Ballot): void {
    const isBlank = ballot.timeouts === 0 && ballot.prepared === null && ballot.lock === null;
    if (this.saving || (isBlank && !this.parts.amnesia.needsBallot) || ballot === this.durable) return;
    this.saving = true;
    this.parts.ledger.keepBallot(ballot);
    this.parts.journal.syncLog(() => this.release(ballot));
  }

  private release(ballot: Ballot): void {
    const { ledger, amnesia } = this.parts;
    const { height, prepared, lock } = ballot;
    const earlier = this.durable.height === height ? this.signed : [];
    const statements: Statement[] = [];
    if (prepared !== null) statements.push({ phase: "prepare", height, ...prepared });
    if (lock !== null) statements.push({ phase: "commit", height, attempt: lock.attempt, block: lock.block });

    this.saving = false;
    this.durable = ballot;
    // A rollback may have come to light during the write.
    this.signed = (amnesia.mayVote ? statements : [])
      // A slow write may also have deleted what the vote stood on. Its height is then final, and needs it no more.
      .filter(({ block }) => height >= ledger.open || ledger.stillBacks(height, block))
      .sort((a, b) => a.attempt - b.attempt)
      .map((its) => earlier.find((vote) => vote.phase === its.phase && vote.attempt === its.attempt) ?? this.cast(its));
    this.world.wake();
  }

  private cast(statement: Statement): Vote {
    const vote = this.parts.notary.sign(statement);
    this.world.broadcast({ type: "vote", ...vote });
    this.parts.tally.add(this.world.self, vote, this.parts.ledger.open);
    return vote;
  }
}
