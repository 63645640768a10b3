import { createHash } from "node:crypto";

/** SHA-256 of the parts, one after another. Text is hashed as UTF-8. */
export function digest(...parts: readonly (Uint8Array | string)[]): Uint8Array {
  const hash = createHash("sha256");
  for (const part of parts) hash.update(part);
  return new Uint8Array(hash.digest());
}
