import type { Clock } from "@nic/core";
import { type AppliedBlock, type Replica, ReplicaError, type StateView } from "@nic/replica";
import type { Applied } from "../api/outcomes.js";
import { agreedThrough, type ExpiryTables, nextExpiry, readVotes, voteOf } from "../state-machine/expiry.js";
import { readHead } from "../state-machine/records.js";
import type { CurrentEpoch } from "./current-epoch.js";
import type { QuorumClock } from "./quorum-clock.js";
import { RevisionTimes } from "./revision-times.js";

/** The least time between two passes, so that keys which expire close together share a command. */
const PACE_MS = 50;
const RETRY_MS = 500;
/** The most classes that one pass finds or looks at, and the most votes that are under way. */
const SLICE = 128;

/** After an outage, a holder has its whole time to live to get a renewal in, but no more than this. */
const MAX_GRACE_MS = 10_000;

/** What tells keys from leases. */
export interface Expiring {
  /** The command that votes on them. */
  readonly op: "expire" | "expire-leases";
  readonly tables: ExpiryTables;
  /** The field of the head that has the latest position. */
  readonly position: "revision" | "leaseStamp";
  /** The field of a result that has the classes to look at. */
  readonly classes: "expiring" | "expiringLeases";
}

/**
 * Tells the log which keys, or which leases, have had their time on this replica's `QuorumClock`. It counts from when it
 * applied the put or the renewal, or from its own start if that is later. It holds a time for each class of time to
 * live, and nothing for a key. A vote cannot be taken back, and faulty members may supply the rest of the f+1, so it
 * covers only what was due at a confirmed reading.
 */
export class Countdown {
  private timeline = new RevisionTimes();
  /** When each class next needs a look. */
  private readonly due = new Map<number, number>();
  /** The classes that wait for a reading to be confirmed. */
  private readonly unconfirmed = new Set<number>();
  private readonly voting = new Set<number>();
  /** While the index is being searched for its classes: the one to go on from. */
  private searchFrom: number | undefined;
  private timer: { readonly at: number; readonly cancel: () => void } | undefined;
  private closed = false;

  constructor(
    private readonly replica: Replica<Applied>,
    private readonly clock: Clock,
    private readonly time: QuorumClock,
    private readonly kind: Expiring,
    private readonly epoch: () => CurrentEpoch,
  ) {}

  get isTiming(): boolean {
    return this.searchFrom !== undefined || this.due.size + this.unconfirmed.size + this.voting.size > 0;
  }

  /** Forgets all that it has counted, and starts from what the state holds. */
  restart(): void {
    this.timeline = new RevisionTimes();
    this.due.clear();
    this.search();
  }

  applied({ commands }: AppliedBlock<Applied>): void {
    const now = this.time.now();
    let any = false;
    for (const { result } of commands) {
      if (result.verdict.kind === "written" && result.verdict.outcomes[0]?.kind === "restore") {
        // A backup's keys have old revisions, and nobody counts for them until all are in.
        if (result.verdict.outcomes[0].phase === "done") this.search();
        continue;
      }
      for (const ttl of result[this.kind.classes] ?? []) {
        any = true;
        this.lookAt(ttl, result.verdict.kind === "counted" ? now : now + ttl * 1000);
      }
    }
    if (any) this.withState((state) => this.timeline.add(readHead(state)[this.kind.position], now));
  }

  confirmed(): void {
    for (const ttl of this.unconfirmed) this.lookAt(ttl, this.time.now());
    this.unconfirmed.clear();
  }

  /** The reading at which this replica would vote to end what has this class and position. */
  endOf(ttl: number, position: number): number {
    const plainEnd = (this.timeline.timeOf(position) ?? this.time.now()) + ttl * 1000;
    return Math.max(plainEnd, Math.min(plainEnd, this.time.resumedAt) + graceOf(ttl));
  }

  /** Looks at every class again. */
  search(): void {
    this.searchFrom = 1;
    this.passAt(this.time.now());
  }

  close(): void {
    this.closed = true;
    this.timer?.cancel();
  }

