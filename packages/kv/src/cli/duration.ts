import { InvalidArgumentError } from "commander";
import { MAX_TTL_S } from "../api/limits.js";

const UNIT_MS = { d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 } as const;
const PART = /(\d+(?:\.\d+)?)(ms|[dhms])/gy;
/** Far above the rounding error of a decimal fraction, and far below any time that somebody means. */
const TOLERANCE = 1e-4;

type Unit = keyof typeof UNIT_MS;

export const timeToLive = wholeSeconds(1, MAX_TTL_S);

/** Reads a time for commander, and gives whole seconds. A bare number is seconds. */
export function wholeSeconds(least: number, most: number): (text: string) => number {
  return duration({ bare: "s", step: "s", least, most });
}

/** Reads a time for commander, and gives seconds, to the millisecond. A bare number is whole seconds. */
export function seconds(least: number, most: number): (text: string) => number {
  return duration({ bare: "s", step: "ms", least, most });
}

/** Reads a time for commander, and gives whole milliseconds. A bare number is milliseconds. */
export function milliseconds(least: number, most: number): (text: string) => number {
  return duration({ bare: "ms", step: "ms", least, most });
}

/** `bare` is the unit of a number without one, of the limits and of the result. A time is a multiple of `step`. */
function duration(form: { bare: "s" | "ms"; step: "s" | "ms"; least: number; most: number }): (text: string) => number {
  const { bare, step, least, most } = form;
  const unitMs = UNIT_MS[bare];
  const range = `from ${format(least * unitMs)} to ${format(most * unitMs)}`;
  const [name, examples] = bare === "s" ? ["seconds", "30s or 1m30s"] : ["milliseconds", "200ms or 1.5s"];
  return (text) => {
    const ms = /^\d+$/.test(text) ? Number(text) * unitMs : sumOfParts(text);
    if (ms === undefined) {
      throw new InvalidArgumentError(`It must be a whole number of ${name}, or a time such as ${examples}, ${range}.`);
    }
    const rounded = Math.round(ms / UNIT_MS[step]) * UNIT_MS[step];
    if (Math.abs(rounded - ms) > TOLERANCE) {
      throw new InvalidArgumentError(`It must come to whole ${step === "s" ? "seconds" : "milliseconds"}.`);
    }
    if (rounded / unitMs < least || rounded / unitMs > most) throw new InvalidArgumentError(`It must be ${range}.`);
    return rounded / unitMs;
  };
}

function sumOfParts(text: string): number | undefined {
  let [ms, length] = [0, 0];
  for (const [part, amount, unit] of text.matchAll(PART)) {
    ms += Number(amount) * UNIT_MS[unit as Unit];
    length += part.length;
  }
  return length > 0 && length === text.length ? ms : undefined;
}

function format(ms: number): string {
  const [unit, size] = Object.entries(UNIT_MS).find(([, each]) => ms >= each && ms % each === 0) ?? ["s", 1000];
  return `${ms / size}${unit}`;
}
