import { Buffer } from "node:buffer";
import { hash } from "node:crypto";
import { encodeValue, type Value } from "@nic/core";
import { decodeValue } from "../decode.js";
import { FINGERPRINT_BYTES, fingerprintOf, SumChange } from "./fingerprint.js";

const HEIGHT_BYTES = 6;
const HEIGHT_CHECK_BYTES = 2;
const HEAD_BYTES = FINGERPRINT_BYTES + HEIGHT_BYTES + HEIGHT_CHECK_BYTES;
/** The largest prime that fits the check. A height's remainder changes with any one bit, or any one byte. */
const HEIGHT_MODULUS = 65_521;
const CHECKSUM_BYTES = 8;

/** A value of the machine's state as it is stored. */
export interface StateRecord {
  /** Of the key and the value. It shows damage to either, and the fingerprints add up to the state's hash. */
  readonly fingerprint: string;
  /** The block that wrote it. */
  readonly height: number;
  readonly value: Uint8Array;
}

/** The record for `value`, and its bytes. */
export function packRecord(key: Uint8Array, value: Uint8Array, height: number): [StateRecord, Uint8Array] {
  const fingerprint = fingerprintOf(key, value);
  const bytes = Buffer.allocUnsafe(HEAD_BYTES + value.length);
  for (let i = 0; i < FINGERPRINT_BYTES; i++) bytes[i] = fingerprint.charCodeAt(i);
  bytes.writeUIntBE(height, FINGERPRINT_BYTES, HEIGHT_BYTES);
  bytes.writeUInt16BE(height % HEIGHT_MODULUS, FINGERPRINT_BYTES + HEIGHT_BYTES);
  bytes.set(value, HEAD_BYTES);
  return [{ fingerprint, height, value }, bytes];
}

/** The record in `stored`, unless it is damaged. Its value is a view into that. */
export function unpackRecord(key: Uint8Array, stored: Uint8Array): StateRecord | undefined {
  if (stored.length < HEAD_BYTES) return undefined;
  const bytes = bufferOf(stored);
  const record = readRecord(bytes);
  if (record.fingerprint !== fingerprintOf(key, record.value)) return undefined;
  return bytes.readUInt16BE(FINGERPRINT_BYTES + HEIGHT_BYTES) === record.height % HEIGHT_MODULUS ? record : undefined;
}

/** Like `unpackRecord` without the checks, for bytes that `packRecord` made and that have stayed in memory since. */
export function readRecord(packed: Uint8Array): StateRecord {
  const bytes = bufferOf(packed);
  return {
    fingerprint: bytes.toString("latin1", 0, FINGERPRINT_BYTES),
    height: bytes.readUIntBE(FINGERPRINT_BYTES, HEIGHT_BYTES),
    value: new Uint8Array(bytes.buffer, bytes.byteOffset + HEAD_BYTES, bytes.length - HEAD_BYTES),
  };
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

/** Adds one fingerprint to a sum. `SumChange` is quicker for many. */
export function addFingerprints(sum: bigint, fingerprint: string): bigint {
  const change = new SumChange();
  change.replace(undefined, fingerprint);
  return change.appliedTo(sum);
}

/** A sum of fingerprints in hex, as it is stored and sent. */
export function hashOfSum(sum: bigint): string {
  return sum.toString(16).padStart(2 * FINGERPRINT_BYTES, "0");
}

function checksumOf(bytes: Uint8Array): string {
  return hash("sha256", bytes, "binary").slice(0, CHECKSUM_BYTES);
}

function bufferOf(bytes: Uint8Array): Buffer {
  return bytes instanceof Buffer ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}
