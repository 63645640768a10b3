import { digestsIn } from "../block.js";
import { CATCH_UP_BYTES, LOOKUP_BYTES } from "../limits.js";
import { blocksPerAnswer, type MessageOf, type SealedBlock } from "../messages.js";
import type { Ledger } from "../store/ledger.js";
import type { World } from "../world.js";
import type { Allowance } from "./allowance.js";
import type { Batches } from "./batches.js";

/** X5: answers the requests that are small to make and large to serve, within an allowance for each peer. */
export class Server {
  /** Each peer's latest request for blocks that came over its allowance. */
  private readonly putOff = new Map<number, MessageOf<"getBlocks">>();
  private readonly world: World;
  private readonly ledger: Ledger;
  private readonly batches: Batches;
  private readonly allowance: Allowance;

  constructor(world: World, ledger: Ledger, batches: Batches, allowance: Allowance) {
    this.allowance = allowance;
    this.world = world;
    this.ledger = ledger;
    this.batches = batches;
  }

  serveBatch(peer: number, { height, digest }: MessageOf<"getBatch">): void {
    if (this.allowance.isSpent(peer)) {
      this.world.drop("overRate");
      return;
    }
    const batch = this.batches.get(height, digest);
    this.allowance.charge(peer, LOOKUP_BYTES + (batch?.length ?? 0));
    if (batch !== undefined) this.world.send(peer, { type: "batch", height, batch });
  }

  serveBlocks(peer: number, request: MessageOf<"getBlocks">): void {
    if (this.allowance.isSpent(peer)) {
      // An honest peer on a fast link gets here too, and would take silence for a fault.
      if (this.putOff.has(peer)) this.world.drop("overRate");
      this.putOff.set(peer, request);
      return;
    }
    const blocks: SealedBlock[] = [];
    let bytes = 0;
    while (blocks.length < blocksPerAnswer(this.world.quorums) && bytes < CATCH_UP_BYTES) {
      const height = request.height + blocks.length;
      const certificate = this.ledger.certificate(height);
      if (certificate === null) break;
      const batches: Uint8Array[] = [];
      for (const digest of digestsIn(certificate.block).slice(blocks.length === 0 ? request.skip : 0)) {
        const batch = bytes < CATCH_UP_BYTES ? this.batches.get(height, digest) : undefined;
        if (batch !== undefined) batches.push(batch);
        bytes += batch?.length ?? 0;
      }
      blocks.push({ certificate, batches });
    }
    this.allowance.charge(peer, (1 + blocks.length) * LOOKUP_BYTES + bytes);
    this.world.send(peer, { type: "blocks", blocks });
  }

  tick(): void {
    for (const [peer, request] of this.putOff) this.serveBlocks(peer, request);
    this.putOff.clear();
  }
}
