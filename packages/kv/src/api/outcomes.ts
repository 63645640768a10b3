import { z } from "zod";
import { count, digest, key, ttl, value } from "./commands.js";

// What the machine answers. These are schemas because a client takes them from replicas that it does not trust.

const entry = z.object({ key, revision: count, value, ttl: ttl.exactOptional() });

const operationResult = z.discriminatedUnion("op", [
  z.object({ op: z.literal("put"), key, revision: count }),
  z.object({ op: z.literal("delete"), key, revision: count.nullable() }),
  z.object({ op: z.literal("get"), key, entry: entry.nullable() }),
]);

const outcome = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("changed"), revision: count }),
  z.object({ kind: z.literal("txn"), succeeded: z.boolean(), revision: count, results: z.array(operationResult) }),
  z.object({ kind: z.enum(["missing", "conflict", "too-large", "restoring"]) }),
  z.object({
    kind: z.literal("restore"),
    phase: z.enum(["clearing", "loading", "done", "not-empty", "mismatch"]),
    loaded: count,
  }),
]);

const finding = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("entry"), entry: entry.nullable() }),
  z.object({ kind: z.literal("page"), revision: count, stateHash: digest, items: z.array(entry), more: z.boolean() }),
  z.object({ kind: z.literal("head"), revision: count }),
  z.object({ kind: z.literal("mark"), mark: count }),
  z.object({ kind: z.literal("restoring") }),
]);

const common = { key, revision: count, continues: z.literal(true).exactOptional() };
const change = z.discriminatedUnion("type", [
  z.object({ type: z.literal("put"), ...common, value, ttl: ttl.exactOptional() }),
  z.object({ type: z.enum(["delete", "expire"]), ...common }),
]);

/** What a replica signs for a client. */
export const answerSchema = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("written"), mark: count, outcomes: z.array(outcome) }),
  z.object({ kind: z.literal("found"), findings: z.array(finding) }),
  z.object({ kind: z.literal("changes"), changes: z.array(change), through: count }),
  z.object({ kind: z.literal("compacted"), oldest: count }),
]);

/** A key with its value, the revision that wrote it, and the seconds that it was given to live. */
export type Entry = z.infer<typeof entry>;
/** What one operation of a transaction did. The `revision` of a deletion is `null` if there was no such key. */
export type OperationResult = z.infer<typeof operationResult>;
/** What a write did. */
export type Outcome = z.infer<typeof outcome>;
/** What a query found. */
export type Finding = z.infer<typeof finding>;
/** One revision of the store. `continues` marks each change of a transaction but its last. */
export type Change = z.infer<typeof change>;
export type Answer = z.infer<typeof answerSchema>;
export type AnswerOf<Kind extends Answer["kind"]> = Extract<Answer, { kind: Kind }>;

/** A command was not carried out. None of these is recorded, so a copy of it may still be. */
export interface Refusal {
  readonly kind: "invalid" | "denied" | "stale" | "busy";
}

/** What the machine returns for a command. */
export interface Applied {
  /** `unfinished`: some of a request's writes were applied, and another copy of it goes on with the rest. */
  readonly verdict: Outcome | Answer | Refusal | { readonly kind: "counted" | "unfinished" };
  /** For a read: the digest of its request. */
  readonly digest?: string;
  /** The classes of time to live that gained a key, or have keys left to delete. */
  readonly expiring?: readonly number[];
}
