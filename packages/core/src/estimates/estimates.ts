import type { NodeContext } from "../context.js";
import type { Row } from "../messages.js";
import type { Distrust } from "../node/api.js";
import { expiresAt, isFresh, LONG_AGO } from "../time/expiry.js";
import { tickDistance, toTick } from "./ticks.js";

/** How far a correct member's row can lag or lead this node's estimate, in ticks. It needs ϑ < 2. */
const ROW_TOLERANCE = 3;

interface Peer {
  /** Its last beacon, the paper's M_vw. It is empty before the first. */
  row: Row;
  heardAt: number;
  /** When timeout A began. While it runs, this node's row does not report the peer. */
  mutedAt: number;
  /** When timeout B began. While it runs, the peer is not trusted. */
  suspectedAt: number;
  lostTrust: Distrust | null;
}

/** The paper's Algorithm 4: an estimate of each member's clock, trusted only while enough members back it. */
export class Estimates {
  /** This node's own clock. */
  tick: number;
  /** Since when n-f rows have backed this node's tick. */
  private backedSince: number | undefined;
  /** Since when, besides, no member that is heard has failed to back it. */
  private unopposedSince: number | undefined;
  private readonly peers = new Map<number, Peer>();
  private readonly context: NodeContext;

  constructor(context: NodeContext) {
    this.context = context;
    const now = context.clock.now();
    // Taken from the clock, so that a restart does not repeat a label (I1).
    this.tick = toTick(Math.floor(now / context.timeouts.periodMs));
    for (const member of context.members.keys()) {
      if (member === context.self) continue;
      this.peers.set(member, { row: [], heardAt: LONG_AGO, mutedAt: now, suspectedAt: now, lostTrust: null });
    }
  }

  /** Moves this node's clock on, and returns the row to broadcast (B1). */
  advance(now: number): Row {
    this.tick = toTick(this.tick + 1);
    this.checkBacking(now);
    return this.ownRow(now);
  }

  receive(from: number, row: Row, now: number): void {
    const peer = this.peers.get(from);
    if (peer === undefined) return;
    const fault = this.faultOf(peer, peer.row[from], row[from], now);
    if (fault !== undefined) {
      this.suspect(from, peer, fault, now);
      peer.mutedAt = now;
    }
    peer.row = row;
    peer.heardAt = now;
    this.checkBacking(now);
  }

  /** The last tick heard from `member`, trusted or not. */
  tickOf(member: number): number | null {
    return member === this.context.self ? this.tick : (this.peers.get(member)?.row[member] ?? null);
  }

  lostTrust(member: number): Distrust | null {
    return this.peers.get(member)?.lostTrust ?? null;
  }

  /** Whether the member's beacons are arriving, and it has not been suspected for `retrustMs` (B4). */
  trusts(member: number, now: number): boolean {
    return this.trustedFrom(member, now) <= now;
  }

  /** When this node is ready if nothing goes wrong meanwhile (B4). That may be in the past, or at infinity. */
  readyFrom(now: number): number {
    // The waits are for the others to come to trust this node's tick, and a lone member has no others.
    if (this.context.members.length === 1) return LONG_AGO;
    if (this.backedSince === undefined) return Number.POSITIVE_INFINITY;
    const { members, quorums, timeouts } = this.context;
    // Not `a - b`, which is NaN for two infinities.
    const trustTimes = members.map((_, member) => this.trustedFrom(member, now)).sort((a, b) => (a < b ? -1 : 1));
    const heardFrom = Math.min(
      expiresAt(this.backedSince, timeouts.contestedMs, now),
      this.unopposedSince === undefined
        ? Number.POSITIVE_INFINITY
        : expiresAt(this.unopposedSince, timeouts.backedMs, now),
    );
    return Math.max(trustTimes[quorums.quorum - 1] as number, heardFrom);
  }

  /** Discards times that lie in the future, and brings stored ticks back into range (L4). */
  sweep(now: number): void {
    const past = (time: number): number => (time <= now ? time : LONG_AGO);
    for (const peer of this.peers.values()) {
      peer.heardAt = past(peer.heardAt);
      peer.mutedAt = past(peer.mutedAt);
      peer.suspectedAt = past(peer.suspectedAt);
      // Peers drop a whole row for one entry out of range, and a silent member's would never be replaced.
      peer.row = peer.row.map((tick) => (tick === null ? null : toTick(tick)));
    }
    if (this.backedSince !== undefined) this.backedSince = past(this.backedSince);
    if (this.unopposedSince !== undefined) this.unopposedSince = past(this.unopposedSince);
  }

  /** Why a beacon is irregular, if it is: it came late or early, or its tick is not the next one (B2). */
  private faultOf(
    peer: Peer,
    last: Row[number] | undefined,
    tick: Row[number] | undefined,
    now: number,
  ): Distrust | undefined {
    if (this.isOverdue(peer, now)) return "late";
    if (isFresh(peer.heardAt, this.context.timeouts.beaconGapMs, now)) return "early";
    return typeof last === "number" && tick === toTick(last + 1) ? undefined : "skipped";
  }

  /** Suspects each peer whose tick fewer than n-f rows back (B3), and makes the same count for this node's tick. */
  private checkBacking(now: number): void {
    const { self, quorums } = this.context;
    const rows = [this.ownRow(now)];
    for (const peer of this.peers.values()) if (!this.isOverdue(peer, now)) rows.push(peer.row);
    for (const [member, peer] of this.peers) {
      if (this.isOverdue(peer, now)) this.suspect(member, peer, "late", now);
      else if (!this.isBacked(member, rows, quorums.quorum)) this.suspect(member, peer, "unbacked", now);
    }
    this.backedSince = this.isBacked(self, rows, quorums.quorum) ? (this.backedSince ?? now) : undefined;
    const isUnopposed = this.isBacked(self, rows, Math.max(quorums.quorum, rows.length));
    this.unopposedSince = isUnopposed ? (this.unopposedSince ?? now) : undefined;
  }

  private isBacked(member: number, rows: readonly Row[], backers: number): boolean {
    const tick = this.tickOf(member);
    if (tick === null) return false;
    let missing = backers;
    for (const row of rows) {
      const reported = row[member];
      if (typeof reported === "number" && tickDistance(reported, tick) <= ROW_TOLERANCE && --missing === 0) return true;
    }
    return false;
  }

  private ownRow(now: number): Row {
    return this.context.members.map((_, member) => {
      const peer = this.peers.get(member);
      if (peer === undefined) return this.tick;
      const withheld = this.isOverdue(peer, now) || isFresh(peer.mutedAt, this.context.timeouts.periodMs, now);
      return withheld ? null : this.tickOf(member);
    });
  }

  private suspect(member: number, peer: Peer, reason: Distrust, now: number): void {
    const hadTrust = this.tickOf(member) !== null && !isFresh(peer.suspectedAt, this.context.timeouts.retrustMs, now);
    peer.suspectedAt = now;
    if (!hadTrust) return;
    peer.lostTrust = reason;
    this.context.trace(() => ({ type: "distrusted", peer: this.context.members[member] as string, reason }));
  }

  private trustedFrom(member: number, now: number): number {
    const peer = this.peers.get(member);
    if (peer === undefined) return LONG_AGO;
    if (this.isOverdue(peer, now)) return Number.POSITIVE_INFINITY;
    return expiresAt(peer.suspectedAt, this.context.timeouts.retrustMs, now);
  }

  private isOverdue(peer: Peer, now: number): boolean {
    return !isFresh(peer.heardAt, this.context.timeouts.silenceMs, now);
  }
}
