import { equalValues } from "@nic/core";
import { digestOf } from "../block.js";
import type { ReplicaContext } from "../context.js";
import type { MessageOf, Snapshot } from "../messages.js";
import type { CommandQueue } from "../requests/command-queue.js";
import { entriesOf, ownChunk } from "../storage/chunks.js";
import { type Compactor, deleteSlice } from "../storage/compactor.js";
import { Keys } from "../storage/keys.js";
import type { Ledger } from "../storage/ledger.js";
import { packRecord } from "../storage/record.js";
import type { Repair, StateStore } from "../storage/state-store.js";
import type { WriteBuffer } from "../storage/write-buffer.js";
import type { SnapshotTracker } from "./snapshot-tracker.js";
import { SnapshotVerifier } from "./snapshot-verifier.js";

/** What state sync works with. */
export interface StateSyncParts {
  readonly buffer: WriteBuffer;
  readonly ledger: Ledger;
  readonly store: StateStore;
  readonly compactor: Compactor;
  readonly snapshotTracker: SnapshotTracker;
  readonly commands: CommandQueue;
}

type Claim = Pick<MessageOf<"chunk">, "digest" | "next">;

/** The fetching of one chunk. */
interface Fetch {
  readonly height: number;
  readonly start: Uint8Array;
  /** What each peer says that it is. */
  readonly claims: Map<number, Claim>;
  readonly begunAt: number;
  askedAt: number;
  /** What f+1 of them say, and who they are. */
  agreed?: Claim & { readonly vouchers: readonly number[] };
  /** Whether this replica's own records have been found to differ from it. */
  needed?: true;
  data?: Uint8Array;
  /** How far the old records in its range have been deleted. */
  cleared?: Uint8Array;
}

/**
 * Replaces the state with a snapshot, in place and chunk by chunk. A chunk counts once f+1 members give the same
 * digest for it (K4, S8), and is fetched only if the records here differ.
 */
export class StateSync {
  private fetch: Fetch | undefined;
  private fetched = 0;
  private readonly verifier: SnapshotVerifier;
  private readonly context: ReplicaContext;
  private readonly parts: StateSyncParts;

  constructor(context: ReplicaContext, parts: StateSyncParts) {
    this.context = context;
    this.parts = parts;
    this.verifier = new SnapshotVerifier(context, parts.buffer, parts.store);
  }

  get hasWork(): boolean {
    if (this.verifier.hasWork) return true;
    return this.fetch?.agreed !== undefined && (!this.fetch.needed || this.fetch.data !== undefined);
  }

  /** Asks for the next chunk, or ends state sync. Returns the snapshot if it is now the state. */
  step(): Snapshot | undefined {
    const { store, ledger, compactor, snapshotTracker, commands } = this.parts;
    const { snapshot, cursor = null } = store.repair ?? {};
    if (!snapshot || this.fetch !== undefined) return undefined;
    if (cursor !== null) {
      const begunAt = this.context.clock.now();
      this.fetch = { height: snapshot.height, start: cursor, claims: new Map(), begunAt, askedAt: begunAt };
      this.ask(this.fetch, this.sources, false);
      return undefined;
    }
    // Records that were set aside for the old state would show through in the new one's snapshots.
    if (compactor.hasWork || ledger.certified < snapshot.height) return undefined;
    const stage = this.verifier.stageOf(store.repair as Repair);
    if (stage === "unsound") this.startOn(snapshotTracker.vouched[0] ?? snapshot);
    if (stage !== "sound") return undefined;
    ledger.keepTip();
    store.restore(snapshot);
    commands.skipTo(snapshot.height);
    return snapshot;
  }

  tick(): void {
    const { store, snapshotTracker, buffer } = this.parts;
    const { repair } = store;
    if (repair === null) return;
    if (this.context.peers.length === 0 && repair.reason !== "behind")
      throw buffer.damaged("the state fails its checksums, and has no other copy");

    const { vouched } = snapshotTracker;
    const [newest] = vouched;
    const isOnOffer = repair.cursor === null || vouched.some((snapshot) => equalValues(snapshot, repair.snapshot));
    if (newest !== undefined && (!isOnOffer || this.isStuckBelow(newest))) this.startOn(newest);

    const { fetch } = this;
    if (fetch === undefined || this.hasWork) return;
    // One of the vouchers is correct.
    if (fetch.agreed !== undefined) this.ask(fetch, fetch.agreed.vouchers, true);
    else if (this.context.waited("resend", fetch.askedAt)) this.ask(fetch, this.sources, false);
  }

