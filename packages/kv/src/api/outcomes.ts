import { z } from "zod";
import { count, digest, key, leaseId, prefix, ttl, value } from "./commands.js";

// What the machine answers. These are schemas because a client takes them from replicas that it does not trust.

const lifetime = { ttl: ttl.exactOptional(), lease: leaseId.exactOptional() };
const entry = z.object({ key, revision: count, value, ...lifetime });
const keyEntry = z.object({ key, revision: count, ...lifetime });
const lease = z.object({ id: leaseId, ttl });

const operationResult = z.discriminatedUnion("op", [
  z.object({ op: z.literal("put"), key, revision: count }),
  z.object({ op: z.literal("delete"), key, revision: count.nullable() }),
  z.object({
    op: z.literal("delete-prefix"),
    prefix,
    deleted: count,
    revision: count.nullable(),
  }),
  z.object({ op: z.literal("get"), key, entry: entry.nullable() }),
]);

const outcome = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("changed"), revision: count }),
  z.object({ kind: z.literal("txn"), succeeded: z.boolean(), revision: count, results: z.array(operationResult) }),
  z.object({ kind: z.enum(["missing", "conflict", "too-large", "restoring", "no-lease"]) }),
  lease.extend({ kind: z.literal("lease") }),
  z.object({ kind: z.literal("revoked"), deleted: count, revision: count }),
  z.object({ kind: z.literal("deleted"), deleted: count, revision: count }),
  // `OVER_LIMIT` has the words for each.
  z.object({ kind: z.literal("over-limit"), limit: z.enum(["leases", "lease-keys", "prefix"]) }),
  z.object({
    kind: z.literal("restore"),
    phase: z.enum(["clearing", "loading", "done", "not-empty", "mismatch"]),
    loaded: count,
  }),
]);

const finding = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("entry"), entry: entry.nullable() }),
  z.object({ kind: z.literal("page"), revision: count, stateHash: digest, items: z.array(entry), more: z.boolean() }),
  z.object({ kind: z.literal("keys"), revision: count, items: z.array(keyEntry), more: z.boolean() }),
  // While `more` is true, a count with `last` as its `after` gives the rest.
  z.object({ kind: z.literal("count"), revision: count, count, more: z.boolean(), last: prefix }),
  z.object({ kind: z.literal("lease"), lease: lease.extend({ keys: z.array(key) }).nullable() }),
  z.object({ kind: z.literal("leases"), items: z.array(lease), more: z.boolean() }),
  z.object({ kind: z.literal("head"), revision: count }),
  z.object({ kind: z.literal("mark"), mark: count }),
  z.object({ kind: z.literal("restoring") }),
]);

const common = { key, revision: count, continues: z.literal(true).exactOptional() };
const change = z.discriminatedUnion("type", [
  z.object({ type: z.literal("put"), ...common, value, ...lifetime }),
  z.object({ type: z.enum(["delete", "expire"]), ...common }),
]);

/** What a replica signs for a client. */
export const answerSchema = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("written"), mark: count, outcomes: z.array(outcome) }),
  z.object({ kind: z.literal("found"), findings: z.array(finding) }),
  z.object({ kind: z.literal("changes"), changes: z.array(change), through: count }),
  z.object({ kind: z.literal("compacted"), oldest: count }),
  // One replica's own estimate, or `null` if there is no such lease.
  z.object({ kind: z.literal("time-left"), ms: count.nullable() }),
]);

/** A key with its value, the revision that wrote it, and the seconds that it was given to live: its own, or its lease's. */
export type Entry = z.infer<typeof entry>;
/** An entry without its value. */
export type KeyEntry = z.infer<typeof keyEntry>;
/** What one operation of a transaction did. The `revision` of a deletion is `null` if there was no such key. */
export type OperationResult = z.infer<typeof operationResult>;
/** What a write did. */
export type Outcome = z.infer<typeof outcome>;
/** What a query found. */
export type Finding = z.infer<typeof finding>;
/** One revision of the store. `continues` marks each change of one atomic step but its last. */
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
  /** The same for leases. A renewal counts as gaining one. */
  readonly expiringLeases?: readonly number[];
}
