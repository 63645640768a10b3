import { Buffer } from "node:buffer";
import { createHash, hash } from "node:crypto";

/** A fingerprint is the first half of a SHA-256. In memory it is text of which each character is a byte. */
export const FINGERPRINT_BYTES = 16;

/** Hashing in one call takes a fraction of the time, for which a short record is worth copying. */
const scratch = Buffer.allocUnsafeSlow(16 * 1024);

/** Of the key's length in two bytes, the key and the value. */
export function fingerprintOf(key: Uint8Array, value: Uint8Array): string {
  const valueAt = scratch.writeUInt16BE(key.length) + key.length;
  scratch.set(key, 2);
  const fits = valueAt + value.length <= scratch.length;
  if (fits) scratch.set(value, valueAt);
  const head = new Uint8Array(scratch.buffer, 0, fits ? valueAt + value.length : valueAt);
  const digest = fits
    ? hash("sha256", head, "binary")
    : createHash("sha256").update(head).update(value).digest("binary");
  return digest.slice(0, FINGERPRINT_BYTES);
}

/**
 * What some added and removed fingerprints do to a sum. A sum can follow a change without a look at the rest. It shows
 * accidents only: someone who picks the entries can make two sums meet, so state sync never takes it as proof.
 */
export class SumChange {
  /** One total for each byte's position, so that carrying, and with it `BigInt`, can wait until the end. */
  private readonly totals: number[] = new Array(FINGERPRINT_BYTES).fill(0);

  replace(before: string | undefined, after: string | undefined): void {
    const { totals } = this;
    for (let i = 0; before && i < FINGERPRINT_BYTES; i++) totals[i] = (totals[i] as number) - before.charCodeAt(i);
    for (let i = 0; after && i < FINGERPRINT_BYTES; i++) totals[i] = (totals[i] as number) + after.charCodeAt(i);
  }

  appliedTo(sum: bigint): bigint {
    const change = this.totals.reduce((high, total) => (high << 8n) + BigInt(total), 0n);
    return BigInt.asUintN(8 * FINGERPRINT_BYTES, sum + change);
  }
}
