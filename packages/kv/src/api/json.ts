import { isBytes } from "@nic/core/internal";
import { countFieldsWithin } from "./json-cost.js";

/** No field of ours has this name, and users' text is never a field's name. */
const BYTES = "$base64";

type Fields = Record<string, unknown>;

/** JSON that can hold bytes. It is how calls and answers travel, and how answers and backups are stored. */
export function toJson(value: unknown): string {
  return JSON.stringify(withoutBytes(value));
}

/** Reverses `toJson`. Text that is not JSON gives `undefined`. */
export function fromJson(text: string): unknown {
  try {
    return withBytes(JSON.parse(text), 16);
  } catch {
    return undefined;
  }
}

/** `fromJson` for text that anybody may have written. It gives `undefined`, without parsing, past `maxItems`. */
export function fromUntrustedJson(text: string, maxItems: number): unknown {
  return countFieldsWithin(text, maxItems) === undefined ? undefined : fromJson(text);
}

/** A view of the same memory. */
export function bufferOf(bytes: Uint8Array): Buffer {
  return bytes instanceof Buffer ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

function withoutBytes(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (isBytes(value)) return { [BYTES]: bufferOf(value).toString("base64") };
  if (Array.isArray(value)) return value.map(withoutBytes);
  let copy: Fields | undefined;
  for (const name in value) {
    const field = (value as Fields)[name];
    if (typeof field !== "object" || field === null) continue;
    copy ??= { ...value };
    copy[name] = withoutBytes(field);
  }
  return copy ?? value;
}

/** It changes `value`, which `JSON.parse` has just made. */
function withBytes(value: unknown, depthLeft: number): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (depthLeft === 0) throw new RangeError("It nests too deep.");
  if (Array.isArray(value)) return value.map((item) => withBytes(item, depthLeft - 1));
  // The copy keeps a small value from pinning, and showing, the pool that it was decoded into.
  if (BYTES in value && typeof value[BYTES] === "string") return new Uint8Array(Buffer.from(value[BYTES], "base64"));
  const fields = value as Fields;
  for (const name in fields)
    if (typeof fields[name] === "object") fields[name] = withBytes(fields[name], depthLeft - 1);
  return fields;
}
