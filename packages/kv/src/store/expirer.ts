import { type Clock, quorumsOf } from "@nic/core";
import { type AppliedBlock, type Replica, ReplicaError, type StateView } from "@nic/replica";
import type { Applied } from "../api/outcomes.js";
import { agreedThrough, nextExpiry, readVotes, voteOf } from "../state-machine/expiry.js";
import { readHead } from "../state-machine/records.js";
import { RevisionTimes } from "./revision-times.js";

/** The least time between two passes, so that keys which expire close together share a command. */
const PACE_MS = 50;
const RETRY_MS = 500;
/** The most classes that one pass finds or looks at, and the most votes that are under way. */
const SLICE = 128;

/**
 * Tells the log which keys have had their time on this replica's monotonic clock. It counts from when it applied the
 * put, or from its own start if that is later. It holds a time for each class of time to live, and nothing for a key.
 */
export class Expirer {
  private timeline = new RevisionTimes();
  /** When each class next needs a look. */
  private readonly due = new Map<number, number>();
  private readonly voting = new Set<number>();
  /** While the index is being searched for its classes: the one to go on from. */
  private searchFrom: number | undefined;
  private timer: { readonly at: number; readonly cancel: () => void } | undefined;
  private closed = false;
  private readonly replica: Replica<Applied>;
  private readonly clock: Clock;
  private readonly self: string;
  private readonly oneCorrect: number;

  constructor(replica: Replica<Applied>, clock: Clock) {
    this.replica = replica;
    this.clock = clock;
    const { name, peers } = replica.status();
    this.self = name;
    this.oneCorrect = quorumsOf(peers.length + 1).oneCorrect;
    this.restart();
  }

  /** Forgets all that it has counted, and starts from what the state holds. */
  restart(): void {
    this.timeline = new RevisionTimes();
    this.due.clear();
    this.searchFrom = 1;
    this.passAt(this.clock.now());
  }

  applied({ commands }: AppliedBlock<Applied>): void {
    const now = this.clock.now();
    let any = false;
    for (const { result } of commands) {
      if (result.verdict.kind === "written" && result.verdict.outcomes[0]?.kind === "restore") {
        // A backup's keys have old revisions, and nobody counts for them until all are in.
        if (result.verdict.outcomes[0].phase === "done") this.search();
        continue;
      }
      for (const ttl of result.expiring ?? []) {
        any = true;
        this.lookAt(ttl, result.verdict.kind === "counted" ? now : now + ttl * 1000);
      }
    }
    if (any) this.withState((state) => this.timeline.add(readHead(state).revision, now));
  }

  close(): void {
    this.closed = true;
    this.timer?.cancel();
  }

  private search(): void {
    this.searchFrom = 1;
    this.passAt(this.clock.now());
  }

  private lookAt(ttl: number, at: number): void {
    this.due.set(ttl, Math.min(at, this.due.get(ttl) ?? at));
    this.passAt(at);
  }

  private passAt(at: number): void {
    if (this.closed || (this.timer && this.timer.at <= at)) return;
    this.timer?.cancel();
    const cancel = this.clock.schedule(Math.max(0, at - this.clock.now()), () => {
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
      if (error.code === "UNAVAILABLE") this.passAt(this.clock.now() + RETRY_MS);
    }
  }

  private pass(state: StateView): void {
    const now = this.clock.now();
    const head = readHead(state);
    if (head.restoring) return;
    this.timeline.add(head.revision, now);

    for (let i = 0; i < SLICE && this.searchFrom !== undefined; i++) {
      const ttl: number | undefined = nextExpiry(state, this.searchFrom, 0)?.ttl;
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
    const firstAfter = (revision: number): number => {
      const found = nextExpiry(state, ttl, revision + 1);
      return found?.ttl === ttl ? found.revision : Number.POSITIVE_INFINITY;
    };
    const votes = readVotes(state, ttl);
    const through = this.timeline.agedThrough(ttl * 1000, now);
    const unvoted = firstAfter(voteOf(votes, this.self));
    this.due.delete(ttl);

    // One block deletes only so many keys, and it takes another vote to go on.
    if (unvoted <= through || firstAfter(0) <= agreedThrough(votes, this.oneCorrect)) void this.vote(ttl, through);
    else if (Number.isFinite(unvoted)) this.due.set(ttl, (this.timeline.timeOf(unvoted) ?? now) + ttl * 1000);
  }

  private async vote(ttl: number, through: number): Promise<void> {
    this.voting.add(ttl);
    // The state is only lent, and a command may not be submitted from inside a query.
    await Promise.resolve();
    // Whatever became of the vote, the next look finds it in the state or casts it again.
    const waitMs = await this.replica.submit({ op: "expire", ttl, through }).then(
      () => 0,
      () => RETRY_MS,
    );
    this.voting.delete(ttl);
    this.lookAt(ttl, this.clock.now() + waitMs);
  }
}
