import type { StateStore } from "./state-store.js";
import type { WriteBuffer } from "./write-buffer.js";

/** The state is written at least once in so many ticks. */
export const MAX_WRITE_BACK_TICKS = 5;
/** Its write is put off only while blocks change this many bytes per tick, or more. */
export const BUSY_BYTES_PER_TICK = 64 * 1024;

/**
 * Decides when the state is written (C4). Many changes fall on the same pages of the storage, so under load it is
 * cheaper to write them in fewer, larger writes. No answer waits for this.
 */
export class WriteBack {
  /** Whether the current tick leaves the state unwritten. */
  isPutOff = false;
  private ticks = 0;
  private heightAtTick = 0;
  /** What has been fetched would have to be fetched again after a crash, so it never waits. */
  private holdsFetched = false;
  private readonly buffer: WriteBuffer;
  private readonly store: StateStore;
  private readonly written: () => void;

  constructor(buffer: WriteBuffer, store: StateStore, written: () => void) {
    this.buffer = buffer;
    this.store = store;
    this.written = written;
  }

  step(): void {
    this.holdsFetched ||= this.store.repair !== null;
    if (this.buffer.heavy) this.write();
  }

  /** Runs `work`, and then writes what that and everything before it has changed, unless the write is put off. */
  tick(work: () => void): void {
    const { buffer, store } = this;
    this.ticks++;
    const isBusy = store.height > this.heightAtTick && buffer.stateBytes >= this.ticks * BUSY_BYTES_PER_TICK;
    this.isPutOff = isBusy && !this.holdsFetched && this.ticks < MAX_WRITE_BACK_TICKS;
    this.heightAtTick = store.height;
    work();
    if (this.isPutOff) return;
    this.ticks = 0;
    this.holdsFetched = store.repair !== null;
    this.write();
  }

  private write(): void {
    if (this.buffer.dirty) this.buffer.sync(this.written);
  }
}
