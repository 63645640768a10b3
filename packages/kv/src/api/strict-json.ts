import { MAX_JSON_DEPTH, MAX_JSON_VALUES, parseJson } from "@nic/transport-ws/internal";
import { countFieldsWithin } from "./json-cost.js";

export { formatPath } from "@nic/transport-ws/internal";

/** jsonc-parser, which gives the place of a fault, takes half a second for 8 MiB of spaces. */
const MAX_LOCATED_LENGTH = 512 * 1024;

/**
 * `JSON.parse`, except that it refuses a repeated field, where that would keep the last. Its errors give the line, if
 * the text is not very long. They never quote the text, which may be a secret key passed in the wrong place.
 */
export function parseStrictJson(text: string): unknown {
  return text.length > MAX_LOCATED_LENGTH ? parseLong(text) : parseJson(text, "plain");
}

function parseLong(text: string): unknown {
  const written = countFieldsWithin(text, MAX_JSON_VALUES);
  if (written === undefined)
    throw new Error(`has more than ${MAX_JSON_VALUES} values, or a field with a very long name.`);
  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch {
    throw new Error("is not JSON.");
  }
  if (fieldsIn(parsed, MAX_JSON_DEPTH) < written) throw new Error("has a field twice.");
  return parsed;
}

function fieldsIn(value: unknown, depthLeft: number): number {
  if (typeof value !== "object" || value === null) return 0;
  if (depthLeft === 0) throw new Error(`nests more than ${MAX_JSON_DEPTH} deep.`);
  const inner: unknown[] = Object.values(value);
  return inner.reduce<number>(
    (sum, each) => sum + fieldsIn(each, depthLeft - 1),
    Array.isArray(value) ? 0 : inner.length,
  );
}
