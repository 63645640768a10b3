import type { Clock } from "@nic/core";
import { MAX_BATCH_CALLS, MAX_WRITE_BYTES } from "../api/limits.js";
import { ClientError } from "./errors.js";
import { unlessAborted } from "./waiting.js";

const MAX_IN_FLIGHT = 4;
export const MAX_QUEUED_CALLS = 65_536;
export const MAX_QUEUED_BYTES = 64 * 1024 * 1024;

export function tooManyCalls(): ClientError {
  return new ClientError("overloaded", "Too many calls are waiting. Let some finish first.");
}

interface Waiting<Item, Result> {
  readonly item: Item;
  readonly bytes: number;
  readonly alone: boolean;
  readonly deadline: number;
  readonly signal: AbortSignal | undefined;
  readonly resolve: (result: Result) => void;
  readonly reject: (error: unknown) => void;
}

/** Sends together the calls that are made in one turn, or while earlier ones are under way. It never waits for more. */
export class Batcher<Item, Result> {
  private readonly queue: Waiting<Item, Result>[] = [];
  private queuedBytes = 0;
  private inFlight = 0;
  private flushDue = false;

  /** `send` may give results for only the first few items. The others go back to the head of the queue. */
  constructor(
    private readonly clock: Clock,
    private readonly timeoutMs: number,
    private readonly send: (items: Item[]) => Promise<readonly Result[]>,
  ) {}

  /** An item whose `signal` aborts while it is queued is never sent. */
  add(item: Item, bytes: number, alone: boolean, signal?: AbortSignal): Promise<Result> {
    return unlessAborted(signal, () => this.enqueue(item, bytes, alone, signal));
  }

  private enqueue(item: Item, bytes: number, alone: boolean, signal: AbortSignal | undefined): Promise<Result> {
    if (this.queue.length >= MAX_QUEUED_CALLS || this.queuedBytes + bytes > MAX_QUEUED_BYTES) {
      return Promise.reject(tooManyCalls());
    }
    return new Promise((resolve, reject) => {
      this.queue.push({ item, bytes, alone, deadline: this.clock.now() + this.timeoutMs, signal, resolve, reject });
      this.queuedBytes += bytes;
      this.flushSoon();
    });
  }

  private flushSoon(): void {
    if (this.flushDue) return;
    this.flushDue = true;
    queueMicrotask(() => {
      this.flushDue = false;
      const now = this.clock.now();
      const fresh = this.queue.findIndex(({ deadline }) => deadline > now);
      for (const { reject } of this.take(fresh < 0 ? this.queue.length : fresh)) {
        reject(new ClientError("unavailable", "The call was not sent, because earlier ones took all of its time."));
      }
      while (this.queue.length > 0 && this.inFlight < MAX_IN_FLIGHT) {
        const batch = this.take(this.batchLength()).filter(({ signal }) => !signal?.aborted);
        if (batch.length > 0) void this.run(batch);
      }
    });
  }

  private batchLength(): number {
    let [length, total] = [0, 0];
    for (const { bytes, alone } of this.queue) {
      total += bytes;
      if (length > 0 && (alone || total > MAX_WRITE_BYTES)) break;
      if (++length === MAX_BATCH_CALLS || alone) break;
    }
    return length;
  }

  private take(count: number): Waiting<Item, Result>[] {
    const taken = this.queue.splice(0, count);
    for (const { bytes } of taken) this.queuedBytes -= bytes;
    return taken;
  }

  private async run(batch: Waiting<Item, Result>[]): Promise<void> {
    this.inFlight++;
    try {
      const results = await this.send(batch.map(({ item }) => item));
      for (const [i, result] of results.entries()) batch[i]?.resolve(result);
      const rest = batch.slice(results.length);
      this.queue.unshift(...rest);
      for (const { bytes } of rest) this.queuedBytes += bytes;
    } catch (error) {
      for (const { reject } of batch) reject(error);
    }
    this.inFlight--;
    this.flushSoon();
  }
}
