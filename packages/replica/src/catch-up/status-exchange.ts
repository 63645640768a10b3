import { isProposed, type Proof, proposerAfter, slotsOf } from "../block.js";
import type { ReplicaContext } from "../context.js";
import type { Status } from "../messages.js";
import type { Ledger } from "../storage/ledger.js";
import type { DurableVotes } from "../voting/durable-votes.js";
import type { Signer } from "../voting/signer.js";
import type { Peers } from "./peers.js";

/** What the exchange of statuses works with. */
export interface StatusParts {
  readonly ledger: Ledger;
  readonly signer: Signer;
  readonly durableVotes: DurableVotes;
  readonly peers: Peers;
}

/** For so many blocks after a peer's commit, it is taken to lack prepares. */
const RECENT_BLOCKS = 8;

/** Since when something has held at a height. */
type Period = { readonly height: number; readonly since: number };

/** Makes up for every lost message, and falls silent once all reachable members are level and idle (X1, X2). */
export class StatusExchange {
  private busy: Period | undefined;
  private peerBusy: Period | undefined;
  private announced = { height: 0, timeouts: 0 };
  /** By peer, the last height whose certificate it was sent unasked. */
  private readonly shownTo = new Map<number, number>();
  private askedAt = Number.NEGATIVE_INFINITY;
  private readonly context: ReplicaContext;
  private readonly parts: StatusParts;

  constructor(context: ReplicaContext, parts: StatusParts) {
    this.context = context;
    this.parts = parts;
  }

  /** Whether a peer waits in vain for the open height (X2). It may be unable to initiate, or to time out alone. */
  get helping(): boolean {
    return this.peerBusy?.height === this.parts.ledger.open && !this.context.waited("help", this.peerBusy.since);
  }

  receive(from: number, { certificate, timeouts, busy, asks, fastPath }: Status): void {
    const { ledger, signer, peers } = this.parts;
    const certified = certificate?.height ?? this.context.epoch.base;
    if (certificate !== null && certified > ledger.certified) {
      if (!signer.checkProof(certificate)) return;
      ledger.advance(certificate);
    }
    peers.heardStatus(from, certified, timeouts);
    peers.heardOption(from, fastPath === true);
    if (busy && certified === ledger.certified) this.peerBusy = this.period();
    if (asks) this.tell(from, false);
  }

  /** `busy` is whether this replica has its own reason to want the open height final. */
  step(busy: boolean): void {
    const { ledger, durableVotes } = this.parts;
    if (!busy) this.busy = undefined;
    else if (this.busy?.height !== ledger.open) this.busy = this.period();

    this.pushCertificate();

    const { timeouts } = durableVotes;
    if (timeouts > (this.announced.height === ledger.open ? this.announced.timeouts : 0)) {
      this.announced = { height: ledger.open, timeouts };
      this.context.broadcast(this.status(false));
    }
  }

  tick(): void {
    const { ledger, peers } = this.parts;
    if (!this.context.waited("resend", this.askedAt)) return;
    const lagging = (peer: number): boolean => (peers.reached(peer) ?? -1) < ledger.certified;
    const due = this.stuck || this.helping ? this.context.peers : peers.reachable.filter(lagging);
    for (const peer of due) this.tell(peer, true);
    if (due.length > 0) this.askedAt = this.context.clock.now();
  }

  /** A learner hears of final blocks only if it asks. */
  askAll(): void {
    for (const peer of this.context.peers) this.tell(peer, true);
  }

  /** Sends `peer` this replica's status and votes. */
  tell(peer: number, asks: boolean): void {
    this.context.send(peer, this.status(asks));
    for (const vote of this.parts.durableVotes.votes) this.context.send(peer, { type: "vote", ...vote });
  }

  /** Sends everyone the latest certificate, so that they accept an initiation for the next height (A1). */
  showCertificate(): void {
    this.context.broadcast(this.status(false));
  }

  /** Sends the certificate of a proposer's block, once, to each peer that may be unable to put it together (F4). */
  private pushCertificate(): void {
    const { tip } = this.parts.ledger;
    if (tip === null || !isProposed(tip.block)) return;
    for (const peer of this.context.peers) {
      if (this.shownTo.get(peer) === tip.height || !this.mayLack(peer, tip)) continue;
      this.shownTo.set(peer, tip.height);
      this.context.send(peer, this.status(false));
    }
  }

  private mayLack(peer: number, tip: Proof): boolean {
    const { ledger, peers } = this.parts;
    const committedAt = peers.committedAt(peer);
    // An author waits for this block, and faulty members may have kept the proposal and their votes from it.
    if (tip.phase === "commit") return slotsOf(tip.block)[peer] !== null && committedAt < tip.height;
    // A peer that lacks one prepare waits for commits, and a replica that had all n may have sent none.
    if (ledger.ballot?.height === tip.height && ledger.ballot.lock !== null) return false;
    // That can happen to the same peer in every block, so the proposer does not wait for its commit.
    const isProposer = proposerAfter(tip) === this.context.self;
    return committedAt === tip.height || (isProposer && committedAt + RECENT_BLOCKS > tip.height);
  }

  private get stuck(): boolean {
    return this.busy?.height === this.parts.ledger.open && this.context.waited("resend", this.busy.since);
  }

  private status(asks: boolean): Status {
    const { ledger, durableVotes } = this.parts;
    const status: Status = {
      type: "status",
      certificate: ledger.epochTip,
      timeouts: durableVotes.timeouts,
      busy: this.stuck,
      asks,
    };
    return this.context.fastPath ? { ...status, fastPath: true } : status;
  }

  private period(): Period {
    return { height: this.parts.ledger.open, since: this.context.clock.now() };
  }
}
