import { Buffer } from "node:buffer";
import { hash } from "node:crypto";
import { encodeValue, type Value } from "@nic/core";
import { isBytes } from "@nic/core/internal";
import { decodeValue } from "./decode.js";
import { MAX_BATCH_COMMANDS, MAX_BATCH_OBJECTS } from "./limits.js";

/** A block: for each member, the digest of its batch or `null`. It is small, so votes and proofs carry it whole. */
export type Block = readonly (Uint8Array | null)[];

/** What a member can sign about a block. */
export type Statement = {
  readonly phase: "prepare" | "commit";
  readonly height: number;
  readonly attempt: number;
  readonly block: Block;
};

/** A statement that one member signed. */
export type Vote = Statement & { readonly signature: Uint8Array };

/** A statement that n-f members signed, by member: a lock if they are prepares, a certificate if they are commits. */
export type Proof = Statement & { readonly signatures: readonly (Uint8Array | null)[] };

/** What a run decides: a block, and the lock that it was taken from, if any. */
export type Proposal = { readonly block: Block; readonly lock: Proof | null };

/** SHA-256. */
export function digestOf(bytes: Uint8Array): Uint8Array {
  // Text is several times quicker to get than bytes, which would each need memory outside the heap.
  return new Uint8Array(Buffer.from(hash("sha256", bytes, "binary"), "latin1"));
}

/** Bytes as a key of a `Map`. Such strings sort as their bytes do. */
export function textOf(bytes: Uint8Array): string {
  return (bytes instanceof Buffer ? bytes : Buffer.from(bytes)).toString("latin1");
}

/** The digests of the batches in `block`. */
export function digestsIn(block: Block): Uint8Array[] {
  return block.filter((digest) => digest !== null);
}

/** A batch of encoded commands. `startId` sets it apart from what the same member offered before a restart. */
export function encodeBatch(startId: Uint8Array, commands: readonly Uint8Array[]): Uint8Array {
  return encodeValue([startId, ...commands]);
}

/** The commands of a batch. A faulty member's may be any bytes: unless all of it is sound, it holds no commands. */
export function decodeBatch(batch: Uint8Array): Value[] {
  const items = decodeValue(batch, { objects: 2 + MAX_BATCH_COMMANDS }, "borrow");
  if (!Array.isArray(items) || items.length > 1 + MAX_BATCH_COMMANDS) return [];
  const budget = { objects: MAX_BATCH_OBJECTS };
  const commands = items.slice(1).map((item: Value) => (isBytes(item) ? decodeValue(item, budget) : undefined));
  return commands.every((command) => command !== undefined) ? commands : [];
}
