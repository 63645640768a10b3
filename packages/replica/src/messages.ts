import type { Quorums } from "@nic/core";
import { isBytes, listOf } from "@nic/core/internal";
import { z } from "zod";
import type { Proof, Proposal, Vote } from "./block.js";
import {
  CATCH_UP_BYTES,
  CATCH_UP_SIGNATURES,
  CHUNK_BYTES,
  MAX_BATCH_BYTES,
  MAX_KEY_BYTES,
  MAX_LISTED,
  MAX_VALUE_BYTES,
} from "./limits.js";

/** X1: where a replica stands. Its open height is the one after its certificate's. */
export type Status = {
  readonly type: "status";
  readonly certificate: Proof | null;
  /** T1: it has given up on every attempt below this one at its open height. */
  readonly timeouts: number;
  /** X2: it has waited in vain for that height to be sealed. */
  readonly busy: boolean;
  /** It wants the receiver's status in return. */
  readonly asks: boolean;
};

/** X4: a final block, with those of its batches that the sender holds and had room for. */
export type FinalBlock = { readonly certificate: Proof; readonly batches: readonly Uint8Array[] };

/** H4: the state's hash at a height. */
export type Mark = { readonly height: number; readonly hash: string };

/** K1: a state that a replica can still give, and the size of its keys and values. */
export type Snapshot = Mark & { readonly bytes: number };

/** What a replica has on disk: its latest hashes and snapshots, and the height at which its log starts. */
export type Holding = {
  readonly marks: readonly Mark[];
  readonly snapshots: readonly Snapshot[];
  readonly floor: number;
};

/** K4: names a chunk of a snapshot. */
type ChunkName = { readonly height: number; readonly start: Uint8Array };

/** What replicas tell each other, beside the traffic of their nodes. */
export type Message =
  | Status
  | ({ readonly type: "vote" } & Vote)
  /** S10: the receiver's latest vote that the sender holds. */
  | ({ readonly type: "yourVote" } & Vote)
  | { readonly type: "getBatch"; readonly height: number; readonly digest: Uint8Array }
  | { readonly type: "batch"; readonly height: number; readonly batch: Uint8Array }
  /** `skip` is how many of the first block's batches the sender needs no longer. */
  | { readonly type: "getBlocks"; readonly height: number; readonly skip: number }
  | { readonly type: "blocks"; readonly blocks: readonly FinalBlock[] }
  | { readonly type: "getProof"; readonly nonce: Uint8Array; readonly above: number }
  | { readonly type: "proof"; readonly nonce: Uint8Array; readonly proof: Proof | null }
  | { readonly type: "getPast"; readonly nonce: Uint8Array }
  | { readonly type: "past"; readonly nonce: Uint8Array; readonly proof: Proof | null; readonly forgot: boolean }
  | ({ readonly type: "holding"; readonly asks: boolean } & Holding)
  | ({ readonly type: "getChunk"; readonly withData: boolean } & ChunkName)
  | ({
      readonly type: "chunk";
      readonly digest: Uint8Array;
      readonly next: Uint8Array | null;
      readonly data: Uint8Array | null;
    } & ChunkName);

/** The message of one type. */
export type MessageOf<Type extends Message["type"]> = Extract<Message, { type: Type }>;

/** A4: what a member sends in a run's first round. */
export type Offer = { readonly batch: Uint8Array | null; readonly lock: Proof | null };

/** An offer, with a digest in place of the batch. */
export type Header = { readonly digest: Uint8Array | null; readonly lock: Proof | null };

/** The shapes of all that a peer can send, in a cluster of a given size. */
export interface Schemas {
  readonly message: z.ZodType<Message>;
  readonly offer: z.ZodType<Offer>;
  readonly header: z.ZodType<Header | null>;
  readonly proposal: z.ZodType<Proposal>;
  readonly block: z.ZodType<Proposal["block"]>;
  readonly lock: z.ZodType<Proof>;
  readonly certificate: z.ZodType<Proof>;
}

/** The length of a signature. */
export const SIGNATURE_BYTES = 64;
const DIGEST_BYTES = 32;
/** X4: the batch that fills an answer may be of any size. */
const MAX_ANSWER_BYTES = CATCH_UP_BYTES + MAX_BATCH_BYTES;

