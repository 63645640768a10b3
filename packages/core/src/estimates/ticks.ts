/** Clock values are beacon counts modulo this. */
export const TICKS = 65_536;

/** Brings any number into the range of ticks. */
export function toTick(count: number): number {
  return count & (TICKS - 1);
}

/** The distance between two ticks, the short way round. */
export function tickDistance(a: number, b: number): number {
  return Math.min(toTick(a - b), toTick(b - a));
}
