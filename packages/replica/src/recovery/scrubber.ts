import { Buffer } from "node:buffer";
import { textOf } from "../block.js";
import type { ReplicaContext } from "../context.js";
import { RECORD_BYTES, SLICE_BYTES } from "../limits.js";
import { SumChange } from "../storage/fingerprint.js";
import { hashOfSum } from "../storage/record.js";
import type { Audit, StateStore } from "../storage/state-store.js";

/** Reads the whole state, a slice per d, to find damage that no call has met, and records that are gone (H3). */
export class Scrubber {
  private finishedAt = Number.NEGATIVE_INFINITY;
  private readonly context: ReplicaContext;
  private readonly store: StateStore;

  constructor(context: ReplicaContext, store: StateStore) {
    this.context = context;
    this.store = store;
  }

  tick(): void {
    const { store, context } = this;
    if (store.repair !== null || !context.waited("scrub", this.finishedAt)) return;
    // The store keeps this sum up to date as the part that has been read changes.
    store.audit ??= { end: "", sum: 0n };
    const { audit } = store;
    if (!auditSlice(store, audit)) return;
    store.audit = undefined;
    this.finishedAt = context.clock.now();
    if (hashOfSum(audit.sum) !== store.hash) store.invalidate("damaged");
  }
}

/** Adds the next slice of the state to `audit`. Returns whether that was the last. */
export function auditSlice(store: StateStore, audit: Audit): boolean {
  const change = new SumChange();
  let work = 0;
  let isLast = true;
  for (const [key, { fingerprint, value }] of store.range(Buffer.from(audit.end, "latin1"), undefined)) {
    if (work >= SLICE_BYTES) {
      audit.end = textOf(key);
      isLast = false;
      break;
    }
    change.replace(undefined, fingerprint);
    work += key.length + value.length + RECORD_BYTES;
  }
  audit.sum = change.appliedTo(audit.sum);
  return isLast;
}
