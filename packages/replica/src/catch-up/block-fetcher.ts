import { equalValues } from "@nic/core";
import { digestOf, digestsIn, type Proof, slotsOf } from "../block.js";
import type { ReplicaContext } from "../context.js";
import { CATCH_UP_BYTES } from "../limits.js";
import { certificateOf } from "../membership/handover.js";
import { blocksPerAnswer, type FinalBlock } from "../messages.js";
import type { Ledger } from "../storage/ledger.js";
import type { Signer } from "../voting/signer.js";
import type { Peers } from "./peers.js";

/** What catching up works with. */
export interface BlockFetcherParts {
  readonly ledger: Ledger;
  readonly signer: Signer;
  readonly peers: Peers;
}

/**
 * Takes final blocks in bulk from one peer at a time, each only with its certificate (X4). The peers take turns of
 * equal time, which a short answer ends early. So a faulty one can waste its own turn, but cannot set the pace.
 */
export class BlockFetcher {
  private source: number;
  private sourceSince = 0;
  /** The question that is out: when it was put, and the last height that was known to be final. */
  private question: { readonly at: number; readonly upTo: number } | undefined;
  /** The peers that owe an answer. A late one is still of use. */
  private readonly owing = new Set<number>();
  private resting = false;
  private readonly context: ReplicaContext;
  private readonly parts: BlockFetcherParts;

  constructor(context: ReplicaContext, parts: BlockFetcherParts) {
    this.context = context;
    this.parts = parts;
    this.source = context.self;
  }

  /** Asks for the blocks from the first unapplied one on, unless a question is out. */
  ask(): void {
    const { ledger } = this.parts;
    if (this.question !== undefined || this.resting) return;
    if (!this.sources.includes(this.source)) this.changeSource();
    if (this.source === this.context.self) return;

    const height = ledger.applied + 1;
    const block = ledger.certificate(height)?.block ?? [];
    // A block can be larger than an answer.
    const [firstMissing] = ledger.lacking(height, block);
    const skip = firstMissing === undefined ? 0 : digestsIn(block).indexOf(firstMissing);
    this.question = { at: this.context.clock.now(), upTo: ledger.certified };
    this.owing.add(this.source);
    this.context.send(this.source, { type: "getBlocks", height, skip });
  }

  tick(): void {
    this.resting = false;
    if (this.question === undefined || !this.context.waited("catchUp", this.question.at)) return;
    this.question = undefined;
    this.changeSource();
  }

  receive(from: number, blocks: readonly FinalBlock[]): void {
    if (!this.owing.delete(from)) {
      this.context.drop("unsolicited");
      return;
    }
    const { applied } = this.parts.ledger;
    const { wholeUpTo, newBytes } = this.take(blocks);
    if (from !== this.source || this.question === undefined) return;
    const expected = Math.min(this.question.upTo, applied + blocksPerAnswer(this.context.quorums));
    const isShort = wholeUpTo < expected && newBytes < CATCH_UP_BYTES;
    if (isShort || this.context.waited("catchUp", this.sourceSince)) this.changeSource();
    // If nobody has the next block to give, do not ask round and round at the network's speed.
    this.resting = wholeUpTo === applied && newBytes === 0;
    this.question = undefined;
  }

  /** Stores what follows on from the applied blocks, up to the first that is forged or stays incomplete. */
  private take(blocks: readonly FinalBlock[]): { wholeUpTo: number; newBytes: number } {
    const { ledger } = this.parts;
    let wholeUpTo = ledger.applied;
    let newBytes = 0;
    for (const { certificate: shown, batches } of blocks) {
      const { height } = shown;
      if (height <= wholeUpTo) continue;
      if (height > wholeUpTo + 1) break;
      const certificate = ledger.certificate(height) ?? this.checked(shown);
      if (certificate === null) break;
      ledger.keepCertificate(certificate);

      let missing = ledger.lacking(height, certificate.block);
      for (const batch of batches.slice(0, slotsOf(certificate.block).length)) {
        const digest = digestOf(batch);
        const others = missing.filter((wanted) => !equalValues(wanted, digest));
        if (others.length === missing.length) continue;
        ledger.keepBatch(height, digest, batch);
        newBytes += batch.length;
        missing = others;
      }
      if (missing.length > 0) break;
      wholeUpTo = height;
    }
    return { wholeUpTo, newBytes };
  }

  /** A certificate holds only under the voters of its own height (M6). */
  private checked(shown: Proof): Proof | null {
    const { verifier, epochAt, epoch } = this.context;
    const own = epochAt(shown.height);
    if (epoch.number === 0 && own === epoch) return this.parts.signer.checkProof(shown) ? shown : null;
    if (!epoch.trustsCertificatesOf(own)) return null;
    const certificate = certificateOf(verifier, own.configuration, shown);
    if (certificate === undefined) this.context.drop("badSignature");
    return certificate ?? null;
  }

  private get sources(): readonly number[] {
    return this.parts.peers.sourcesOf(this.parts.ledger.applied + 1);
  }

  private changeSource(): void {
    const reachable = this.sources;
    this.source = reachable.find((peer) => peer > this.source) ?? reachable[0] ?? this.context.self;
    this.sourceSince = this.context.clock.now();
  }
}
