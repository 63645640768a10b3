import { Alarm } from "../time/alarm.js";
import { expiresAt, LONG_AGO } from "../time/expiry.js";
import type { World } from "../world.js";

interface Peer {
  /** Its last beacon, or this node's start. */
  heardAt: number;
  silent: boolean;
  linkDown: boolean;
}

/** B5: which members a round waits for. A correct member is always one of them. */
export class Presence {
  private readonly peers = new Map<number, Peer>();
  private readonly alarm: Alarm;
  private readonly world: World;
  private readonly onAbsent: () => void;

  /** `onAbsent` is called when a member stops being awaited, which may let rounds close. */
  constructor(world: World, onAbsent: () => void) {
    this.world = world;
    this.onAbsent = onAbsent;
    this.alarm = new Alarm(world.clock, (now) => this.findSilent(now));
    for (const member of world.members.keys()) {
      if (member !== world.self) this.peers.set(member, { heardAt: world.clock.now(), silent: false, linkDown: false });
    }
  }

  awaits(member: number): boolean {
    const peer = this.peers.get(member);
    return peer === undefined || !(peer.silent || peer.linkDown);
  }

  beacon(from: number, now: number): void {
    const peer = this.peers.get(from);
    if (peer === undefined) return;
    peer.heardAt = now;
    peer.silent = false;
    this.alarm.ringBy(now + this.world.timeouts.silenceMs);
  }

  /** Any message is as good as an `up`, which a transport need not give. */
  linkUp(member: number): void {
    const peer = this.peers.get(member);
    if (peer !== undefined) peer.linkDown = false;
  }

  linkDown(member: number): void {
    const peer = this.peers.get(member);
    if (peer === undefined || peer.linkDown) return;
    peer.linkDown = true;
    this.onAbsent();
  }

  /** L4. */
  sweep(): void {
    this.alarm.ringNow();
  }

  private findSilent(now: number): void {
    let found = false;
    for (const peer of this.peers.values()) {
      const dueAt = expiresAt(peer.heardAt, this.world.timeouts.silenceMs, now);
      const silent = dueAt <= now;
      found ||= silent && !peer.silent;
      peer.silent = silent;
      if (silent) peer.heardAt = LONG_AGO;
      else this.alarm.ringBy(dueAt);
    }
    if (found) this.onAbsent();
  }
}
