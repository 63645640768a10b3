import type { Clock } from "@nic/core";
import { type Replica, ReplicaError } from "@nic/replica";
import type { Command } from "../api/commands.js";

/** A command that changes nothing. */
export const NO_OPERATION: Command = { op: "read", request: { nonce: "0".repeat(16), queries: [] } };

/** How often the clock looks at the replica, while anything is timed. */
const SAMPLE_MS = 250;
/** A longer time between two looks means that this process stood still. */
const FROZEN_MS = 1000;
/** After a command that took longer than `least`, holders get as long again, up to `most`, to send what was held up. */
const STALL_MS = { least: 1000, most: 3000 } as const;
const RETRY_MS = 500;

/**
 * A monotonic clock that stops while this replica has no quorum, so that it counts the time in which a holder could have
 * renewed. It never runs faster than the replica's own. With n-f correct members in touch, no faulty one can stop it.
 *
 * A replica notices an outage late, or not at all if its peers are heard but do not vote. So a reading is *confirmed*
 * only once a command that was submitted after it has gone through the log. A renewal that waited at another replica
 * has then had its turn too.
 */
export class QuorumClock {
  /** The latest reading that is confirmed. */
  confirmed = Number.NEGATIVE_INFINITY;
  /** The reading at which the latest outage ended. */
  resumedAt = Number.NEGATIVE_INFINITY;
  private reading = 0;
  private readAt: number;
  private isStopped = false;
  /** From a command's failure until the next block. */
  private isStuck = false;
  /** The reading at the latest block, and whether that came after the last look. */
  private lastBlockAt = 0;
  private sawBlock = false;
  private isConfirming = false;
  private closed = false;
  private cancelSample: (() => void) | undefined;
  private cancelWait: (() => void) | undefined;

  /** `isNeeded` says whether anything is being timed. `onConfirmed` hears when `confirmed` was set. */
  constructor(
    private readonly replica: Pick<Replica, "status" | "submit">,
    private readonly clock: Clock,
    private readonly isNeeded: () => boolean,
    private readonly onConfirmed: () => void,
  ) {
    this.readAt = clock.now();
  }

  /** It goes back only when a command has failed, and never to before `confirmed`. */
  now(): number {
    const at = this.clock.now();
    const gapMs = at - this.readAt;
    const wasFrozen = this.cancelSample !== undefined && gapMs > FROZEN_MS;
    this.readAt = at;
    // A process that is always this slow must still get somewhere.
    if (!this.isStopped) this.reading += wasFrozen ? SAMPLE_MS : gapMs;
    if (wasFrozen) this.resumedAt = this.reading;
    return this.reading;
  }

  /** Has the clock look out for outages, for as long as it is needed. An idle store has no timer. */
  watch(): void {
    if (!this.cancelSample && !this.closed) this.sample();
  }

  /** A block shows a quorum also to a replica that is not ready, such as one that lags under load. */
  blockApplied(): void {
    this.lastBlockAt = this.now();
    this.sawBlock = true;
    this.isStuck = false;
    this.isStopped = false;
  }

  /** Has the present reading confirmed, unless that is under way for an earlier one. */
  confirm(): void {
    if (this.isConfirming || this.closed) return;
    this.isConfirming = true;
    void this.probe();
  }

  close(): void {
    this.closed = true;
    this.cancelSample?.();
    this.cancelWait?.();
  }

  private sample(): void {
    const now = this.now();
    this.isStopped = this.isStuck || !(this.sawBlock || this.replica.status().ready);
    if (this.isStopped) this.resumedAt = now;
    this.sawBlock = false;
    this.cancelSample = this.clock.schedule(SAMPLE_MS, () => {
      this.now();
      this.cancelSample = undefined;
      if (this.isNeeded()) this.sample();
    });
  }

  private async probe(): Promise<void> {
    // The state is only lent, and a command may not be submitted from inside a query.
    await Promise.resolve();
    const sentAt = this.now();
    try {
      await this.replica.submit(NO_OPERATION);
    } catch (error) {
      if (this.closed) return;
      if (!(error instanceof ReplicaError && error.code === "OVERLOADED")) this.stopAt(sentAt);
      this.cancelWait = this.clock.schedule(RETRY_MS, () => void this.probe());
      return;
    }
    const finish = (): void => {
      this.isConfirming = false;
      this.confirmed = sentAt;
      this.onConfirmed();
    };
    const tookMs = this.now() - sentAt;
    if (tookMs <= STALL_MS.least) finish();
    else if (!this.closed) this.cancelWait = this.clock.schedule(Math.min(tookMs, STALL_MS.most), finish);
  }

  /** The log took no command from `since` on, whatever the replica's status said. */
  private stopAt(since: number): void {
    this.reading = Math.min(this.now(), Math.max(since, this.lastBlockAt));
    this.resumedAt = this.reading;
    this.isStuck = true;
    this.isStopped = true;
  }
}
