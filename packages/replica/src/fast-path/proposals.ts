import { equalValues } from "@nic/core";
import { type FastBlock, lastIncluded, type Proof, proposerAfter, type Slots } from "../block.js";
import type { BatchFetcher } from "../catch-up/batch-fetcher.js";
import type { ReplicaContext } from "../context.js";
import type { MessageOf } from "../messages.js";
import type { RollbackDetector } from "../recovery/rollback-detector.js";
import type { Ledger } from "../storage/ledger.js";
import type { Signer } from "../voting/signer.js";
import type { VoteCounter } from "../voting/vote-counter.js";
import type { BatchPool } from "./batch-pool.js";
import type { ProposerTimeout } from "./timeout.js";

/** What the checking of proposals works with. */
export interface ProposalParts {
  readonly ledger: Ledger;
  readonly signer: Signer;
  readonly voteCounter: VoteCounter;
  readonly rollback: RollbackDetector;
  readonly batches: BatchFetcher;
  readonly fast: { readonly pool: BatchPool; readonly timeout: ProposerTimeout };
}

interface Received {
  readonly height: number;
  readonly at: number;
  /** `null` if it broke the rules. */
  readonly block: FastBlock | null;
  /** A batch that is missing is usually on its way from its author, so it is asked for only after a pause. */
  fetch: "no" | "soon" | "now";
}

/** The only valid block with these `slots` that `proposer` can make after `tip`. */
export function proposedBlock(tip: Proof, proposer: number, slots: Slots): FastBlock {
  const included = slots.map((digest, author) => (digest === null ? lastIncluded(tip, author) : tip.height + 1));
  return { slots, proposer, proposed: true, included };
}

/** Checks the proposer's block for the open height. Only its first proposal there is looked at. */
export class Proposals {
  private latest: Received | undefined;
  private readonly context: ReplicaContext;
  private readonly parts: ProposalParts;

  constructor(context: ReplicaContext, parts: ProposalParts) {
    this.context = context;
    this.parts = parts;
  }

  /** When the open height's proposal came. */
  get receivedAt(): number | undefined {
    return this.current?.at;
  }

  get isInvalid(): boolean {
    return this.current?.block === null;
  }

  receive(from: number, proposal: MessageOf<"proposal">): void {
    const { ledger, voteCounter, rollback } = this.parts;
    const { certificate } = proposal;
    rollback.examineProof(certificate);
    if (certificate.height > ledger.certified) {
      if (!voteCounter.check(certificate)) return;
      ledger.advance(certificate);
    }
    // The others can make a height final before its proposal comes here.
    if (certificate.height < ledger.certified) return;
    if (from !== proposerAfter(ledger.tip)) this.context.drop("unsolicited");
    else if (this.current === undefined) this.accept(this.isValid(from, proposal) ? proposal.block : null);
  }

  accept(block: FastBlock | null): void {
    this.latest = { height: this.parts.ledger.open, at: this.context.clock.now(), block, fetch: "no" };
  }

  /** The open height's proposed block, once all its batches are in the ledger. Missing ones are fetched. */
  completeBlock(): FastBlock | undefined {
    const { batches, fast } = this.parts;
    const { current } = this;
    if (!current?.block) return undefined;
    const { height, block } = current;
    if (current.fetch === "now") return batches.secure(height, block) ? block : undefined;
    if (batches.gather(height, block).length === 0) return block;
    if (current.fetch === "no") {
      current.fetch = "soon";
      this.context.after(fast.timeout.proposerMs / 8, () => {
        current.fetch = "now";
      });
    }
    return undefined;
  }

  private get current(): Received | undefined {
    return this.latest?.height === this.parts.ledger.open ? this.latest : undefined;
  }

  /** Every batch must be its author's, and in no earlier block (F2). A block with none is of no use to anybody. */
  private isValid(proposer: number, { block, signatures }: MessageOf<"proposal">): boolean {
    const { ledger, signer, fast } = this.parts;
    if (ledger.tip === null || !equalValues(block, proposedBlock(ledger.tip, proposer, block.slots))) return false;
    const isSigned = (digest: Uint8Array, author: number): boolean => {
      const claim = signatures[author];
      if (!claim || !fast.pool.mayInclude(author, claim.after)) return false;
      return fast.pool.find(author, digest)?.after === claim.after || signer.checkBatch(author, digest, claim);
    };
    return block.slots.some(Boolean) && block.slots.every((digest, author) => !digest || isSigned(digest, author));
  }
}
