import { equalValues } from "@nic/core";
import { type Proof, proposerAfter, type Slots, slotsOf } from "../block.js";
import type { ReplicaContext } from "../context.js";
import type { MessageOf } from "../messages.js";
import type { Ledger } from "../storage/ledger.js";
import type { Voter } from "../voting/voter.js";
import type { BatchPool, SignedBatch } from "./batch-pool.js";
import { type Proposals, proposedBlock } from "./proposals.js";
import type { ProposerTimeout } from "./timeout.js";

/** What the proposer works with. */
export interface ProposerParts {
  readonly ledger: Ledger;
  readonly voter: Voter;
  readonly canPropose: boolean;
  readonly fast: { readonly pool: BatchPool; readonly proposals: Proposals; readonly timeout: ProposerTimeout };
}

interface Sent {
  readonly message: MessageOf<"proposal">;
  readonly batches: readonly (SignedBatch | undefined)[];
  /** Who has fetched which of its batches. */
  readonly served: Set<number>;
}

/** Makes the next block while this replica is the proposer: one waiting batch of each member that has one (F1, F2). */
export class Proposer {
  private sent: Sent | undefined;
  /** The height that this replica last began as the proposer, and whether it still waits for more batches there. */
  private turn = { height: 0, gathering: false, cancel: () => {} };
  /** By peer and author, when that peer last lacked a batch of that author. */
  private readonly lackedAt = new Map<number, number>();
  private readonly context: ReplicaContext;
  private readonly parts: ProposerParts;

  constructor(context: ReplicaContext, parts: ProposerParts) {
    this.context = context;
    this.parts = parts;
  }

  /** Whether to propose now. The first call at a height starts the wait for more batches. */
  checkDue(): boolean {
    const { ledger, voter, fast } = this.parts;
    if (proposerAfter(ledger.tip) !== this.context.self || this.current !== undefined) return false;
    if (this.turn.height !== ledger.open) this.beginTurn();
    if (!voter.mayPrepareFirst || !this.parts.canPropose || !fast.pool.hasWaiting) return false;
    const { waiting } = fast.pool;
    return !this.turn.gathering || this.lastSlots.every((digest, author) => digest === null || waiting[author]);
  }

  propose(): void {
    const { ledger, fast } = this.parts;
    const { self, peers } = this.context;
    const certificate = ledger.tip as Proof;
    this.turn.cancel();
    const batches = fast.pool.waiting;
    const slots = batches.map((each) => each?.digest ?? null);
    const signatures = batches.map((each) => (each ? { after: each.after, signature: each.signature } : null));
    const block = proposedBlock(certificate, self, slots);
    this.sent = { message: { type: "proposal", certificate, block, signatures }, batches, served: new Set() };

    // An author that sends its batches only here would otherwise add a round trip to every block.
    for (const peer of this.lackedAt.size > 0 ? peers : []) {
      for (const each of batches) if (each && this.lackedAt.has(this.pairOf(peer, each))) fast.pool.send(peer, each);
    }
    this.context.broadcast(this.sent.message);
    fast.proposals.accept(block);
  }

  /** A link has come up. */
  tell(peer: number): void {
    if (this.current !== undefined) this.context.send(peer, this.current.message);
  }

  /**
   * Gives a peer each batch of the open proposal once, outside its budget, which a faulty author's large batches would
   * otherwise use up. Returns whether it has answered.
   */
  serveBatch(peer: number, { height, digest }: MessageOf<"getBatch">): boolean {
    const { sent } = this;
    if (sent?.message.certificate.height !== height - 1) return false;
    const found = sent.batches.find((each) => each !== undefined && equalValues(each.digest, digest));
    if (found === undefined || sent.served.has(this.pairOf(peer, found))) return false;
    sent.served.add(this.pairOf(peer, found));
    if (found.author !== this.context.self) this.lackedAt.set(this.pairOf(peer, found), this.context.clock.now());
    this.context.send(peer, { type: "batch", height, batch: found.batch });
    return true;
  }

  tick(): void {
    for (const [pair, at] of this.lackedAt) if (this.context.waited("relay", at)) this.lackedAt.delete(pair);
    if (this.current === undefined) this.sent = undefined;
  }

  /**
   * The last block's authors send their next batches one message delay after it. With several writers that is worth
   * waiting for, or each would get into every other block only. A lone writer is never kept waiting.
   */
  private beginTurn(): void {
    const { ledger, fast } = this.parts;
    this.turn.cancel();
    const gathering = fast.pool.hasWaiting || this.lastSlots.filter(Boolean).length > 1;
    const turn = { height: ledger.open, gathering, cancel: () => {} };
    this.turn = turn;
    if (!gathering) return;
    turn.cancel = this.context.after(fast.timeout.gatherMs, () => {
      turn.gathering = false;
    });
  }

  private get lastSlots(): Slots {
    return slotsOf(this.parts.ledger.tip?.block ?? []);
  }

  /** The proposal for the open height, if it has been made. */
  private get current(): Sent | undefined {
    return this.sent?.message.certificate.height === this.parts.ledger.certified ? this.sent : undefined;
  }

  private pairOf(peer: number, { author }: SignedBatch): number {
    return peer * this.context.members.length + author;
  }
}
