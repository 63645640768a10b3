import { equalValues, type Value } from "../value/value.js";

/** A value, and how many members sent it. */
export interface Count<T> {
  readonly value: T;
  count: number;
}

/** Adds one vote for `value` to `counts`, and returns that value's count. */
export function addVote<T extends Value>(counts: Count<T>[], value: T): Count<T> {
  let entry = counts.find((other) => equalValues(other.value, value));
  if (entry === undefined) {
    entry = { value, count: 0 };
    counts.push(entry);
  }
  entry.count++;
  return entry;
}

/** The value that was sent most often, if any was sent. */
export function mostCommon<T extends Value>(values: Iterable<T>): Count<T> | undefined {
  const counts: Count<T>[] = [];
  for (const value of values) addVote(counts, value);
  return counts.sort((a, b) => b.count - a.count)[0];
}

/** How many members sent exactly `wanted`. */
export function countOf<T>(inbox: ReadonlyMap<string, T>, wanted: T): number {
  let count = 0;
  for (const value of inbox.values()) if (value === wanted) count++;
  return count;
}

/** The bit that at least `count` members sent, if any. */
export function bitBackedBy(inbox: ReadonlyMap<string, unknown>, count: number): boolean | null {
  return countOf(inbox, true) >= count ? true : countOf(inbox, false) >= count ? false : null;
}
