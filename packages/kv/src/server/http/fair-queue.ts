import type { Clock } from "@nic/core";
import { Problem } from "./problem.js";

const MIB = 1024 * 1024;

/** What may wait, for one caller and for all together. */
export const MAX_WAITING = { each: { jobs: 64, bytes: 8 * MIB }, all: { jobs: 1024, bytes: 32 * MIB } } as const;
/** After a job the queue rests for this many times as long as the job took. */
export const REST = { factor: 9, leastMs: 2, mostMs: 2000 } as const;

interface Load {
  jobs: number;
  bytes: number;
}

interface Waiting extends Load {
  readonly starts: (() => void)[];
}

/**
 * Runs work that anybody may ask for in a tenth of the process's time. Callers take turns, so one that floods the queue
 * delays another by one job.
 */
export class FairQueue {
  /** In the order of their turns. */
  private readonly callers = new Map<string, Waiting>();
  private readonly all: Load = { jobs: 0, bytes: 0 };
  private isResting = false;

  constructor(private readonly clock: Clock) {}

  /** `bytes` is what the job holds while it waits. Only the time until `job` returns counts. Throws if there is no room. */
  run<T>(caller: string, bytes: number, job: () => T | Promise<T>): Promise<T> {
    const own = this.callers.get(caller) ?? { jobs: 0, bytes: 0, starts: [] };
    const fits = (load: Load, limit: Load): boolean => load.jobs < limit.jobs && load.bytes + bytes <= limit.bytes;
    if (!fits(own, MAX_WAITING.each) || !fits(this.all, MAX_WAITING.all)) {
      throw new Problem("overloaded", "Too many requests about the members wait at this replica. Try again later.");
    }
    const count = (sign: number): void => {
      for (const load of [own, this.all]) {
        load.jobs += sign;
        load.bytes += sign * bytes;
      }
    };
    return new Promise((resolve, reject) => {
      count(1);
      own.starts.push(() => {
        count(-1);
        try {
          resolve(job());
        } catch (error) {
          reject(error);
        }
      });
      this.callers.set(caller, own);
      if (!this.isResting) this.next();
    });
  }

  private next(): void {
    const { clock, callers } = this;
    this.isResting = false;
    const [[caller, own] = []] = callers;
    if (caller === undefined || own === undefined) return;
    const start = own.starts.shift();
    callers.delete(caller);
    if (own.starts.length > 0) callers.set(caller, own);
    const began = clock.now();
    start?.();
    const restMs = Math.min(REST.mostMs, Math.max(REST.leastMs, REST.factor * (clock.now() - began)));
    this.isResting = true;
    clock.schedule(restMs, () => this.next());
  }
}
