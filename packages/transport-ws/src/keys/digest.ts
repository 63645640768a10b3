import { createHash, hash } from "node:crypto";

/** SHA-256 of the parts, one after another. Text is hashed as UTF-8. */
export function digest(...parts: readonly (Uint8Array | string)[]): Uint8Array {
  // Every signed frame comes here, and one call takes a fraction of the time of a `Hash` object.
  if (parts.length === 1) return new Uint8Array(hash("sha256", parts[0] as Uint8Array | string, "buffer"));
  return new Uint8Array(parts.reduce((all, part) => all.update(part), createHash("sha256")).digest());
}
