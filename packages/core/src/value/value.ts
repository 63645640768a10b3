import { isBytes } from "./realms.js";

/**
 * What nodes can send and decide. Numbers are finite, text is well-formed Unicode, and no key is `__proto__`:
 * the rest would not cross a wire unchanged.
 */
export type Value = null | boolean | number | string | Uint8Array | readonly Value[] | ValueRecord;

export interface ValueRecord {
  readonly [key: string]: Value;
}

/** `Array.isArray` that also narrows read-only arrays. */
function isList(value: Value): value is readonly Value[] {
  return Array.isArray(value);
}

/** Whether two values have the same canonical encoding, without making it. */
export function equalValues(a: Value, b: Value): boolean {
  if (a === b) return true;
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return false;
  if (isBytes(a) || isBytes(b)) {
    return isBytes(a) && isBytes(b) && compareBytes(a, b) === 0;
  }
  if (isList(a) || isList(b)) {
    return isList(a) && isList(b) && a.length === b.length && a.every((item, i) => equalValues(item, b[i] as Value));
  }
  const keys = Object.keys(a);
  return (
    keys.length === Object.keys(b).length &&
    keys.every((key) => Object.hasOwn(b, key) && equalValues(a[key] as Value, b[key] as Value))
  );
}

/** Orders byte strings by length, then by content, as deterministic CBOR orders map keys. */
export function compareBytes(a: Uint8Array, b: Uint8Array): number {
  if (a.length !== b.length) return a.length - b.length;
  for (let i = 0; i < a.length; i++) {
    if (a[i] !== b[i]) return (a[i] as number) - (b[i] as number);
  }
  return 0;
}

/** A deep copy in which equal values look the same: keys sorted, bytes as plain `Uint8Array`, no negative zero. */
export function copyValue<T extends Value>(value: T): T;
export function copyValue(value: Value): Value {
  if (typeof value !== "object" || value === null) return value === 0 ? 0 : value;
  if (isBytes(value)) return new Uint8Array(value);
  // The list's own `map` would make the copy in the list's realm.
  if (isList(value)) return Array.prototype.map.call(value, (item: Value) => copyValue(item)) as Value[];
  const copy: Record<string, Value> = {};
  for (const key of Object.keys(value).sort()) copy[key] = copyValue(value[key] as Value);
  return copy;
}
