import { Buffer } from "node:buffer";
import { RECORD_BYTES, SLICE_BYTES } from "../limits.js";
import { after } from "./chunks.js";
import { Keys } from "./keys.js";
import type { StateStore } from "./state-store.js";
import type { WriteBuffer } from "./write-buffer.js";

/** Deletes a slice of the keys from `start` up to `end`. Returns where to go on, unless that was all of them. */
export function deleteSlice(buffer: WriteBuffer, start: Uint8Array, end: Uint8Array): Uint8Array | undefined {
  let work = 0;
  for (const [key, value] of buffer.keys(start, end)) {
    buffer.set(Buffer.from(key), undefined);
    work += key.length + value.length + RECORD_BYTES;
    if (work >= SLICE_BYTES) return after(key);
  }
  return undefined;
}

/** Deletes, a slice at a time, the log below the floor and the records of snapshots that were given up (K2). */
export class Compactor {
  private plan = "";
  private ranges: [start: Uint8Array, end: Uint8Array][] = [];
  private readonly buffer: WriteBuffer;
  private readonly store: StateStore;

  constructor(buffer: WriteBuffer, store: StateStore) {
    this.buffer = buffer;
    this.store = store;
  }

  get hasWork(): boolean {
    const { floor, snapshots } = this.store;
    const oldest = snapshots[0]?.height ?? Number.MAX_SAFE_INTEGER;
    const plan = `${floor} ${oldest}`;
    if (plan !== this.plan) {
      this.plan = plan;
      this.ranges = [
        [Keys.entry(0), Keys.entry(floor)],
        [Keys.batch(0), Keys.batch(floor)],
        [Keys.aside(0), Keys.aside(oldest)],
      ];
    }
    return this.ranges.length > 0;
  }

  work(): void {
    const range = this.hasWork ? this.ranges.pop() : undefined;
    const rest = range && deleteSlice(this.buffer, ...range);
    if (range && rest) this.ranges.push([rest, range[1]]);
  }
}
