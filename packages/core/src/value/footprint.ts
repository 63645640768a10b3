import { isBytes } from "./realms.js";
import type { Value } from "./value.js";

const SLOT_BYTES = 8;
const STRING_BYTES = 24;
const OBJECT_BYTES = 128;

/**
 * Roughly the memory that a value takes, which is also what it costs to walk. Its encoded size says little about that:
 * an empty byte string encodes in one byte, and is an object all the same.
 */
export function footprintOf(value: Value): number {
  if (typeof value === "string") return SLOT_BYTES + STRING_BYTES + value.length;
  if (typeof value !== "object" || value === null) return SLOT_BYTES;
  let total = SLOT_BYTES + OBJECT_BYTES;
  if (isBytes(value)) return total + value.length;
  if (!Array.isArray(value)) for (const key of Object.keys(value)) total += footprintOf(key);
  for (const item of Array.isArray(value) ? value : Object.values(value)) total += footprintOf(item);
  return total;
}
