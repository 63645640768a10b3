import { digestsIn } from "../block.js";
import type { ReplicaContext } from "../context.js";
import { CATCH_UP_BYTES, LOOKUP_BYTES } from "../limits.js";
import { blocksPerAnswer, type FinalBlock, type MessageOf } from "../messages.js";
import type { Ledger } from "../storage/ledger.js";
import type { BatchFetcher } from "./batch-fetcher.js";
import type { PeerBudget } from "./peer-budget.js";

/** Answers the requests that are small to make and large to serve, within a budget for each peer (X5). */
export class BlockServer {
  /** Each peer's latest request for blocks that came over its budget. */
  private readonly putOff = new Map<number, MessageOf<"getBlocks">>();
  private readonly context: ReplicaContext;
  private readonly ledger: Ledger;
  private readonly batches: BatchFetcher;
  private readonly budget: PeerBudget;

  constructor(context: ReplicaContext, ledger: Ledger, batches: BatchFetcher, budget: PeerBudget) {
    this.budget = budget;
    this.context = context;
    this.ledger = ledger;
    this.batches = batches;
  }

  serveBatch(peer: number, { height, digest }: MessageOf<"getBatch">): void {
    if (this.budget.isSpent(peer)) {
      this.context.drop("overRate");
      return;
    }
    const batch = height > this.context.epoch.lastHeightFor(peer) ? undefined : this.batches.get(height, digest);
    this.budget.charge(peer, LOOKUP_BYTES + (batch?.length ?? 0));
    if (batch !== undefined) this.context.send(peer, { type: "batch", height, batch });
  }

  serveBlocks(peer: number, request: MessageOf<"getBlocks">): void {
    if (this.budget.isSpent(peer)) {
      // An honest peer on a fast link gets here too, and would take silence for a fault.
      if (this.putOff.has(peer)) this.context.drop("overRate");
      this.putOff.set(peer, request);
      return;
    }
    const blocks: FinalBlock[] = [];
    let bytes = 0;
    while (blocks.length < blocksPerAnswer(this.context.quorums) && bytes < CATCH_UP_BYTES) {
      const height = request.height + blocks.length;
      const certificate = this.ledger.certificate(height);
      if (certificate === null || height > this.context.epoch.lastHeightFor(peer)) break;
      const batches: Uint8Array[] = [];
      for (const digest of digestsIn(certificate.block).slice(blocks.length === 0 ? request.skip : 0)) {
        const batch = bytes < CATCH_UP_BYTES ? this.batches.get(height, digest) : undefined;
        if (batch !== undefined) batches.push(batch);
        bytes += batch?.length ?? 0;
      }
      blocks.push({ certificate, batches });
    }
    this.budget.charge(peer, (1 + blocks.length) * LOOKUP_BYTES + bytes);
    this.context.send(peer, { type: "blocks", blocks });
  }

  tick(): void {
    for (const [peer, request] of this.putOff) this.serveBlocks(peer, request);
    this.putOff.clear();
  }
}
