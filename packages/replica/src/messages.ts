import type { Quorums } from "@nic/core";
import { isBytes, isPlainRecord, listOf } from "@nic/core/internal";
import { z } from "zod";
import {
  type Block,
  type FastBlock,
  isCertificate,
  isFastCertificate,
  type JustifiedChange,
  type Proof,
  type Proposal,
  type Report,
  type Vote,
} from "./block.js";
import {
  CATCH_UP_BYTES,
  CATCH_UP_SIGNATURES,
  CHUNK_BYTES,
  MAX_BATCH_BYTES,
  MAX_CONFIGURATION_BYTES,
  MAX_KEY_BYTES,
  MAX_LISTED,
  MAX_VALUE_BYTES,
  MAX_VOTERS,
} from "./limits.js";

/** Where a replica stands (X1). Its open height is the one after its certificate's, or else its epoch's first. */
export type Status = {
  readonly type: "status";
  readonly certificate: Proof | null;
  /** It has given up on every attempt below this one at its open height (T1). */
  readonly timeouts: number;
  /** It has waited in vain for that height to become final (X2). */
  readonly busy: boolean;
  /** It wants the receiver's status in return. */
  readonly asks: boolean;
  /** Present if its option is on. */
  readonly fastPath?: true;
};

/** An author's word that its batch may go into one block above the height `after` (F2). */
export type BatchSignature = { readonly after: number; readonly signature: Uint8Array };

/** A final block, with those of its batches that the sender holds and had room for (X4). */
export type FinalBlock = { readonly certificate: Proof; readonly batches: readonly Uint8Array[] };

/** The state's hash at a height (H4). */
export type Mark = { readonly height: number; readonly hash: string };

/** A state that a replica can still give, and the size of its keys and values (K1). */
export type Snapshot = Mark & { readonly bytes: number };

/** What a replica has on disk: its latest hashes and snapshots, and the height at which its log starts. */
export type Holding = {
  readonly marks: readonly Mark[];
  readonly snapshots: readonly Snapshot[];
  readonly floor: number;
};

/** A voter's approval of the encoded configuration `next` (M2). */
export type SignedApproval = { readonly voter: number; readonly next: Uint8Array; readonly signature: Uint8Array };

/** Names a chunk of a snapshot (K4). */
type ChunkName = { readonly height: number; readonly start: Uint8Array };

/** What replicas tell each other, beside the traffic of their nodes. */
export type Message =
  | Status
  | ({ readonly type: "vote" } & Vote)
  /** The receiver's latest vote that the sender holds (S10). */
  | ({ readonly type: "yourVote" } & Vote)
  | ({ readonly type: "signedBatch"; readonly author: number; readonly batch: Uint8Array } & BatchSignature)
  /** The sender holds a batch of `author` that has waited long (F9). */
  | { readonly type: "overdue"; readonly author: number }
  | { readonly type: "getSignedBatch"; readonly author: number }
  /** A proposer's block for the height after `certificate`, with the signature of each batch in it. */
  | {
      readonly type: "proposal";
      readonly certificate: Proof;
      readonly block: FastBlock;
      readonly signatures: readonly (BatchSignature | null)[];
    }
  | ({ readonly type: "approval" } & SignedApproval)
  /** The sender is ready to be one of the next voters (M4). */
  | { readonly type: "ready"; readonly signature: Uint8Array }
  | { readonly type: "change"; readonly change: JustifiedChange }
  | { readonly type: "ping"; readonly id: number }
  | { readonly type: "pong"; readonly id: number }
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

/** What a run needs to name a proposer: the last one, and whether this member is fit to be the next (F1). */
export type Candidacy = { readonly last: number | null; readonly willing: boolean };

/** What a member tells a run beside its batch. Without the fast path or a change, that is only its lock. */
export type Standing = {
  readonly lock: Proof | null;
  readonly report?: Report;
  readonly candidacy?: Candidacy;
  /** Only without a lock. */
  readonly change?: JustifiedChange;
};

/** What a member sends in a run's first round (A4). */
export type Offer = Standing & { readonly batch: Uint8Array | null };

/** An offer, with a digest in place of the batch. */
export type Header = Standing & { readonly digest: Uint8Array | null };

