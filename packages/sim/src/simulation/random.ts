import { xoroshiro128plus } from "pure-rand";

/** A stream of random choices that its seed replays exactly. */
export interface Random {
  /** A number from `low` up to, but not including, `high`. */
  between(low: number, high: number): number;
  /** A whole number from `low` to `high`, both included. */
  integer(low: number, high: number): number;
  /** `true` with the given probability. */
  chance(probability: number): boolean;
  /** One of `items`, which must not be empty. */
  pick<T>(items: readonly T[]): T;
  /** A copy of `items` in a random order. */
  shuffle<T>(items: readonly T[]): T[];
  /** A stream of its own, so that one part's choices do not shift another's. */
  fork(): Random;
}

export function createRandom(seed: number): Random {
  const generator = xoroshiro128plus(seed | 0);
  // The first outputs of neighbouring seeds are alike.
  generator.unsafeJump?.();

  const between = (low: number, high: number): number =>
    low + ((generator.unsafeNext() >>> 0) / 2 ** 32) * (high - low);
  const integer = (low: number, high: number): number => Math.floor(between(low, high + 1));

  return {
    between,
    integer,
    chance: (probability) => between(0, 1) < probability,
    pick<T>(items: readonly T[]): T {
      if (items.length === 0) throw new RangeError("Cannot pick from an empty list.");
      return items[integer(0, items.length - 1)] as T;
    },
    shuffle: (items) =>
      items
        .map((item) => ({ item, rank: between(0, 1) }))
        .sort((a, b) => a.rank - b.rank)
        .map(({ item }) => item),
    fork: () => createRandom(generator.unsafeNext()),
  };
}
