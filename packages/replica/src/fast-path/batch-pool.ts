import { equalValues } from "@nic/core";
import { digestOf, lastIncluded, proposerAfter } from "../block.js";
import type { BatchFetcher } from "../catch-up/batch-fetcher.js";
import type { PeerBudget } from "../catch-up/peer-budget.js";
import type { ReplicaContext } from "../context.js";
import { LOOKUP_BYTES } from "../limits.js";
import type { BatchSignature, MessageOf } from "../messages.js";
import type { Ledger } from "../storage/ledger.js";
import type { WriteBuffer } from "../storage/write-buffer.js";
import type { Signer } from "../voting/signer.js";

/** What the pool works with. */
export interface PoolParts {
  readonly buffer: WriteBuffer;
  readonly ledger: Ledger;
  readonly signer: Signer;
  readonly batches: BatchFetcher;
  readonly budget: PeerBudget;
}

/** A batch whose author's signature has been checked. */
export interface SignedBatch extends BatchSignature {
  readonly author: number;
  readonly batch: Uint8Array;
  readonly digest: Uint8Array;
}

/** What is held of one author. */
interface Held {
  /** The first batch that the open height could include. It stays until any batch of the author is included. */
  waiting?: SignedBatch | undefined;
  /** The latest from the author, which may be a height ahead of this replica. */
  direct?: SignedBatch | undefined;
  /** The latest that another member passed on. */
  relayed?: SignedBatch | undefined;
  /** The peers that were asked for a batch of this author, and have not answered. */
  readonly asked: Set<number>;
}

/** The batches that authors have signed for a proposer (F2). It holds at most three of each author. */
export class BatchPool {
  private readonly held: readonly Held[];
  private height = 0;
  private readonly context: ReplicaContext;
  private readonly parts: PoolParts;

  constructor(context: ReplicaContext, parts: PoolParts) {
    this.context = context;
    this.parts = parts;
    this.held = context.members.map(() => ({ asked: new Set() }));
  }

  /** For each member, its batch that waits for a block. */
  get waiting(): (SignedBatch | undefined)[] {
    this.advance();
    return this.held.map(({ waiting }) => waiting);
  }

  get hasWaiting(): boolean {
    this.advance();
    return this.held.some(({ waiting }) => waiting !== undefined);
  }

  batch(digest: Uint8Array): Uint8Array | undefined {
    for (const author of this.held.keys()) {
      const found = this.find(author, digest);
      if (found !== undefined) return found.batch;
    }
    return undefined;
  }

  find(author: number, digest: Uint8Array): SignedBatch | undefined {
    const { waiting, direct, relayed } = this.heldOf(author);
    return [waiting, direct, relayed].find((each) => each !== undefined && equalValues(each.digest, digest));
  }

  /** Whether the open height could include a batch that `author` signed at the height `after`. */
  mayInclude(author: number, after: number): boolean {
    const { tip } = this.parts.ledger;
    if (tip === null || proposerAfter(tip) === null) return false;
    return lastIncluded(tip, author) <= after && after <= tip.height;
  }

  /** Takes this replica's own batch, and sends it to everyone. */
  publish(signed: SignedBatch): void {
    this.add(signed, "direct");
    this.context.broadcast(messageOf(signed));
  }

  send(peer: number, signed: SignedBatch): void {
    this.context.send(peer, messageOf(signed));
  }

  /** Only the proposer may pass on another's batch unasked. */
  receive(from: number, { author, after, signature, batch }: MessageOf<"signedBatch">): void {
    const { ledger, signer } = this.parts;
    const wasAsked = this.heldOf(author).asked.delete(from);
    if (from !== author && from !== proposerAfter(ledger.tip) && !wasAsked) {
      this.context.drop("unsolicited");
      return;
    }
    const signed = { author, after, signature, batch, digest: digestOf(batch) };
    if (signer.checkBatch(author, signed.digest, signed)) this.add(signed, from === author ? "direct" : "relayed");
  }

  /** `peer` says that a batch of `author` has waited long. It may have been kept from this replica. */
  askFor(peer: number, { author }: MessageOf<"overdue">): void {
    if (this.waiting[author] !== undefined) return;
    this.heldOf(author).asked.add(peer);
    this.context.send(peer, { type: "getSignedBatch", author });
  }

  serve(peer: number, { author }: MessageOf<"getSignedBatch">): void {
    const { budget } = this.parts;
    if (budget.isSpent(peer)) {
      this.context.drop("overRate");
      return;
    }
    const signed = this.waiting[author];
    budget.charge(peer, LOOKUP_BYTES + (signed?.batch.length ?? 0));
    if (signed !== undefined) this.send(peer, signed);
  }

  /** Frees the batches that no block can include any more. */
  tick(): void {
    const { tip } = this.parts.ledger;
    this.advance();
    for (const [author, held] of this.held.entries()) {
      for (const source of ["direct", "relayed"] as const) {
        if (tip !== null && (held[source]?.after ?? 0) < lastIncluded(tip, author)) held[source] = undefined;
      }
    }
  }

  private add(signed: SignedBatch, source: "direct" | "relayed"): void {
    this.advance();
    const held = this.heldOf(signed.author);
    held[source] = signed;
    if (this.mayInclude(signed.author, signed.after)) held.waiting ??= signed;
  }

  /** Follows the log. The latest block's batches go to the ledger before they are dropped here. */
  private advance(): void {
    const { buffer, ledger, batches } = this.parts;
    const { tip } = ledger;
    if (tip === null || tip.height === this.height) return;
    this.height = tip.height;
    if (tip.height > ledger.applied && !buffer.full) batches.gather(tip.height, tip.block);
    for (const [author, held] of this.held.entries()) {
      const candidates = [held.waiting, held.direct, held.relayed];
      held.waiting = candidates.find((each) => each !== undefined && this.mayInclude(author, each.after));
    }
  }

  private heldOf(author: number): Held {
    return this.held[author] as Held;
  }
}

function messageOf({ author, after, signature, batch }: SignedBatch): MessageOf<"signedBatch"> {
  return { type: "signedBatch", author, after, signature, batch };
}
