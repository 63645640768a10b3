import { equalValues } from "@nic/core";
import type { PeerBudget } from "../catch-up/peer-budget.js";
import type { ReplicaContext } from "../context.js";
import { LOOKUP_BYTES } from "../limits.js";
import type { MessageOf } from "../messages.js";
import { ChunkReader } from "../storage/chunks.js";
import type { StateStore } from "../storage/state-store.js";
import type { WriteBuffer } from "../storage/write-buffer.js";

/** What serving snapshots works with. */
export interface SnapshotServerParts {
  readonly buffer: WriteBuffer;
  readonly store: StateStore;
  readonly budget: PeerBudget;
}

interface Job {
  readonly request: MessageOf<"getChunk">;
  readonly reader: ChunkReader;
  readonly askedAt: number;
  answered: boolean;
}

/** Serves chunks of this replica's snapshots, one per peer at a time and within that peer's budget (K4). */
export class SnapshotServer {
  /** Each peer's latest request. It stays for a while once answered, since a request for the data may follow. */
  private readonly jobs = new Map<number, Job>();
  private readonly context: ReplicaContext;
  private readonly parts: SnapshotServerParts;

  constructor(context: ReplicaContext, parts: SnapshotServerParts) {
    this.context = context;
    this.parts = parts;
  }

  get hasWork(): boolean {
    return this.jobs.size > 0 && this.due.length > 0;
  }

  receive(peer: number, request: MessageOf<"getChunk">): void {
    const { height, start } = request;
    const earlier = this.jobs.get(peer);
    const isAgain = earlier?.request.height === height && equalValues(earlier.request.start, start);
    const reader = isAgain ? earlier.reader : new ChunkReader(height, start);
    this.jobs.set(peer, { request, reader, askedAt: this.context.clock.now(), answered: false });
  }

  tick(): void {
    for (const [peer, { askedAt }] of this.jobs) if (this.context.waited("progress", askedAt)) this.jobs.delete(peer);
  }

  /** One slice for each peer that waits. */
  work(): void {
    const { buffer, store, budget } = this.parts;
    for (const [peer, job] of this.due) {
      const { height, start, withData } = job.request;
      this.jobs.delete(peer);
      budget.charge(peer, LOOKUP_BYTES);
      // The peer learns from this replica's next list of snapshots that it is gone.
      if (!store.snapshots.some((snapshot) => snapshot.height === height)) continue;
      if (job.reader.chunk === undefined) budget.charge(peer, job.reader.readSlice(buffer, store));
      this.jobs.set(peer, job);
      if (job.reader.chunk === undefined) continue;
      const { digest, next, data } = job.reader.chunk;
      job.answered = true;
      if (withData) budget.charge(peer, data.length);
      this.context.send(peer, { type: "chunk", height, start, digest, next, data: withData ? data : null });
    }
  }

  private get due(): [number, Job][] {
    return [...this.jobs].filter(([peer, { answered }]) => !answered && !this.parts.budget.isSpent(peer));
  }
}
