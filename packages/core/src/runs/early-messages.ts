import type { NodeContext } from "../context.js";
import type { RunMessage } from "../messages.js";
import { isFresh } from "../time/expiry.js";

/** A message that came before its run started here. */
export interface EarlyMessage {
  readonly from: number;
  readonly message: RunMessage;
  readonly since: number;
  /** What it takes of its sender's quota. */
  readonly bytes: number;
}

/** Early messages of one kind, one per sender and run (R5). */
export class EarlyMessages {
  private readonly byRun = new Map<string, EarlyMessage[]>();
  /** What each sender has here (L2). */
  private readonly used: { messages: number; bytes: number }[];
  private readonly context: NodeContext;
  private readonly quota: number;

  constructor(context: NodeContext, quota: number) {
    this.context = context;
    this.quota = quota;
    this.used = context.members.map(() => ({ messages: 0, bytes: 0 }));
  }

  add(held: EarlyMessage): void {
    const { from, message, since, bytes } = held;
    const used = this.used[from];
    if (used === undefined) return;
    const others = this.of(message.id, since);

    if (others.some((other) => other.from === from)) this.context.drop("duplicate");
    else if (used.messages >= this.quota || (bytes > 0 && used.bytes + bytes > this.context.limits.heldBytes)) {
      this.context.drop("overQuota");
    } else {
      this.charge(held, 1);
      this.byRun.set(message.id, [...others, held]);
    }
  }

  /** A run's messages that have not expired. */
  of(id: string, now: number): EarlyMessage[] {
    return this.byRun.get(id)?.filter(({ since }) => isFresh(since, this.context.timeouts.keepMs, now)) ?? [];
  }

  /** Like `of`, and removes them. */
  take(id: string, now: number): EarlyMessage[] {
    const list = this.of(id, now);
    this.byRun.delete(id);
    for (const held of list) this.charge(held, -1);
    return list;
  }

  /** Drops expired messages, and recounts what each sender has here (L4). */
  sweep(now: number): void {
    for (const used of this.used) used.messages = used.bytes = 0;
    for (const id of this.byRun.keys()) {
      const list = this.of(id, now);
      for (const held of list) this.charge(held, 1);
      if (list.length === 0) this.byRun.delete(id);
      else this.byRun.set(id, list);
    }
  }

  private charge({ from, bytes }: EarlyMessage, sign: 1 | -1): void {
    const used = this.used[from];
    if (used === undefined) return;
    used.messages += sign;
    used.bytes += sign * bytes;
  }
}