  receive(from: number, { height, start, digest, next, data }: MessageOf<"chunk">): void {
    const { fetch } = this;
    // It goes on after f+1 answers, so stragglers are usual.
    if (fetch?.height !== height || !equalValues(start, fetch.start)) return;
    if (fetch.agreed === undefined) {
      const claim = { digest, next };
      fetch.claims.set(from, claim);
      const vouchers = [...fetch.claims].flatMap(([peer, its]) => (equalValues(its, claim) ? [peer] : []));
      if (this.parts.snapshotTracker.haveOneCorrect(vouchers, height)) fetch.agreed = { ...claim, vouchers };
    } else if (data !== null && fetch.data === undefined) {
      if (equalValues(digestOf(data), fetch.agreed.digest)) fetch.data = data;
      else this.context.drop("malformed");
    }
  }

  /** Compares a chunk, writes a slice of it, or reads a slice of the result. */
  work(): void {
    this.verifier.work();
    const { buffer } = this.parts;
    const { fetch } = this;
    if (fetch?.agreed === undefined) return;
    const { digest, next, vouchers } = fetch.agreed;

    if (!fetch.needed) {
      const own = ownChunk(buffer, fetch.height, fetch.start);
      if (own !== undefined && equalValues([own.digest, own.next], [digest, next])) {
        this.advance(next, entriesOf(own.data));
        return;
      }
      fetch.needed = true;
      // In turn, so that a faulty one cannot set the pace.
      this.ask(fetch, [vouchers[this.fetched++ % vouchers.length] as number], true);
    } else if (fetch.data !== undefined) {
      const end = next === null ? Keys.afterState : Keys.state(next);
      const rest = deleteSlice(buffer, fetch.cleared ?? Keys.state(fetch.start), end);
      if (rest !== undefined) {
        fetch.cleared = rest;
        return;
      }
      const entries = entriesOf(fetch.data);
      for (const [key, value] of entries) buffer.set(Keys.state(key), packRecord(key, value, fetch.height)[1]);
      this.advance(next, entries);
    }
  }

  /**
   * An offer is no promise to deliver. Faulty members, and the last message of those that are down, can keep a snapshot on
   * offer that too few still serve. A correct member gives one up only for a later one, which f+1 correct members hold.
   */
  private isStuckBelow({ height }: Snapshot): boolean {
    const { fetch } = this;
    return (
      fetch !== undefined && fetch.height < height && !this.hasWork && this.context.waited("progress", fetch.begunAt)
    );
  }

  private get sources(): readonly number[] {
    const { peers, epoch, self } = this.context;
    return epoch.retiree === undefined || epoch.retiree === self ? peers : [...peers, epoch.retiree];
  }

  /** Chunks that are here already are only compared. */
  private startOn(snapshot: Snapshot): void {
    const { store } = this.parts;
    this.fetch = undefined;
    store.setRepair({ reason: (store.repair as Repair).reason, snapshot, cursor: new Uint8Array(), doneBytes: 0 });
  }

  private advance(cursor: Uint8Array | null, entries: readonly (readonly [Uint8Array, Uint8Array])[]): void {
    const { store } = this.parts;
    const repair = store.repair as Repair;
    const doneBytes = entries.reduce((sum, [key, value]) => sum + key.length + value.length, repair.doneBytes);
    store.setRepair({ ...repair, cursor, doneBytes });
    this.fetch = undefined;
  }

  private ask(fetch: Fetch, peers: readonly number[], withData: boolean): void {
    const { height, start } = fetch;
    fetch.askedAt = this.context.clock.now();
    for (const peer of peers) this.context.send(peer, { type: "getChunk", height, start, withData });
  }
}
