/** Thinning leaves well under half of this, even after years. */
const MAX_POINTS = 65_536;
/** A revision's time may be moved later by this share of its age. */
const PRECISION = 1 / 512;

interface Point {
  readonly revision: number;
  readonly at: number;
}

/** By when this replica had applied each revision, in bounded memory. It errs only toward later. */
export class RevisionTimes {
  private points: Point[] = [];

  get size(): number {
    return this.points.length;
  }

  /** Notes that everything through `revision` was applied by the time `at`. An earlier time counts as the last. */
  add(revision: number, at: number): void {
    const last = this.points.at(-1);
    if (revision > (last?.revision ?? 0)) this.points.push({ revision, at: Math.max(at, last?.at ?? at) });
    if (this.points.length >= MAX_POINTS) this.thin(at);
  }

  /** A time by which `revision` was applied, if it has been noted. */
  timeOf(revision: number): number | undefined {
    return this.points[this.firstWhere((point) => point.revision >= revision)]?.at;
  }

  /** The highest revision that is known to have been applied for `ageMs` at the time `now`. */
  agedThrough(ageMs: number, now: number): number {
    return this.points[this.firstWhere((point) => point.at + ageMs > now) - 1]?.revision ?? 0;
  }

  private firstWhere(holds: (point: Point) => boolean): number {
    let [low, high] = [0, this.points.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (holds(this.points[middle] as Point)) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  /** The revisions of a point that is dropped take the time of the next. */
  private thin(now: number): void {
    let keptAt = Number.NEGATIVE_INFINITY;
    this.points = this.points.filter((point, i, all) => {
      const next = all[i + 1];
      if (next && next.at - keptAt <= Math.max(1, (now - next.at) * PRECISION)) return false;
      keptAt = point.at;
      return true;
    });
  }
}
