import { equalValues } from "@nic/core";
import { z } from "zod";
import { type Block, digestOf, digestsIn, isHandover, type Proof, textOf } from "../block.js";
import { ReplicaError } from "../errors.js";
import type { Chain } from "../membership/chain.js";
import { digestSchema, schemasFor } from "../messages.js";
import { Keys } from "./keys.js";
import { packValue } from "./record.js";
import type { StateStore } from "./state-store.js";
import type { WriteBuffer } from "./write-buffer.js";

/** What a replica has promised at one height (S2). */
export type Ballot = {
  readonly height: number;
  readonly attempt: number;
  /** It has given up on every attempt below this one (T1). Never less than `attempt`. */
  readonly timeouts: number;
  /** Its latest prepare. */
  readonly prepared: { readonly attempt: number; readonly block: Block } | null;
  /** The prepares behind its latest commit. */
  readonly lock: Proof | null;
  /** The block that it prepared in a proposer's attempt. Later prepares do not replace it (F5). */
  readonly firstPrepared?: Block;
};

/** What is stored for one height: its certificate, and the digests of the batches. Either may come first. */
type Entry = { readonly certificate: Proof | null; readonly batches: readonly Uint8Array[] };

const RECENT_ENTRIES = 4;
const count = z.int().min(0);

/** The log as this replica knows it. Between the last applied block and the last certified one there may be gaps. */
export class Ledger {
  /** The latest ballot that is on disk, or on its way there. No vote that this disk has seen signed is later. */
  ballot: Ballot | undefined;
  private latest: Proof | null = null;
  /** Each step of a block looks at its entry, and at the one before. */
  private readonly recent = new Map<number, Entry>();
  private recentFloor = 0;
  private readonly buffer: WriteBuffer;
  private readonly store: StateStore;
  private readonly chain: Chain;
  /** By the number of voters. */
  private readonly entrySchemas = new Map<number, z.ZodType<Entry>>();

  constructor(buffer: WriteBuffer, store: StateStore, chain: Chain) {
    this.buffer = buffer;
    this.store = store;
    this.chain = chain;
    // The ballot has the shape of its own epoch, which may be over.
    const ballotHeight = buffer.getRecord(Keys.ballot, z.object({ height: count }))?.height ?? 0;
    const { block, lock } = schemasFor(chain.at(ballotHeight).quorums);
    const prepared = z.object({ attempt: count, block }).nullable();
    const ballotSchema = z.object({
      height: count,
      attempt: count,
      timeouts: count,
      prepared,
      lock: lock.nullable(),
      firstPrepared: block.exactOptional(),
    });
    this.ballot = buffer.getRecord(Keys.ballot, ballotSchema);

    const kept = buffer.getRecord(Keys.tip, count) ?? 0;
    const certified = Math.max(store.height, (this.ballot?.height ?? 1) - 1, kept, chain.current.base);
    this.latest = certified === chain.current.base ? chain.current.handover : this.entry(certified).certificate;
    if (this.certified !== certified) throw buffer.damaged(`the certificate of block ${certified} is missing`);
  }

  /** The height of the machine's state. */
  get applied(): number {
    return this.store.height;
  }

  /** The highest certificate that was verified, on disk or not. */
  get tip(): Proof | null {
    return this.latest;
  }

  /** The same, unless that is the handover which began the epoch: the voters have it, and it has an earlier shape. */
  get epochTip(): Proof | null {
    return this.certified > this.chain.current.base ? this.latest : null;
  }

  get certified(): number {
    return this.latest?.height ?? 0;
  }

  /** The height that is being agreed on. */
  get open(): number {
    return this.certified + 1;
  }

  certificate(height: number): Proof | null {
    if (height >= this.certified) return height === this.certified ? this.latest : null;
    return this.entry(height).certificate;
  }

  /** Takes a verified certificate of a height above all others. With the disk behind, catch-up can bring it again. */
  advance(certificate: Proof): void {
    this.raiseTip(certificate);
    if (!this.buffer.full) this.keepCertificate(certificate);
  }

  /** Takes the verified certificate that ends the current epoch. */
  takeHandover(certificate: Proof): void {
    if (certificate.height <= this.certified) {
      const what = `it holds other blocks where epoch ${this.chain.current.number} ended`;
      throw this.buffer.fail(new ReplicaError("STORAGE_FAILED", `The storage is of another log: ${what}.`));
    }
    this.keepCertificate(certificate);
  }

