import type { ReplicaContext } from "../context.js";
import type { StateStore } from "./state-store.js";
import type { WriteBuffer } from "./write-buffer.js";

/** The state is written at least once in so many ticks. */
export const MAX_WRITE_BACK_TICKS = 5;
/** Its write is put off only while blocks change this many bytes per tick, or more. */
export const BUSY_BYTES_PER_TICK = 64 * 1024;
/** And only for as long as the write is then expected to take this many d at most, since votes wait behind it. */
const LONGEST_WRITE_D = 0.25;

/**
 * Decides when the state is written (C4). Many changes fall on the same pages of the storage, so under load it is
 * cheaper to write them in fewer, larger writes. No answer waits for this.
 */
export class WriteBack {
  /** Whether the current tick leaves the state unwritten. */
  isPutOff = false;
  private ticks = 0;
  /** How many bytes the disk can take in the time that a write may last, going by the last one. */
  private affordableBytes = Number.POSITIVE_INFINITY;
  private heightAtTick = 0;
  /** What has been fetched would have to be fetched again after a crash, so it never waits. */
  private holdsFetched = false;
  private readonly buffer: WriteBuffer;
  private readonly store: StateStore;
  private readonly context: ReplicaContext;

  constructor(context: ReplicaContext, buffer: WriteBuffer, store: StateStore) {
    this.buffer = buffer;
    this.store = store;
    this.context = context;
  }

  step(): void {
    this.holdsFetched ||= this.store.repair !== null;
    if (this.buffer.heavy && this.buffer.dirty) this.write(this.buffer.stateBytes);
  }

  /** Runs `work`, and then writes what that and everything before it has changed, unless the write is put off. */
  tick(work: () => void): void {
    const { buffer, store } = this;
    const bytes = buffer.stateBytes;
    this.ticks++;
    const isBusy = store.height > this.heightAtTick && bytes >= this.ticks * BUSY_BYTES_PER_TICK;
    const expectedBytes = bytes * (1 + 1 / this.ticks);
    this.isPutOff =
      isBusy && expectedBytes <= this.affordableBytes && !this.holdsFetched && this.ticks < MAX_WRITE_BACK_TICKS;
    this.heightAtTick = store.height;
    work();
    if (this.isPutOff) return;
    this.ticks = 0;
    this.holdsFetched = store.repair !== null;
    this.write(bytes);
  }

  /** `bytes` is what had gathered. The write may have been started already, by something that waits for it. */
  private write(bytes: number): void {
    const { buffer, context } = this;
    if (buffer.dirty) buffer.sync(context.wake);
    if (bytes < BUSY_BYTES_PER_TICK) return;
    const startedAt = context.clock.now();
    buffer.whenDurable(() => {
      this.affordableBytes = (bytes * LONGEST_WRITE_D * context.maxDelayMs) / (context.clock.now() - startedAt);
    });
  }
}
