import type { ReplicaContext } from "./context.js";
import { BLOCKS_PER_EARLY_VOTE } from "./limits.js";
import type { Ledger } from "./storage/ledger.js";
import type { WriteBuffer } from "./storage/write-buffer.js";
import type { Voter } from "./voting/voter.js";

/** What the backlog is judged by. */
export interface BacklogParts {
  readonly buffer: WriteBuffer;
  readonly ledger: Ledger;
  readonly voter: Voter;
  /** Whether a final block is all here, and waits for its next slice. */
  readonly applying: boolean;
  readonly catchingUp: boolean;
}

/** What follows when final blocks come faster than this replica's machine or disk takes them. */
export class Backlog {
  /** The height of this replica's latest prepare, and how many blocks it has applied since. */
  private preparedAt = 0;
  private appliedSince = 0;
  /** Set while the state or the disk is far behind. `fromLoad` is false if that began with blocks that were missing. */
  private lag: { readonly since: number; readonly fromLoad: boolean } | undefined;
  private readonly context: ReplicaContext;
  private readonly parts: BacklogParts;

  constructor(context: ReplicaContext, parts: BacklogParts) {
    this.context = context;
    this.parts = parts;
  }

  /**
   * Whether votes at the open height must wait, so that blocks do not become final faster than n-f members apply them.
   * A replica that lacks blocks or fetches the state is not applying, and so votes. One with a long backlog may be
   * needed for a quorum, so it votes at one height for every few blocks that it applies, and still gains.
   */
  get holdsVotes(): boolean {
    const { applying, ledger } = this.parts;
    return applying && this.preparedAt !== ledger.open && this.appliedSince < BLOCKS_PER_EARLY_VOTE;
  }

  /** Whether the replica is too far behind to be ready. Heavy blocks put it there for moments, which do not count. */
  get isTooLong(): boolean {
    const { lag } = this;
    const { buffer, catchingUp } = this.parts;
    // The others have gone on, and no write has ended that would let this replica follow.
    if (buffer.full && catchingUp && buffer.stalledMs >= this.context.maxDelayMs) return true;
    return lag !== undefined && (!lag.fromLoad || this.context.waited("progress", lag.since));
  }

  applied(): void {
    this.appliedSince++;
  }

  /** Takes note of a new prepare, and of the start or end of a lag. */
  observe(): void {
    const { buffer, voter, applying, catchingUp } = this.parts;
    const { height, prepared } = voter.ballot;
    if (prepared !== null && height !== this.preparedAt) [this.preparedAt, this.appliedSince] = [height, 0];
    if (!catchingUp && !buffer.full) this.lag = undefined;
    else this.lag ??= { since: this.context.clock.now(), fromLoad: applying || buffer.full };
  }
}
