import type { NodeContext } from "../context.js";
import { isFresh } from "../time/expiry.js";
import type { Label } from "./label.js";

interface Entry {
  readonly initiator: number;
  /** When each sender's echo came. */
  readonly times: Map<number, number>;
  /** Kept from the f+1st echo on. No node joins sooner, and faulty members alone cannot fill memory with subjects. */
  label?: Label;
}

/** Every echo, kept whether or not its initiator is trusted (I3). */
export class Echoes {
  private readonly entries = new Map<string, Entry>();
  /** How many are stored, per sender and initiator (L2). */
  private readonly used: Uint32Array;
  private readonly context: NodeContext;

  constructor(context: NodeContext) {
    this.context = context;
    this.used = new Uint32Array(context.quorums.n ** 2);
  }

  /** Stores an echo, and tells whether n-f of them have now come within the echo window (I4). */
  add(from: number, id: string, label: Label, now: number): boolean {
    const { timeouts, quorums, limits } = this.context;
    const entry = this.entries.get(id) ?? { initiator: label.initiator, times: new Map<number, number>() };
    const earlier = entry.times.get(from);
    if (earlier !== undefined && isFresh(earlier, timeouts.keepMs, now)) {
      this.context.drop("duplicate");
      return false;
    }
    if (earlier === undefined) {
      if (this.usedBy(from, entry) >= limits.echoes) {
        this.context.drop("overQuota");
        return false;
      }
      this.charge(from, entry, 1);
    }
    entry.times.set(from, now);
    this.entries.set(id, entry);
    if (entry.times.size >= quorums.oneCorrect) entry.label = label;

    let recent = 0;
    for (const time of entry.times.values()) if (isFresh(time, timeouts.echoWindowMs, now)) recent++;
    return recent >= quorums.quorum;
  }

  /** The label behind `id`, if a correct member echoed it. */
  labelOf(id: string): Label | undefined {
    return this.entries.get(id)?.label;
  }

  /** Once a label is joined, its echoes are of no more use. */
  forget(id: string): void {
    const entry = this.entries.get(id);
    if (entry === undefined) return;
    for (const from of entry.times.keys()) this.charge(from, entry, -1);
    this.entries.delete(id);
  }

  /** Each echo expires at its own age, and the counters are taken afresh (L4). */
  sweep(now: number): void {
    this.used.fill(0);
    for (const [id, entry] of this.entries) {
      for (const [from, time] of entry.times) {
        if (isFresh(time, this.context.timeouts.keepMs, now)) this.charge(from, entry, 1);
        else entry.times.delete(from);
      }
      if (entry.times.size === 0) this.entries.delete(id);
    }
  }

  private usedBy(from: number, entry: Entry): number {
    return this.used[from * this.context.quorums.n + entry.initiator] ?? 0;
  }

  private charge(from: number, entry: Entry, count: number): void {
    this.used[from * this.context.quorums.n + entry.initiator] = Math.max(this.usedBy(from, entry) + count, 0);
  }
}
