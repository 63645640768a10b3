import { Buffer } from "node:buffer";
import { encodeValue, type Value } from "@nic/core";
import { type Limits, MAX_MESSAGE_DEPTH } from "../limits.js";
import { decodeSequence } from "./decode.js";
import { scan } from "./scan.js";

/** A frame's body is a run of records, each `[kind, content]`. This kind holds one whole message. */
export const MESSAGE_RECORD = 0;

export type BodyRecord = readonly [kind: number, content: Value];

const MESSAGE_RECORD_HEAD = Uint8Array.of(0x82, MESSAGE_RECORD);

/** What a record adds to the size of its message. */
export const RECORD_OVERHEAD_BYTES = MESSAGE_RECORD_HEAD.length;

/**
 * A message's bytes, or why a peer would refuse them. cbor-x does not write them, as it would turn a `Date` or a `Map`
 * into something else instead of refusing it, and leaves keys unsorted.
 */
export function encodeMessage(message: Value, limits: Limits): Uint8Array | "invalid-value" | "oversized-message" {
  let bytes: Uint8Array;
  try {
    bytes = encodeValue(message);
  } catch {
    return "invalid-value";
  }
  if (bytes.length > limits.messageBytes) return "oversized-message";
  // Each object takes a byte at least, so a short message needs no count.
  if (bytes.length <= limits.messageObjects) return bytes;
  const scanned = scan(bytes, { depth: MAX_MESSAGE_DEPTH, objects: limits.messageObjects });
  return typeof scanned === "string" ? "oversized-message" : bytes;
}

/** The body that carries these encoded messages, in order. */
export function writeBody(messages: readonly Uint8Array[]): Uint8Array {
  return Buffer.concat(messages.flatMap((message) => [MESSAGE_RECORD_HEAD, message]));
}

/** A body's records, unless any part of it is malformed. */
export function readBody(body: Uint8Array, limits: Limits): readonly BodyRecord[] | undefined {
  const records = decodeSequence(body, { depth: MAX_MESSAGE_DEPTH + 1, objects: limits.messageObjects + 1 });
  return records?.every(isRecord) ? records : undefined;
}

function isRecord(value: Value): value is BodyRecord {
  return Array.isArray(value) && value.length === 2 && Number.isInteger(value[0]);
}
