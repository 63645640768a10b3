/** Stands for "never": every timeout that began then has run out. */
export const LONG_AGO = Number.NEGATIVE_INFINITY;

/** Whether a timeout that began at `since` still runs. One that begins in the future, or at no time, does not (L4). */
export function isFresh(since: number, lifeMs: number, now: number): boolean {
  return since <= now && now - since < lifeMs;
}

/** When a timeout that began at `since` runs out. That is at once if `since` cannot be right (L4). */
export function expiresAt(since: number, lifeMs: number, now: number): number {
  return since <= now ? since + lifeMs : LONG_AGO;
}

/** A table whose entries expire a fixed time after they were set. */
export class ExpiringTable<T> {
  private readonly entries = new Map<string, { since: number; value: T }>();
  private readonly lifeMs: number;

  constructor(lifeMs: number) {
    this.lifeMs = lifeMs;
  }

  set(key: string, value: T, now: number): void {
    this.entries.set(key, { since: now, value });
  }

  /** The entry, unless it has expired or is older than `withinMs`. */
  get(key: string, now: number, withinMs: number = this.lifeMs): T | undefined {
    const entry = this.entries.get(key);
    return entry !== undefined && isFresh(entry.since, withinMs, now) ? entry.value : undefined;
  }

  /** Drops stale entries. Otherwise one dated in the future would become valid when its time came (L4). */
  sweep(now: number): void {
    for (const [key, { since }] of this.entries) {
      if (!isFresh(since, this.lifeMs, now)) this.entries.delete(key);
    }
  }
}