  private lookAt(ttl: number, at: number): void {
    this.due.set(ttl, Math.min(at, this.due.get(ttl) ?? at));
    this.passAt(at);
  }

  private passAt(at: number): void {
    this.time.watch();
    if (this.closed || (this.timer && this.timer.at <= at)) return;
    this.timer?.cancel();
    const cancel = this.clock.schedule(Math.max(0, at - this.time.now()), () => {
      this.timer = undefined;
      this.withState((state) => this.pass(state));
    });
    this.timer = { at, cancel };
  }

  private withState(use: (state: StateView) => void): void {
    try {
      this.replica.readLocal(use);
    } catch (error) {
      if (!(error instanceof ReplicaError)) throw error;
      if (error.code === "UNAVAILABLE") this.passAt(this.time.now() + RETRY_MS);
    }
  }

  private pass(state: StateView): void {
    const now = this.time.now();
    const head = readHead(state);
    if (head.restoring) return;
    this.timeline.add(head[this.kind.position], now);
    if (this.epoch().role !== "voter") {
      this.due.clear();
      this.searchFrom = undefined;
      return;
    }

    for (let i = 0; i < SLICE && this.searchFrom !== undefined; i++) {
      const ttl: number | undefined = nextExpiry(state, this.searchFrom, 0, this.kind.tables)?.ttl;
      if (ttl !== undefined) this.due.set(ttl, now);
      this.searchFrom = ttl === undefined ? undefined : ttl + 1;
    }

    const ripe: number[] = [];
    for (const [ttl, at] of this.due) {
      if (ripe.length + this.voting.size >= SLICE) break;
      if (at <= now && !this.voting.has(ttl)) ripe.push(ttl);
    }
    for (const ttl of ripe) this.examine(state, ttl, now);

    let next = this.searchFrom === undefined ? Number.POSITIVE_INFINITY : now;
    for (const at of this.due.values()) next = Math.min(next, at);
    if (Number.isFinite(next)) this.passAt(Math.max(next, now + PACE_MS));
  }

  private examine(state: StateView, ttl: number, now: number): void {
    const { tables } = this.kind;
    const firstAfter = (position: number): number => {
      const found = nextExpiry(state, ttl, position + 1, tables);
      return found?.ttl === ttl ? found.position : Number.POSITIVE_INFINITY;
    };
    const { number, self, oneCorrect } = this.epoch();
    const votes = readVotes(state, ttl, tables, number);
    const through = this.endedThrough(ttl, this.time.confirmed);
    const unvoted = firstAfter(voteOf(votes, self));
    this.due.delete(ttl);

    // One block deletes only so many keys, and it takes another vote to go on.
    if (unvoted <= through || firstAfter(0) <= agreedThrough(votes, oneCorrect)) void this.vote(ttl, through);
    else if (unvoted <= this.endedThrough(ttl, now)) {
      this.unconfirmed.add(ttl);
      this.time.confirm();
    } else if (Number.isFinite(unvoted)) this.due.set(ttl, this.endOf(ttl, unvoted));
  }

  /** The last position whose `endOf` is not after `at`. However many outages there are, they add one grace in all. */
  private endedThrough(ttl: number, at: number): number {
    const isInGrace = at < this.time.resumedAt + graceOf(ttl);
    return this.timeline.agedThrough(ttl * 1000 + (isInGrace ? graceOf(ttl) : 0), at);
  }

  private async vote(ttl: number, through: number): Promise<void> {
    this.voting.add(ttl);
    // The state is only lent, and a command may not be submitted from inside a query.
    await Promise.resolve();
    // Whatever became of the vote, the next look finds it in the state or casts it again.
    const waitMs = await this.replica.submit({ op: this.kind.op, ttl, through }).then(
      () => 0,
      () => RETRY_MS,
    );
    this.voting.delete(ttl);
    this.lookAt(ttl, this.time.now() + waitMs);
  }
}

function graceOf(ttl: number): number {
  return Math.min(ttl * 1000, MAX_GRACE_MS);
}