/** The shapes of all that a peer can send, in a cluster of a given size. */
export interface Schemas {
  readonly message: z.ZodType<Message>;
  readonly offer: z.ZodType<Offer>;
  readonly header: z.ZodType<Header | null>;
  readonly proposal: z.ZodType<Proposal>;
  readonly block: z.ZodType<Block>;
  readonly lock: z.ZodType<Proof>;
  readonly certificate: z.ZodType<Proof>;
}

/** The length of a signature. */
export const SIGNATURE_BYTES = 64;
const DIGEST_BYTES = 32;
/** The batch that fills an answer may be of any size (X4). */
const MAX_ANSWER_BYTES = CATCH_UP_BYTES + MAX_BATCH_BYTES;

const bytes = (min: number, max: number = min): z.ZodType<Uint8Array> =>
  z.custom<Uint8Array>((given) => isBytes(given) && given.length >= min && given.length <= max);

/** Votes and proofs carry a block, so it is checked by hand, and not copied. */
function isFastBlockOf(given: unknown, n: number): boolean {
  if (typeof given !== "object" || given === null || isBytes(given) || Array.isArray(given)) return false;
  const { slots, proposer, proposed, included } = given as Record<string, unknown>;
  if (!isCount(proposer) || proposer >= n || typeof proposed !== "boolean") return false;
  if (!Array.isArray(included) || included.length !== n || !included.every(isCount)) return false;
  return areSlots(slots, n, DIGEST_BYTES) && Object.keys(given).length === 4;
}

function isHandoverOf(given: unknown, n: number): boolean {
  return hasTwoFields(given) && areSlots(given.slots, n, DIGEST_BYTES) && isChangeOf(given.change, n);
}

/** It is signed by the voters, or by the next ones, who may be one more or one fewer. */
function isChangeOf(given: unknown, n: number): boolean {
  if (!hasTwoFields(given) || !isBytes(given.next) || given.next.length > MAX_CONFIGURATION_BYTES) return false;
  return [n - 1, n, n + 1].some((signers) => areSlots(given.signatures, signers, SIGNATURE_BYTES));
}

function hasTwoFields(given: unknown): given is Record<string, unknown> {
  return typeof given === "object" && given !== null && isPlainRecord(given) && Object.keys(given).length === 2;
}

function isCount(given: unknown): given is number {
  return Number.isSafeInteger(given) && (given as number) >= 0;
}

/** One slot for each member, with so many bytes or `null`. It copies nothing, since every vote has one. */
function areSlots(given: unknown, n: number, length: number): boolean {
  const isWrong = (slot: unknown): boolean => slot !== null && !(isBytes(slot) && slot.length === length);
  return Array.isArray(given) && given.length === n && given.findIndex(isWrong) === -1;
}

const slots = (n: number, length: number): z.ZodType<(Uint8Array | null)[]> =>
  z.custom<(Uint8Array | null)[]>((given) => areSlots(given, n, length));

/** An object that every block or read brings. What its compiled form refuses is checked again, at twice the cost. */
const frequent = <Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape> => z.compile(z.object(shape));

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

/** What a run is about, a height and an attempt (A1). */
export const subjectSchema = z.tuple([height, count]);

/** The most blocks in one answer (X4). */
export function blocksPerAnswer({ quorum }: Quorums): number {
  return Math.ceil(CATCH_UP_SIGNATURES / quorum);
}

/** The schemas of the first epoch and of the later ones. They share all that they can, so a handover compiles none. */
type SchemasByAge = { readonly first: Schemas; readonly later: Schemas };

/** By the number of voters, of which there are only so many. */
const made = new Map<number, SchemasByAge>();

/** The schemas for an epoch with so many voters. */
export function schemasFor(quorums: Quorums, epoch = 0): Schemas {
  const schemas = made.get(quorums.n) ?? makeSchemas(quorums);
  made.set(quorums.n, schemas);
  return epoch > 0 ? schemas.later : schemas.first;
}

