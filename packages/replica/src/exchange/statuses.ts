import type { Status } from "../messages.js";
import type { Notary } from "../seal/notary.js";
import type { Outbox } from "../seal/outbox.js";
import type { Ledger } from "../store/ledger.js";
import type { World } from "../world.js";
import type { Peers } from "./peers.js";

/** What the exchange of statuses works with. */
export interface StatusParts {
  readonly ledger: Ledger;
  readonly notary: Notary;
  readonly outbox: Outbox;
  readonly peers: Peers;
}

/** Since when something has held at a height. */
type Spell = { readonly height: number; readonly since: number };

/** X1 and X2: makes up for every lost message, and falls silent once all reachable members are level and idle. */
export class Statuses {
  private busy: Spell | undefined;
  private peerBusy: Spell | undefined;
  private announced = { height: 0, timeouts: 0 };
  private askedAt = Number.NEGATIVE_INFINITY;
  private readonly world: World;
  private readonly parts: StatusParts;

  constructor(world: World, parts: StatusParts) {
    this.world = world;
    this.parts = parts;
  }

  /** X2: whether a peer waits in vain for the open height. It may be unable to initiate, or to time out alone. */
  get helping(): boolean {
    return this.peerBusy?.height === this.parts.ledger.open && !this.world.waited("help", this.peerBusy.since);
  }

  receive(from: number, { certificate, timeouts, busy, asks }: Status): void {
    const { ledger, notary, peers } = this.parts;
    const certified = certificate?.height ?? 0;
    if (certificate !== null && certified > ledger.certified) {
      if (!notary.checkProof(certificate)) return;
      ledger.advance(certificate);
    }
    peers.heardStatus(from, certified, timeouts);
    if (busy && certified === ledger.certified) this.peerBusy = this.spell();
    if (asks) this.tell(from, false);
  }

  /** `busy` is whether this replica has its own reason to want the open height sealed. */
  step(busy: boolean): void {
    const { ledger, outbox } = this.parts;
    if (!busy) this.busy = undefined;
    else if (this.busy?.height !== ledger.open) this.busy = this.spell();

    const { timeouts } = outbox;
    if (timeouts > (this.announced.height === ledger.open ? this.announced.timeouts : 0)) {
      this.announced = { height: ledger.open, timeouts };
      this.world.broadcast(this.status(false));
    }
  }

  tick(): void {
    const { ledger, peers } = this.parts;
    if (!this.world.waited("resend", this.askedAt)) return;
    const lagging = (peer: number): boolean => (peers.reached(peer) ?? -1) < ledger.certified;
    const due = this.stuck || this.helping ? this.world.peers : peers.reachable.filter(lagging);
    for (const peer of due) this.tell(peer, true);
    if (due.length > 0) this.askedAt = this.world.clock.now();
  }

  /** Sends `peer` this replica's status and votes. */
  tell(peer: number, asks: boolean): void {
    this.world.send(peer, this.status(asks));
    for (const vote of this.parts.outbox.votes) this.world.send(peer, { type: "vote", ...vote });
  }

  /** A1. */
  showCertificate(): void {
    this.world.broadcast(this.status(false));
  }

  private get stuck(): boolean {
    return this.busy?.height === this.parts.ledger.open && this.world.waited("resend", this.busy.since);
  }

  private status(asks: boolean): Status {
    const { ledger, outbox } = this.parts;
    return { type: "status", certificate: ledger.tip, timeouts: outbox.timeouts, busy: this.stuck, asks };
  }

  private spell(): Spell {
    return { height: this.parts.ledger.open, since: this.world.clock.now() };
  }
}