const bytes = (min: number, max: number = min): z.ZodType<Uint8Array> =>
  z.custom<Uint8Array>((given) => isBytes(given) && given.length >= min && given.length <= max);

/** One slot for each member, with so many bytes or `null`. It copies nothing, since every vote has one. */
const slots = (n: number, length: number): z.ZodType<(Uint8Array | null)[]> => {
  const isWrong = (slot: unknown): boolean => slot !== null && !(isBytes(slot) && slot.length === length);
  return z.custom<(Uint8Array | null)[]>(
    (given) => Array.isArray(given) && given.length === n && given.findIndex(isWrong) === -1,
  );
};

const count = z.int().min(0);
const height = z.int().min(1);
const signature = bytes(SIGNATURE_BYTES);
const batch = bytes(1, MAX_BATCH_BYTES);

/** A SHA-256 digest. */
export const digestSchema = bytes(DIGEST_BYTES);

const mark = z.object({ height: count, hash: z.string().regex(/^[0-9a-f]{32}$/) });
/** A key of the state, or the first one after it. */
const cursor = bytes(0, MAX_KEY_BYTES + 1);

export const snapshotSchema = mark.extend({ bytes: count });

/** A1: what a run is about, a height and an attempt. */
export const subjectSchema = z.tuple([height, count]);

/** X4: the most blocks in one answer. */
export function blocksPerAnswer({ quorum }: Quorums): number {
  return Math.ceil(CATCH_UP_SIGNATURES / quorum);
}

/** The schemas for a cluster. */
export function schemasFor(quorums: Quorums): Schemas {
  const { n, quorum } = quorums;
  const block = slots(n, DIGEST_BYTES);
  const statement = { phase: z.enum(["prepare", "commit"]), height, attempt: count, block };
  const signatures = slots(n, SIGNATURE_BYTES).refine((all) => all.filter(Boolean).length === quorum);
  const proof = z.object({ ...statement, signatures });
  const lock = proof.extend({ phase: z.literal("prepare") });
  const certificate = proof.extend({ phase: z.literal("commit") });
  const blocks = listOf(z.object({ certificate, batches: listOf(batch, n) }), blocksPerAnswer(quorums)).refine(
    (all) => all.flatMap(({ batches }) => batches).reduce((sum, { length }) => sum + length, 0) <= MAX_ANSWER_BYTES,
  );

  return {
    block,
    lock,
    certificate,
    offer: z.object({ batch: batch.nullable(), lock: lock.nullable() }),
    header: z.object({ digest: digestSchema.nullable(), lock: lock.nullable() }).nullable(),
    proposal: z.object({ block, lock: lock.nullable() }),
    message: z.discriminatedUnion("type", [
      z.object({
        type: z.literal("status"),
        certificate: certificate.nullable(),
        timeouts: count,
        busy: z.boolean(),
        asks: z.boolean(),
      }),
      z.object({ type: z.literal("vote"), ...statement, signature }),
      z.object({ type: z.literal("yourVote"), ...statement, signature }),
      z.object({ type: z.literal("getBatch"), height, digest: digestSchema }),
      z.object({ type: z.literal("batch"), height, batch }),
      z.object({ type: z.literal("getBlocks"), height, skip: count.max(n) }),
      z.object({ type: z.literal("blocks"), blocks }),
      z.object({ type: z.literal("getProof"), nonce: digestSchema, above: count }),
      z.object({ type: z.literal("proof"), nonce: digestSchema, proof: proof.nullable() }),
      z.object({ type: z.literal("getPast"), nonce: digestSchema }),
      z.object({ type: z.literal("past"), nonce: digestSchema, proof: proof.nullable(), forgot: z.boolean() }),
      z.object({
        type: z.literal("holding"),
        marks: listOf(mark, MAX_LISTED),
        snapshots: listOf(snapshotSchema, MAX_LISTED),
        floor: count,
        asks: z.boolean(),
      }),
      z.object({ type: z.literal("getChunk"), height: count, start: cursor, withData: z.boolean() }),
      z.object({
        type: z.literal("chunk"),
        height: count,
        start: cursor,
        digest: digestSchema,
        next: cursor.nullable(),
        data: bytes(1, 2 * CHUNK_BYTES + MAX_VALUE_BYTES).nullable(),
      }),
    ]),
  };
}