function makeSchemas(quorums: Quorums): SchemasByAge {
  const { n, quorum } = quorums;
  const member = count.max(n - 1);
  const perMember = <T>(item: z.ZodType<T>): z.ZodType<(T | null)[]> =>
    z.custom<unknown[]>((given) => Array.isArray(given) && given.length === n).pipe(z.array(item.nullable()));
  const fastBlock = z.custom<FastBlock>((given) => isFastBlockOf(given, n));
  const isOrdinaryBlock = (given: unknown): boolean => areSlots(given, n, DIGEST_BYTES) || isFastBlockOf(given, n);
  const ordinaryBlock = z.custom<Block>(isOrdinaryBlock);
  const block = z.custom<Block>((given) => isOrdinaryBlock(given) || isHandoverOf(given, n));
  const next = bytes(1, MAX_CONFIGURATION_BYTES);
  const change = z.custom<JustifiedChange>((given) => isChangeOf(given, n));
  const statement = { phase: z.enum(["prepare", "commit"]), height, attempt: count, block };
  const hasQuorum = ({ signatures }: Proof): boolean => signatures.filter(Boolean).length === quorum;
  const proof = z
    .object({ ...statement, signatures: slots(n, SIGNATURE_BYTES) })
    .refine((given) => hasQuorum(given) || isFastCertificate(given));
  const lock = proof.refine((given) => !isCertificate(given));
  const certificate = proof.refine(isCertificate);
  const report = z.object({ block: ordinaryBlock.nullable(), signature });
  const standing = {
    lock: lock.nullable(),
    report: report.exactOptional(),
    candidacy: z.object({ last: member.nullable(), willing: z.boolean() }).exactOptional(),
    change: change.exactOptional(),
  };
  const batchSignature = { after: count, signature };
  // A block of an earlier epoch has that epoch's shape, which is checked with its signatures.
  const ofAnyEpoch = z.custom<Proof>((given) => Number.isSafeInteger((given as Proof | null)?.height));

  const parts = {
    block,
    lock,
    certificate,
    offer: frequent({ batch: batch.nullable(), ...standing }),
    header: frequent({ digest: digestSchema.nullable(), ...standing }).nullable(),
    proposal: frequent({ block, lock: lock.nullable(), reports: perMember(report).exactOptional() }),
  };
  const messages = [
    frequent({
      type: z.literal("status"),
      certificate: certificate.nullable(),
      timeouts: count,
      busy: z.boolean(),
      asks: z.boolean(),
      fastPath: z.literal(true).exactOptional(),
    }),
    frequent({ type: z.literal("vote"), ...statement, signature }),
    z.object({ type: z.literal("yourVote"), ...statement, signature }),
    frequent({ type: z.literal("signedBatch"), author: member, batch, ...batchSignature }),
    z.object({ type: z.literal("overdue"), author: member }),
    z.object({ type: z.literal("getSignedBatch"), author: member }),
    frequent({
      type: z.literal("proposal"),
      certificate,
      block: fastBlock,
      signatures: perMember(z.object(batchSignature)),
    }),
    z.object({ type: z.literal("approval"), voter: member, next, signature }),
    z.object({ type: z.literal("ready"), signature }),
    z.object({ type: z.literal("change"), change }),
    z.object({ type: z.literal("ping"), id: count }),
    z.object({ type: z.literal("pong"), id: count }),
    z.object({ type: z.literal("getBatch"), height, digest: digestSchema }),
    z.object({ type: z.literal("batch"), height, batch }),
    frequent({ type: z.literal("getProof"), nonce: digestSchema, above: count }),
    frequent({ type: z.literal("proof"), nonce: digestSchema, proof: proof.nullable() }),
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
  ] as const;

  /** Only the messages that fetch blocks can be about another epoch. */
  function withBlocks(blockCertificate: z.ZodType<Proof>, mostBatches: number): Schemas {
    const finalBlock = z.object({ certificate: blockCertificate, batches: listOf(batch, mostBatches) });
    const blocks = listOf(finalBlock, blocksPerAnswer(quorums)).refine(
      (all) => all.flatMap(({ batches }) => batches).reduce((sum, { length }) => sum + length, 0) <= MAX_ANSWER_BYTES,
    );
    const message = z.discriminatedUnion("type", [
      ...messages,
      z.object({ type: z.literal("getBlocks"), height, skip: count.max(mostBatches) }),
      z.object({ type: z.literal("blocks"), blocks }),
    ]);
    return { ...parts, message };
  }

  return { first: withBlocks(certificate, n), later: withBlocks(ofAnyEpoch, MAX_VOTERS) };
}
