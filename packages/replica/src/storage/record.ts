import { Buffer } from "node:buffer";
import { createHash, hash } from "node:crypto";
import { encodeValue, type Value } from "@nic/core";
import { decodeValue } from "../decode.js";

const FINGERPRINT_BYTES = 16;
const HEIGHT_BYTES = 6;
const HEIGHT_CHECK_BYTES = 2;
const HEAD_BYTES = FINGERPRINT_BYTES + HEIGHT_BYTES + HEIGHT_CHECK_BYTES;
/** The largest prime that fits the check. A height's remainder changes with any one bit, or any one byte. */
const HEIGHT_MODULUS = 65_521;
const CHECKSUM_BYTES = 8;

/** Hashing in one call takes a fraction of the time, for which a short record is worth copying. */
const scratch = Buffer.allocUnsafeSlow(16 * 1024);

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
  bytes.write(fingerprint, "hex");
  bytes.writeUIntBE(height, FINGERPRINT_BYTES, HEIGHT_BYTES);
  bytes.writeUInt16BE(height % HEIGHT_MODULUS, FINGERPRINT_BYTES + HEIGHT_BYTES);
  bytes.set(value, HEAD_BYTES);
  return [{ fingerprint: BigInt(`0x${fingerprint}`), height, value }, bytes];
}

/** The record in `stored`, unless it is damaged. Its value is a view into that. */
export function unpackRecord(key: Uint8Array, stored: Uint8Array): StateRecord | undefined {
  if (stored.length < HEAD_BYTES) return undefined;
  const bytes = bufferOf(stored);
  const value = bytes.subarray(HEAD_BYTES);
  const fingerprint = fingerprintOf(key, value);
  const height = bytes.readUIntBE(FINGERPRINT_BYTES, HEIGHT_BYTES);
  if (bytes.toString("hex", 0, FINGERPRINT_BYTES) !== fingerprint) return undefined;
  if (bytes.readUInt16BE(FINGERPRINT_BYTES + HEIGHT_BYTES) !== height % HEIGHT_MODULUS) return undefined;
  return { fingerprint: BigInt(`0x${fingerprint}`), height, value };
}

/** One of the replica's own records, with a checksum: a ballot with a flipped bit would be a promise forgotten. */
export function packValue(value: Value): Uint8Array {
  const encoded = encodeValue(value);
  const bytes = Buffer.allocUnsafe(encoded.length + CHECKSUM_BYTES);
  bytes.set(encoded);
  bytes.write(checksumOf(encoded), encoded.length, "latin1");
  return bytes;
}

/** Reverses `packValue`, unless the bytes are damaged. */
export function unpackValue(stored: Uint8Array): Value | undefined {
  const encoded = stored.subarray(0, -CHECKSUM_BYTES);
  return bufferOf(stored).toString("latin1", encoded.length) === checksumOf(encoded) ? decodeValue(encoded) : undefined;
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

/** In hex. */
function fingerprintOf(key: Uint8Array, value: Uint8Array): string {
  const valueAt = scratch.writeUInt16BE(key.length) + key.length;
  scratch.set(key, 2);
  const fits = valueAt + value.length <= scratch.length;
  if (fits) scratch.set(value, valueAt);
  const digest = fits
    ? hash("sha256", scratch.subarray(0, valueAt + value.length))
    : createHash("sha256").update(scratch.subarray(0, valueAt)).update(value).digest("hex");
  return digest.slice(0, 2 * FINGERPRINT_BYTES);
}

function checksumOf(bytes: Uint8Array): string {
  return hash("sha256", bytes, "binary").slice(0, CHECKSUM_BYTES);
}

function bufferOf(bytes: Uint8Array): Buffer {
  return bytes instanceof Buffer ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
