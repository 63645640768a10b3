import { encodeValue, type Value } from "@nic/core";
import { isPlainRecord, measure } from "@nic/core/internal";
import { MAX_DEPTH } from "../decode.js";
import { ReplicaError } from "../errors.js";

/** Throws `INVALID_VALUE`, which names the field, or `TOO_LARGE`. `what` gives the value's name for the message. */
export function checkValue(value: unknown, what: () => string, maxBytes: number, maxDepth = MAX_DEPTH): Value {
  const flaw = measure(value, maxBytes, maxDepth);
  if (typeof flaw === "number") return value as Value;
  const fault = flaw.code === "TOO_LARGE" ? "is too large" : "is not a Value";
  throw new ReplicaError(flaw.code, `${what()} ${fault}: ${flaw.reason}.`);
}

/** The bytes of a value that `decodeValue` can read back. Throws as `checkValue` does. */
export function encodeChecked(value: unknown, what: () => string, maxBytes: number): Uint8Array {
  return encodeValue(checkValue(value, what, maxBytes));
}

/**
 * A copy without the fields that are `undefined`, which TypeScript allows wherever a field is optional. Whatever cannot be
 * part of a `Value` of `maxBytes` is left as it is, for `checkValue` to name.
 */
export function withoutUndefined(value: unknown, maxBytes: number): unknown {
  let itemsLeft = maxBytes;
  function copy(part: unknown, depthLeft: number): unknown {
    if (typeof part !== "object" || part === null || itemsLeft < 0) return part;
    if (!Array.isArray(part) && (!isPlainRecord(part) || Object.hasOwn(part, "__proto__"))) return part;
    const keys = Array.isArray(part) ? part : Object.keys(part);
    itemsLeft = depthLeft === 0 ? -1 : itemsLeft - keys.length;
    if (itemsLeft < 0) return part;
    if (Array.isArray(part)) return part.map((item) => copy(item, depthLeft - 1));
    const record: Record<string, unknown> = {};
    for (const key of keys) if (part[key] !== undefined) record[key] = copy(part[key], depthLeft - 1);
    return record;
  }
  return copy(value, MAX_DEPTH);
}
