import type { Storage } from "../api.js";

/** Reads that copy no value. Copies of large values are most of what the garbage collector has to do under load. */
export interface DirectReads {
  /** Like `Storage.get`, but the bytes hold only until the next read, and must not be changed. */
  lend(key: Uint8Array): Uint8Array | undefined;
  /** Like `Storage.range`, but any value may be given as empty. */
  keys: Storage["range"];
}

/** By the storage itself, so that a wrapper made from one still sees every read. */
const offered = new WeakMap<Storage, DirectReads>();

/** Returns `storage`, which a replica will now read through `reads` where it can. */
export function withDirectReads(storage: Storage, reads: DirectReads): Storage {
  offered.set(storage, reads);
  return storage;
}

/** Those of a storage that has them, and otherwise its ordinary reads. */
export function directReadsOf(storage: Storage): DirectReads {
  return offered.get(storage) ?? { lend: (key) => storage.get(key), keys: (start, end) => storage.range(start, end) };
}
