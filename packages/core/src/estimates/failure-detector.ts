import type { NodeContext } from "../context.js";
import { Alarm } from "../time/alarm.js";
import { expiresAt, isFresh, LONG_AGO } from "../time/expiry.js";

interface Peer {
  /** Its last beacon, or this node's start. */
  heardAt: number;
  silent: boolean;
  linkDown: boolean;
  /** The starts of the first and the last user's run since it took part in one (B7). */
  firstOwedAt: number;
  lastOwedAt: number;
  absent: boolean;
  /** When it last showed signs of a restart or a pause, and so of having missed messages (B7). */
  backAt: number;
  /** While this is recent, it has had the benefit of the doubt and has taken part in no run since (B7). */
  excusedAt: number;
}

/** Tracks which members a round waits for (B5, B7). A correct member is always one of them. */
export class FailureDetector {
  private readonly peers = new Map<number, Peer>();
  private readonly alarm: Alarm;
  private readonly context: NodeContext;
  private readonly onAbsent: () => void;

  /** `onAbsent` is called when a member stops being awaited, which may let rounds close. */
  constructor(context: NodeContext, onAbsent: () => void) {
    this.context = context;
    this.onAbsent = onAbsent;
    this.alarm = new Alarm(context.clock, (now) => this.findMissing(now));
    for (const member of context.members.keys()) {
      if (member === context.self) continue;
      const absence = { firstOwedAt: LONG_AGO, lastOwedAt: LONG_AGO, absent: false, backAt: LONG_AGO };
      const heardAt = context.clock.now();
      this.peers.set(member, { heardAt, silent: false, linkDown: false, excusedAt: LONG_AGO, ...absence });
    }
  }

  awaits(member: number): boolean {
    const peer = this.peers.get(member);
    return peer === undefined || !(peer.silent || peer.linkDown || peer.absent);
  }

  /** Whether it is not awaited although its beacons arrive (B7). */
  withholds(member: number): boolean {
    const peer = this.peers.get(member);
    return peer?.absent === true && !peer.silent && !peer.linkDown;
  }

  beacon(from: number, isTrusted: boolean, now: number): void {
    const peer = this.peers.get(from);
    if (peer === undefined) return;
    if (peer.silent || !isTrusted) this.excuse(peer, now);
    peer.heardAt = now;
    peer.silent = false;
    this.alarm.ringBy(now + this.context.timeouts.silenceMs);
  }

  /**
   * A user's run starts, so every correct member sends something within `mainFirstMs`, but for the `early` ones and
   * those that may have missed the echoes on which this node joined (B7).
   */
  expect(early: readonly number[], joinedAt: number, now: number): void {
    const { absenceMs, keepMs, mainFirstMs } = this.context.timeouts;
    for (const [member, peer] of this.peers) {
      if (early.includes(member)) {
        this.tookPart(member);
        continue;
      }
      const mayHaveMissed = isFresh(peer.backAt, now - joinedAt + keepMs, now);
      if (mayHaveMissed || isFresh(peer.excusedAt, absenceMs, now)) peer.excusedAt = now;
      if (mayHaveMissed) continue;
      if (!isFresh(peer.lastOwedAt, absenceMs, now)) {
        clearAbsence(peer);
        peer.firstOwedAt = now;
      }
      peer.lastOwedAt = now;
    }
    this.alarm.ringBy(now + mainFirstMs);
  }

  /** It sent a message of a gate or a user's run that has started here (B7). */
  tookPart(member: number): void {
    const peer = this.peers.get(member);
    if (peer === undefined) return;
    clearAbsence(peer);
    peer.excusedAt = LONG_AGO;
  }

  /** It sent something other than a beacon, which may mean that it only lost some messages (B7). */
  spoke(member: number, now: number): void {
    const peer = this.peers.get(member);
    if (peer?.absent) this.excuse(peer, now);
  }

  /** Any message is as good as an `up`, which a transport need not give. */
  linkUp(member: number): void {
    const peer = this.peers.get(member);
    if (peer === undefined || !peer.linkDown) return;
    peer.linkDown = false;
    this.excuse(peer, this.context.clock.now());
  }

  linkDown(member: number): void {
    const peer = this.peers.get(member);
    if (peer === undefined || peer.linkDown) return;
    peer.linkDown = true;
    this.onAbsent();
  }

  /** Works out afresh who is missing, and resets the timer, in case either is corrupt (L4). */
  sweep(): void {
    this.alarm.ringNow();
  }

  /**
   * Clears a peer that may have missed runs through no fault of its own. Any member can fake the signs of that, so they
   * count once, and again only after it has taken part in a run.
   */
  private excuse(peer: Peer, now: number): void {
    const { absenceMs } = this.context.timeouts;
    if (isFresh(peer.excusedAt, absenceMs, now)) return;
    if (isFresh(peer.lastOwedAt, absenceMs, now)) peer.excusedAt = now;
    peer.backAt = now;
    clearAbsence(peer);
  }

  private findMissing(now: number): void {
    const { silenceMs, absenceMs, mainFirstMs } = this.context.timeouts;
    const hasPassed = (dueAt: number): boolean => {
      if (dueAt > now) this.alarm.ringBy(dueAt);
      return dueAt <= now;
    };
    let found = false;
    for (const [member, peer] of this.peers) {
      const wasAwaited = this.awaits(member);
      peer.silent = hasPassed(expiresAt(peer.heardAt, silenceMs, now));
      if (peer.silent) peer.heardAt = LONG_AGO;
      if (!isFresh(peer.excusedAt, absenceMs, now)) peer.excusedAt = LONG_AGO;
      if (hasPassed(expiresAt(peer.lastOwedAt, absenceMs, now))) clearAbsence(peer);
      else peer.absent = hasPassed(expiresAt(peer.firstOwedAt, mainFirstMs, now));
      found ||= wasAwaited && !this.awaits(member);
    }
    if (found) this.onAbsent();
  }
}

function clearAbsence(peer: Peer): void {
  peer.lastOwedAt = LONG_AGO;
  peer.absent = false;
}
