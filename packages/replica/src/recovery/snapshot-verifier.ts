import type { ReplicaContext } from "../context.js";
import { hashOfSum } from "../storage/record.js";
import { type Audit, type Repair, type StateStore, StateUnavailable } from "../storage/state-store.js";
import type { WriteBuffer } from "../storage/write-buffer.js";
import { auditSlice } from "./scrubber.js";

type Stage = "saving" | "reading" | "sound" | "unsound";

/**
 * A fetched state is used only once it is on disk, so that no power cut brings back the one that was given up, and
 * has been read back whole, since its first chunks may have been written long ago, or before a restart (K4).
 */
export class SnapshotVerifier {
  private current: { readonly repair: Repair; readonly audit: Audit; stage: Stage } | undefined;
  private readonly context: ReplicaContext;
  private readonly buffer: WriteBuffer;
  private readonly store: StateStore;

  constructor(context: ReplicaContext, buffer: WriteBuffer, store: StateStore) {
    this.context = context;
    this.buffer = buffer;
    this.store = store;
  }

  get hasWork(): boolean {
    return this.current?.stage === "reading" && this.current.repair === this.store.repair;
  }

  /** How far it has got with `repair`, all of whose chunks are written. The first call starts it. */
  stageOf(repair: Repair): Stage {
    if (this.current?.repair === repair) return this.current.stage;
    const current = { repair, audit: { end: "", sum: 0n }, stage: "saving" as Stage };
    this.current = current;
    this.buffer.whenDurable(() => {
      current.stage = "reading";
      this.context.wake();
    });
    return current.stage;
  }

  /** Reads a slice. */
  work(): void {
    const { current } = this;
    if (current === undefined || !this.hasWork) return;
    try {
      if (!auditSlice(this.store, current.audit)) return;
      current.stage = hashOfSum(current.audit.sum) === current.repair.snapshot?.hash ? "sound" : "unsound";
    } catch (error) {
      if (!(error instanceof StateUnavailable)) throw error;
      current.stage = "unsound";
    }
  }
}