  /** Takes a verified certificate of any height. */
  keepCertificate(certificate: Proof): void {
    if (certificate.height > this.certified) this.raiseTip(certificate);
    const entry = this.entry(certificate.height);
    if (entry.certificate === null) this.keepEntry(certificate.height, { certificate, batches: entry.batches });
  }

  /** The digests in `block` whose batches are not stored. */
  lacking(height: number, block: Block): Uint8Array[] {
    const { batches } = this.entry(height);
    return digestsIn(block).filter((digest) => !includes(batches, digest));
  }

  batch(height: number, digest: Uint8Array): Uint8Array | undefined {
    const key = Keys.batch(height, digest);
    // One that has not left memory cannot have been damaged.
    const unsynced = this.buffer.unsynced(textOf(key));
    if (unsynced !== undefined) return unsynced.value;
    const batch = this.buffer.get(key);
    if (batch === undefined || equalValues(digestOf(batch), digest)) return batch;
    throw this.buffer.damaged(`a batch of block ${height} does not match its digest`);
  }

  keepBatch(height: number, digest: Uint8Array, batch: Uint8Array): void {
    const entry = this.entry(height);
    if (includes(entry.batches, digest)) return;
    this.buffer.setInLog(Keys.batch(height, digest), batch);
    this.keepEntry(height, { ...entry, batches: [...entry.batches, digest] });
  }

  /** The ballot goes with the certificate before it, without which a restarted replica could not act on it (S2). */
  keepBallot(ballot: Ballot): void {
    if (this.latest !== null) this.keepCertificate(this.latest);
    this.ballot = ballot;
    this.buffer.setInLog(Keys.ballot, packValue(ballot));
  }

  /** Whether the batches of `block` and the certificate before it have outlived applying and compaction (S2). */
  stillBacks(height: number, block: Block): boolean {
    if (height <= this.store.floor || this.lacking(height, block).length > 0) return false;
    return height === 1 || this.certificate(height - 1) !== null;
  }

  /** A snapshot comes without the certificate of its height, so a restart must find a later one. */
  keepTip(): void {
    if (this.latest !== null) this.keepCertificate(this.latest);
    this.buffer.setRecord(Keys.tip, this.certified);
  }

  /** Keeps the next block for those who lag, and deletes the batches of that height's failed attempts. */
  markApplied(certificate: Proof): void {
    const { height, block } = certificate;
    const batches = digestsIn(block);
    const entry = this.entry(height);
    const unused = entry.batches.filter((digest) => !includes(batches, digest));
    for (const digest of unused) this.buffer.setInLog(Keys.batch(height, digest), undefined);
    if (unused.length > 0 || entry.certificate === null) this.keepEntry(height, { certificate, batches });
  }

  /** However a handover comes, it ends the epoch at once, so that no vote follows it under the old voters (M3). */
  private raiseTip(certificate: Proof): void {
    this.latest = certificate;
    if (isHandover(certificate.block)) this.chain.append(certificate);
  }

  private entrySchemaAt(height: number): z.ZodType<Entry> {
    const { quorums } = this.chain.at(height);
    const schema =
      this.entrySchemas.get(quorums.n) ??
      z.object({ certificate: schemasFor(quorums).certificate.nullable(), batches: z.array(digestSchema) });
    this.entrySchemas.set(quorums.n, schema);
    return schema;
  }

  private entry(height: number): Entry {
    const recent = this.recentFloor === this.store.floor ? this.recent.get(height) : undefined;
    if (recent !== undefined) return recent;
    const entry = this.buffer.getRecord(Keys.entry(height), this.entrySchemaAt(height)) ?? {
      certificate: null,
      batches: [],
    };
    this.remember(height, entry);
    return entry;
  }

  private keepEntry(height: number, entry: Entry): void {
    this.buffer.setInLog(Keys.entry(height), packValue(entry));
    this.remember(height, entry);
  }

  /** The compactor deletes what is below the floor, and tells nobody. */
  private remember(height: number, entry: Entry): void {
    if (this.recentFloor !== this.store.floor) this.recent.clear();
    this.recentFloor = this.store.floor;
    if (height >= this.recentFloor) this.recent.set(height, entry);
    if (this.recent.size > RECENT_ENTRIES) this.recent.delete(Math.min(...this.recent.keys()));
  }
}

function includes(digests: readonly Uint8Array[], wanted: Uint8Array): boolean {
  return digests.some((digest) => equalValues(digest, wanted));
}
