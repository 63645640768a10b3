import { NicError } from "@nic/core";
import { quote } from "../quote.js";

/** The fields of the option `name`, or of the options themselves. A misspelt one is refused, not ignored. */
export function fieldsOf(value: unknown, name: string | undefined, known: readonly string[]): Record<string, unknown> {
  if (!isRecord(value)) refuse(`The option ${name} must be an object.`);
  const unknown = Object.keys(value).find((key) => !known.includes(key));
  if (unknown === undefined) return value;
  const within = name === undefined ? "" : ` in ${name}`;
  return refuse(`There is no option ${quote(unknown)}${within}. The options are ${known.join(", ")}.`);
}

/** The end of a sentence that says what an option must be. */
export function found(value: unknown): string {
  return typeof value === "string" || typeof value === "number" ? `, not ${quote(value)}` : "";
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function refuse(message: string): never {
  throw new NicError("INVALID_CONFIG", message);
}
