import { type Block, digestOf, textOf } from "../block.js";
import type { ReplicaContext } from "../context.js";
import type { MessageOf } from "../messages.js";
import type { Ledger } from "../storage/ledger.js";

/** Finds a batch that a run or its author has brought. */
type InMemory = (height: number, digest: Uint8Array) => Uint8Array | undefined;

/** Finds the batches of recent blocks, in memory, on disk or at a peer (X3). */
export class BatchFetcher {
  /** When each batch that is still wanted was last asked for, by height and digest. */
  private asked = new Map<string, number>();
  private wanted = new Map<string, number>();
  private readonly context: ReplicaContext;
  private readonly ledger: Ledger;
  private readonly inMemory: InMemory;

  constructor(context: ReplicaContext, ledger: Ledger, inMemory: InMemory) {
    this.context = context;
    this.ledger = ledger;
    this.inMemory = inMemory;
  }

  get(height: number, digest: Uint8Array): Uint8Array | undefined {
    return this.inMemory(height, digest) ?? this.ledger.batch(height, digest);
  }

  /** Puts the batches of `block` that are in memory into the ledger, and returns the digests of those still missing. */
  gather(height: number, block: Block): Uint8Array[] {
    return this.ledger.lacking(height, block).filter((digest) => {
      const batch = this.inMemory(height, digest);
      if (batch !== undefined) this.ledger.keepBatch(height, digest, batch);
      return batch === undefined;
    });
  }

  /** Whether the ledger holds all of `block`. If not, everyone is asked, since any one peer may be faulty. */
  secure(height: number, block: Block): boolean {
    const missing = this.gather(height, block);
    for (const digest of missing) {
      const name = nameOf(height, digest);
      const askedAt = this.wanted.get(name) ?? this.asked.get(name);
      const due = askedAt === undefined || this.context.waited("resend", askedAt);
      this.wanted.set(name, due ? this.context.clock.now() : askedAt);
      if (due) this.ask({ type: "getBatch", height, digest });
    }
    return missing.length === 0;
  }

  /** Forgets the batches that no rule has wanted since the last call. */
  sweep(): void {
    this.asked = this.wanted;
    this.wanted = new Map();
  }

  receive({ height, batch }: MessageOf<"batch">): void {
    const digest = this.asked.size > 0 && height > this.ledger.applied ? digestOf(batch) : undefined;
    if (digest !== undefined && this.asked.delete(nameOf(height, digest))) this.ledger.keepBatch(height, digest, batch);
    else this.context.drop("unsolicited");
  }

  private ask(request: MessageOf<"getBatch">): void {
    const { epoch, self } = this.context;
    const { retiree = self } = epoch;
    this.context.broadcast(request);
    if (retiree !== self && request.height <= epoch.lastHeightFor(retiree)) this.context.send(retiree, request);
  }
}

function nameOf(height: number, digest: Uint8Array): string {
  return `${height} ${textOf(digest)}`;
}
