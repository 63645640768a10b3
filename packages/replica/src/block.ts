import { Buffer } from "node:buffer";
import { hash } from "node:crypto";
import { encodeValue, type Value } from "@nic/core";
import { isBytes } from "@nic/core/internal";
import { decodeValue } from "./decode.js";
import { MAX_BATCH_COMMANDS, MAX_BATCH_OBJECTS, MIN_FAST_MEMBERS } from "./limits.js";

/** For each member, the digest of its batch or `null`. */
export type Slots = readonly (Uint8Array | null)[];

/** A block that gives the first attempt at the next height to a proposer (F1). */
export type FastBlock = {
  readonly slots: Slots;
  readonly proposer: number;
  /** Whether that proposer made it. Otherwise a run did. */
  readonly proposed: boolean;
  /** For each member, the last height that held its batch or was a run's. What it signed before that is void (F2). */
  readonly included: readonly number[];
};

/** The encoded next configuration, with the signatures that justify it: by member, approvals or words of readiness (M3). */
export type JustifiedChange = { readonly next: Uint8Array; readonly signatures: readonly (Uint8Array | null)[] };

/** The last block of an epoch. Only a run makes one, and it names no proposer. */
export type HandoverBlock = { readonly slots: Slots; readonly change: JustifiedChange };

/** A block is small, so votes and proofs carry it whole. One that names no proposer is just its slots. */
export type Block = Slots | FastBlock | HandoverBlock;

/** What a member can sign about a block. */
export type Statement = {
  readonly phase: "prepare" | "commit";
  readonly height: number;
  readonly attempt: number;
  readonly block: Block;
};

/** A statement that one member signed. */
export type Vote = Statement & { readonly signature: Uint8Array };

/** A statement with signatures, by member. n-f prepares are a lock. n-f commits, or all n prepares, are a certificate. */
export type Proof = Statement & { readonly signatures: readonly (Uint8Array | null)[] };

/** A member's signed word on what it prepared in a proposer's attempt, once it has given that up (F5). */
export type Report = { readonly block: Block | null; readonly signature: Uint8Array };

/** What a run decides: a block, the lock that it was taken from, if any, and the members' reports, if any. */
export type Proposal = {
  readonly block: Block;
  readonly lock: Proof | null;
  readonly reports?: readonly (Report | null)[];
};

export function isFastBlock(block: Block): block is FastBlock {
  return !Array.isArray(block) && "proposer" in block;
}

export function isHandover(block: Block): block is HandoverBlock {
  return !Array.isArray(block) && "change" in block;
}

/** Whether a proposer made `block`. */
export function isProposed(block: Block): boolean {
  return isFastBlock(block) && block.proposed;
}

export function slotsOf(block: Block): Slots {
  return Array.isArray(block) ? block : (block as FastBlock | HandoverBlock).slots;
}

/** The member that has the first attempt at the height after `certificate`, if any has. */
export function proposerAfter(certificate: Proof | null): number | null {
  return certificate !== null && isFastBlock(certificate.block) ? certificate.block.proposer : null;
}

/** A batch that `author` signed at a lower height than this cannot be in any block after `certificate` (F2). */
export function lastIncluded({ block, height }: Proof, author: number): number {
  return isFastBlock(block) ? (block.included[author] as number) : height;
}

/** Whether `proof` is all n prepares of a proposer's attempt, which make its block final with no commits (F4). */
export function isFastCertificate({ phase, attempt, block, signatures }: Proof): boolean {
  const hasAll = signatures.length >= MIN_FAST_MEMBERS && !signatures.includes(null);
  return phase === "prepare" && attempt === 0 && isProposed(block) && hasAll;
}

export function isCertificate(proof: Proof): boolean {
  return proof.phase === "commit" || isFastCertificate(proof);
}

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
  return slotsOf(block).filter((digest) => digest !== null);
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
