import { createHash, hash } from "node:crypto";
import type { Entry } from "../api/outcomes.js";

const CHECKSUM_BYTES = 32;

/** Hashing in one call takes a fraction of the time, for which a short entry is worth copying. Any key fits. */
const scratch = Buffer.allocUnsafeSlow(16 * 1024);

/**
 * What the changes of a batch do to the checksum. Being a sum over the entries, that can be updated without looking at
 * the others, and unlike a chain of hashes it can be recomputed from the data alone. It shows accidents: someone who
 * picks the entries can make two sums meet, so nothing may take it as proof.
 */
export class ChecksumChange {
  /** One total for every four bytes, so that carrying, and with it `BigInt`, can wait. Exact for 2^21 changes. */
  private readonly totals = new Float64Array(CHECKSUM_BYTES / 4);

  replace(before: Entry | undefined, after: Entry | undefined): void {
    if (before) this.add(fingerprint(before), -1);
    if (after) this.add(fingerprint(after), 1);
  }

  appliedTo(checksum: bigint): bigint {
    const change = this.totals.reduce((high, total) => (high << 32n) + BigInt(total), 0n);
    return BigInt.asUintN(8 * CHECKSUM_BYTES, checksum + change);
  }

  private add(digest: string, sign: 1 | -1): void {
    const { totals } = this;
    for (let i = 0; i < totals.length; i++) {
      let word = 0;
      for (let at = 4 * i; at < 4 * i + 4; at++) word = word * 256 + digest.charCodeAt(at);
      totals[i] = (totals[i] as number) + sign * word;
    }
  }
}

/** 64 hex digits that are equal wherever the revision and the entries are. */
export function stateHashOf({ revision, checksum }: { readonly revision: number; readonly checksum: bigint }): string {
  return hash("sha256", `${revision}:${checksum}`);
}

/**
 * SHA-256, as text of which each character is a byte. It covers the time to live of a key's lease, but not the id, so
 * that a backup by a client that knows no leases still adds up.
 */
function fingerprint({ key, revision, ttl = 0, value }: Entry): string {
  // The length marks where the key ends and the value starts.
  const head = `${revision}:${ttl}:${Buffer.byteLength(key)}:${key}`;
  const valueAt = scratch.write(head);
  const end = valueAt + value.length;
  if (end >= scratch.length) return createHash("sha256").update(head).update(value).digest("binary");
  scratch.set(value, valueAt);
  return hash("sha256", new Uint8Array(scratch.buffer, 0, end), "binary");
}
