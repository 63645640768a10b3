import { Buffer } from "node:buffer";
import type { Process } from "./process.js";
import type { Random } from "./random.js";
import type { Scheduler } from "./scheduler.js";

type Change = readonly [key: Uint8Array, value: Uint8Array | undefined];

/** An ordered key-value store in memory, with the shape of `@nic/replica`'s `Storage`. */
export interface SimulatedStorage {
  get(key: Uint8Array): Uint8Array | undefined;
  /** The entries with `start <= key < end`, in byte order. */
  range(start: Uint8Array, end: Uint8Array): Iterable<readonly [Uint8Array, Uint8Array]>;
  /** Atomic and in call order. It resolves once synced; until then a crash may lose it. */
  write(changes: readonly Change[]): Promise<void>;
  close(): Promise<void>;
}

/** A write as the disk holds it, with each key as a string that sorts as its bytes do. */
type Batch = Map<string, Uint8Array | undefined>;

const keyText = (key: Uint8Array): string => Buffer.from(key).toString("latin1");

/** A host's disk. It outlives the host's processes, but for what they had not synced. */
export class Disk {
  private readonly synced = new Map<string, Uint8Array>();
  private unsynced: Batch[] = [];
  private readonly scheduler: Scheduler;
  private readonly random: Random;
  private readonly syncDelayMs: () => number;

  constructor(scheduler: Scheduler, random: Random, syncDelayMs: () => number) {
    this.scheduler = scheduler;
    this.random = random;
    this.syncDelayMs = syncDelayMs;
  }

  open(process: Process): SimulatedStorage {
    // A real store may show a write before it is synced, or not. Code must be right either way.
    const showsUnsynced = this.random.chance(0.5);
    const visible = (): Batch[] => (showsUnsynced ? this.unsynced : []);
    const read = (key: string): Uint8Array | undefined =>
      (visible().findLast((batch) => batch.has(key)) ?? this.synced).get(key)?.slice();
    const allKeys = (): Set<string> => new Set([this.synced, ...visible()].flatMap((batch) => [...batch.keys()]));
    let lastSyncAt = 0;
    let lastWrite = Promise.resolve();

    return {
      get: (key) => read(keyText(key)),
      *range(start, end) {
        const [low, high] = [keyText(start), keyText(end)];
        for (const key of [...allKeys()].filter((key) => low <= key && key < high).sort()) {
          const value = read(key);
          if (value !== undefined) yield [new Uint8Array(Buffer.from(key, "latin1")), value];
        }
      },
      write: (changes) => {
        lastWrite = new Promise((resolve) => {
          if (!process.alive) return;
          this.unsynced.push(new Map(changes.map(([key, value]) => [keyText(key), value && new Uint8Array(value)])));
          lastSyncAt = Math.max(lastSyncAt + 1e-6, this.scheduler.now + this.syncDelayMs());
          this.scheduler.after(lastSyncAt - this.scheduler.now, () => {
            if (!process.alive) return;
            this.sync(1);
            process.input(resolve);
          });
        });
        return lastWrite;
      },
      close: () => lastWrite,
    };
  }

  /** Loses the unsynced writes, except now and then the oldest few, which had reached the disk unannounced. */
  losePower(): void {
    if (this.random.chance(0.25)) this.sync(this.random.integer(0, this.unsynced.length));
    this.unsynced = [];
  }

  private sync(count: number): void {
    for (const batch of this.unsynced.splice(0, count)) {
      for (const [key, value] of batch) {
        if (value === undefined) this.synced.delete(key);
        else this.synced.set(key, value);
      }
    }
  }
}
