import { textOf } from "../block.js";

/** A key with its value. */
export type Entry = readonly [key: Uint8Array, value: Uint8Array];

/** A key's new value, or `undefined` if it is deleted. */
export interface Change {
  /** The key, as `textOf` gives it. */
  readonly text: string;
  readonly key: Uint8Array;
  readonly value: Uint8Array | undefined;
}

/** Sorting a key in takes about as long as looking at this many. */
const SORT_COST = 16;

/** The latest change of each key, held in memory. The keys are sorted only once ranges are asked for often enough. */
export class ChangeSet<Item extends Change = Change> {
  private readonly byText = new Map<string, Item>();
  /** Each key is in one of these two lists. */
  private sorted: string[] = [];
  private unsorted: string[] = [];
  /** What `unsorted` has cost since the last sorting, in keys looked at. */
  private scanned = 0;

  get size(): number {
    return this.byText.size;
  }

  get(text: string): Item | undefined {
    return this.byText.get(text);
  }

  values(): Iterable<Item> {
    return this.byText.values();
  }

  add(change: Item): void {
    const { size } = this.byText;
    if (this.byText.set(change.text, change).size > size) this.unsorted.push(change.text);
  }

  /** The changes with `low <= text < high`, in order. */
  between(low: string, high: string): Item[] {
    if (this.scanned > SORT_COST * this.unsorted.length + this.sorted.length) {
      // The runtime's sort merges the part that is in order already.
      this.sorted = this.sorted.concat(this.unsorted).sort();
      this.unsorted = [];
      this.scanned = 0;
    }
    const texts = this.sorted.slice(firstFrom(this.sorted, low), firstFrom(this.sorted, high));
    const inOrder = texts.length;
    for (const text of this.unsorted) if (low <= text && text < high) texts.push(text);
    this.scanned += this.unsorted.length + SORT_COST * (texts.length - inOrder);
    if (texts.length > inOrder) texts.sort();
    return texts.map((text) => this.byText.get(text) as Item);
  }
}

/** `entries` with `changes` made to them. Both are in order of their keys. */
export function withChanges(entries: Iterable<Entry>, changes: readonly Change[]): Iterable<Entry> {
  if (changes.length === 0) return entries;
  return {
    *[Symbol.iterator]() {
      let at = 0;
      for (const entry of entries) {
        const text = at < changes.length ? textOf(entry[0]) : "";
        let replaced = false;
        for (let next = changes[at]; next !== undefined && next.text <= text; next = changes[++at]) {
          if (next.value !== undefined) yield [next.key, next.value];
          replaced = next.text === text;
        }
        if (!replaced) yield entry;
      }
      for (const { key, value } of changes.slice(at)) if (value !== undefined) yield [key, value];
    },
  };
}

/** The index of the first of `texts` that is not below `bound`. */
function firstFrom(texts: readonly string[], bound: string): number {
  let [low, high] = [0, texts.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((texts[middle] as string) < bound) low = middle + 1;
    else high = middle;
  }
  return low;
}
