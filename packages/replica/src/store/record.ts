import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";

export const FINGERPRINT_BYTES = 16;
const HEIGHT_BYTES = 6;
const HEAD_BYTES = FINGERPRINT_BYTES + HEIGHT_BYTES;

/** A value of the machine's state as it is stored. */
export interface StateRecord {
  /** Of the key and the value. It shows damage to either, and the fingerprints add up to the state's hash. */
  readonly fingerprint: bigint;
  /** The block that wrote it. */
  readonly height: number;
  readonly value: Uint8Array;
}

/** The record for `value`, and its bytes. */
export function packRecord(key: Uint8Array, value: Uint8Array, height: number): [StateRecord, Uint8Array] {
  const fingerprint = fingerprintOf(key, value);
  const bytes = Buffer.allocUnsafe(HEAD_BYTES + value.length);
  bytes.set(fingerprint);
  bytes.writeUIntBE(height, FINGERPRINT_BYTES, HEIGHT_BYTES);
  bytes.set(value, HEAD_BYTES);
  return [{ fingerprint: numberOf(fingerprint), height, value }, bytes];
}

/** The record in `bytes`, unless it is damaged. Its value is a view into them. */
export function unpackRecord(key: Uint8Array, bytes: Uint8Array): StateRecord | undefined {
  if (bytes.length < HEAD_BYTES) return undefined;
  const value = bytes.subarray(HEAD_BYTES);
  const fingerprint = fingerprintOf(key, value);
  if (fingerprint.compare(bytes, 0, FINGERPRINT_BYTES) !== 0) return undefined;
  const height = Buffer.from(bytes.buffer, bytes.byteOffset, HEAD_BYTES).readUIntBE(FINGERPRINT_BYTES, HEIGHT_BYTES);
  return { fingerprint: numberOf(fingerprint), height, value };
}

/**
 * Adds to a sum of fingerprints. A sum can follow a change without a look at the rest. It shows accidents only: someone
 * who picks the entries can make two sums meet, so a transfer never takes it as proof.
 */
export function addFingerprints(sum: bigint, change: bigint): bigint {
  return BigInt.asUintN(8 * FINGERPRINT_BYTES, sum + change);
}

/** A sum of fingerprints in hex, as it is stored and sent. */
export function hashOfSum(sum: bigint): string {
  return sum.toString(16).padStart(2 * FINGERPRINT_BYTES, "0");
}

function fingerprintOf(key: Uint8Array, value: Uint8Array): Buffer {
  const keyLength = Uint8Array.of(key.length >> 8, key.length);
  return createHash("sha256").update(keyLength).update(key).update(value).digest().subarray(0, FINGERPRINT_BYTES);
}

function numberOf(fingerprint: Buffer): bigint {
  return (fingerprint.readBigUInt64BE(0) << 64n) | fingerprint.readBigUInt64BE(8);
}
