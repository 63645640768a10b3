/** The thresholds of a cluster. */
export interface Quorums {
  /** The number of members. */
  readonly n: number;
  /** The most members that may be faulty: the largest number below n/3. */
  readonly f: number;
  /** n-f. The correct members alone are this many, and any two such sets share a correct member. */
  readonly quorum: number;
  /** f+1. Any set this large holds a correct member. */
  readonly oneCorrect: number;
}

/** The thresholds for `n` members. */
export function quorumsOf(n: number): Quorums {
  const f = Math.floor((n - 1) / 3);
  return { n, f, quorum: n - f, oneCorrect: f + 1 };
}
