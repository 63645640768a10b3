import type { Clock } from "@nic/core";
import type { AppliedBlock, Replica } from "@nic/replica";
import type { Applied } from "../api/outcomes.js";
import { classOf } from "../state-machine/changes.js";
import { KEY_TABLES, LEASE_TABLES } from "../state-machine/expiry.js";
import type { Lease } from "../state-machine/lease-records.js";
import { Countdown, type Expiring } from "./countdown.js";
import type { CurrentEpoch } from "./current-epoch.js";
import { QuorumClock } from "./quorum-clock.js";

const KEYS: Expiring = { op: "expire", tables: KEY_TABLES, position: "revision", classes: "expiring" };
const LEASES: Expiring = {
  op: "expire-leases",
  tables: LEASE_TABLES,
  position: "leaseStamp",
  classes: "expiringLeases",
};

/** One replica's part in ending keys and leases: a countdown for each of the two, on one clock. */
export class Expirer {
  private readonly time: QuorumClock;
  private readonly leases: Countdown;
  private readonly countdowns: readonly Countdown[];

  constructor(replica: Replica<Applied>, clock: Clock, epoch: () => CurrentEpoch) {
    const isNeeded = (): boolean => this.countdowns.some(({ isTiming }) => isTiming);
    this.time = new QuorumClock(replica, clock, isNeeded, () => {
      for (const countdown of this.countdowns) countdown.confirmed();
    });
    this.leases = new Countdown(replica, clock, this.time, LEASES, epoch);
    this.countdowns = [new Countdown(replica, clock, this.time, KEYS, epoch), this.leases];
    this.restart();
  }

  /** Forgets all that it has counted, and starts from what the state holds. */
  restart(): void {
    for (const countdown of this.countdowns) countdown.restart();
  }

  /** The votes of the epoch before no longer count, so it casts them again. The time that it has counted stands. */
  epochBegan(): void {
    for (const countdown of this.countdowns) countdown.search();
  }

  applied(block: AppliedBlock<Applied>): void {
    this.time.blockApplied();
    for (const countdown of this.countdowns) countdown.applied(block);
  }

  /** In whole milliseconds, from 0 to the lease's time to live. */
  timeLeft({ ttl, stamp }: Lease): number {
    const leftMs = this.leases.endOf(classOf(ttl), stamp) - this.time.now();
    return Math.max(0, Math.min(Math.floor(leftMs), ttl * 1000));
  }

  close(): void {
    this.time.close();
    for (const countdown of this.countdowns) countdown.close();
  }
}
