import type { WriteBuffer } from "./write-buffer.js";

/** The state is written at least once in so many ticks. */
export const MAX_WRITE_BACK_TICKS = 5;
/** Its write is put off only while changes gather at this many bytes per tick, or faster. */
export const BUSY_BYTES_PER_TICK = 64 * 1024;

/**
 * Decides when the state is written (C4). Many changes fall on the same pages of the storage, so under load it is
 * cheaper to write them in fewer, larger writes. No answer waits for this.
 */
export class WriteBack {
  /** Whether the current tick leaves the state unwritten. */
  isPutOff = false;
  private ticks = 0;
  private readonly buffer: WriteBuffer;
  private readonly written: () => void;

  constructor(buffer: WriteBuffer, written: () => void) {
    this.buffer = buffer;
    this.written = written;
  }

  step(): void {
    if (this.buffer.heavy) this.write();
  }

  /** Runs `work`, and then writes what that and everything before it has changed, unless the write is put off. */
  tick(work: () => void): void {
    this.ticks++;
    this.isPutOff = this.ticks < MAX_WRITE_BACK_TICKS && this.buffer.stateBytes >= this.ticks * BUSY_BYTES_PER_TICK;
    work();
    if (this.isPutOff) return;
    this.ticks = 0;
    this.write();
  }

  private write(): void {
    if (this.buffer.dirty) this.buffer.sync(this.written);
  }
}
