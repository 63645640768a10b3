import { hash } from "node:crypto";
import { encodeValue, type Value } from "@nic/core";
import { isBytes, listOf, tryParse } from "@nic/core/internal";
import { z } from "zod";
import {
  faultOfId,
  faultOfKey,
  faultOfPrefix,
  MAX_BATCH_CALLS,
  MAX_CLIENTS,
  MAX_LOAD_RECORDS,
  MAX_RESTORED_REVISION,
  MAX_TTL_S,
  MAX_TXN_ITEMS,
  MAX_VALUE_BYTES,
  MAX_WRITE_BYTES,
  PAGE_ITEMS,
} from "./limits.js";

// What the log may hold. Every object is strict, because a field that was skipped could be a condition.

/** More than the field names and numbers of one operation take when encoded. */
const ITEM_OVERHEAD_BYTES = 64;

function text(faultOf: (given: string) => string | undefined): z.ZodString {
  return z.string().check((context) => {
    const message = faultOf(context.value);
    if (message) context.issues.push({ code: "custom", message, input: context.value });
  });
}

/** A list of a transaction. People write those, so unlike `listOf` it keeps every issue, for the clearest to be shown. */
function txnListOf<T>(item: z.ZodType<T>): z.ZodType<T[]> {
  const fits = (given: unknown): boolean => Array.isArray(given) && given.length <= MAX_TXN_ITEMS;
  return z.custom<unknown[]>(fits, `It must be a list of up to ${MAX_TXN_ITEMS} items.`).pipe(z.array(item));
}

const TTL_FORM = `A time to live must be a whole number of seconds from 1 to ${MAX_TTL_S}.`;
const LEASE_FORM = "A lease must be the id that its grant gave, which is a whole number from 1 up.";

export const key = text(faultOfKey);
export const prefix = text((given) => faultOfPrefix(given));
export const ttl = z.int(TTL_FORM).min(1, TTL_FORM).max(MAX_TTL_S, TTL_FORM);
export const count = z.int().nonnegative();
export const leaseId = z.int(LEASE_FORM).min(1, LEASE_FORM);
export const digest = z.string().regex(/^[0-9a-f]{64}$/);
export const nonce = z.string().regex(/^[\w-]{16,64}$/);
export const value = z.custom<Uint8Array>(
  (given) => isBytes(given) && given.length <= MAX_VALUE_BYTES,
  `A value must be text or bytes, up to ${MAX_VALUE_BYTES} bytes.`,
);
const id = text(faultOfId).exactOptional();
const publicKey = z.string().regex(/^nic_public_[0-9a-f]{72}$/);

const condition = z.union(
  [
    z.strictObject({ key, revision: count }),
    z.strictObject({ key, exists: z.boolean() }),
    z.strictObject({ key, value }),
  ],
  "A condition must have a key, and one of revision, exists and value.",
);
const compare = txnListOf(condition);

const putFields = { op: z.literal("put"), key, value, ttl: ttl.exactOptional(), lease: leaseId.exactOptional() };
const hasOneLifetime = z.refine<{ readonly ttl?: number; readonly lease?: number }>(
  (given) => given.ttl === undefined || given.lease === undefined,
  "A put may have a ttl or a lease, but not both.",
);
const put = z.strictObject(putFields).check(hasOneLifetime);
const removePrefix = z.strictObject({ op: z.literal("delete-prefix"), prefix });
const remove = z.strictObject({ op: z.literal("delete"), key });
const get = z.strictObject({ op: z.literal("get"), key });
const operation = z.discriminatedUnion("op", [put, remove, removePrefix, get]);
const operations = txnListOf(operation);

const writes = [
  z.strictObject({ ...putFields, compare: compare.exactOptional(), id }).check(hasOneLifetime),
  remove.extend({ compare: compare.exactOptional(), id }),
  z.strictObject({ op: z.literal("txn"), compare, success: operations, failure: operations, id }),
  removePrefix.extend({ id }),
  z.strictObject({ op: z.literal("grant"), ttl, id }),
  z.strictObject({ op: z.literal("renew"), lease: leaseId, id }),
  z.strictObject({ op: z.literal("revoke"), lease: leaseId, id }),
] as const;
export const writeSchema = z.discriminatedUnion("op", writes);

const restoredLease = leaseId.max(MAX_RESTORED_REVISION);

/** One line of a backup: a key, a key that an earlier line gave and that is taken back, a key with a lease, or a lease. */
export const backupRecordSchema = z.union([
  z.strictObject({ key, revision: count.min(1), value, ttl: ttl.exactOptional() }),
  z.strictObject({ key }),
  z.strictObject({ key, revision: count.min(1), value, ttl, lease: restoredLease }),
  z.strictObject({ lease: restoredLease, ttl }),
]);

const restoreStep = z.strictObject({
  op: z.literal("restore"),
  backup: z.strictObject({ id: digest, revision: count.max(MAX_RESTORED_REVISION), stateHash: digest, records: count }),
  /** How many of the backup's records come before these. */
  offset: count,
  records: listOf(backupRecordSchema, MAX_LOAD_RECORDS),
});

const step = z.discriminatedUnion("op", [...writes, restoreStep]);
const isStep = (given: unknown): boolean => isPlainPut(given) || tryParse(step, given) !== undefined;
const steps = z.custom<z.infer<typeof step>[]>(
  (given) => Array.isArray(given) && given.length <= MAX_BATCH_CALLS && given.every(isStep),
);

/** What a client signs. `since` is a position in the window of answers: see `window.ts`. */
export const writeRequestSchema = z
  .strictObject({
    client: publicKey.nullable(),
    nonce,
    since: count,
    writes: steps,
  })
  .refine((request) => request.writes.length === 1 || !request.writes.some(travelsAlone));

const limit = count.min(1).max(PAGE_ITEMS.most);
const query = z.discriminatedUnion("op", [
  get,
  z.strictObject({ op: z.literal("list"), prefix, after: prefix, limit, keysOnly: z.boolean().exactOptional() }),
  z.strictObject({ op: z.literal("count"), prefix, after: prefix.exactOptional() }),
  z.strictObject({ op: z.literal("lease"), id: leaseId }),
  z.strictObject({ op: z.literal("leases"), after: count, limit }),
  z.strictObject({ op: z.literal("head") }),
  z.strictObject({ op: z.literal("mark") }),
]);
export const readRequestSchema = z.strictObject({ nonce, queries: listOf(query, MAX_BATCH_CALLS) });

export const signature = z.custom<Uint8Array>((given) => isBytes(given) && given.length === 64);

const commandSchema = z.discriminatedUnion("op", [
  ...writes,
  z.strictObject({ op: z.literal("write"), request: writeRequestSchema, signature: signature.nullable() }),
  z.strictObject({ op: z.literal("read"), request: readRequestSchema }),
  z.strictObject({ op: z.literal("expire"), ttl: count, through: count }),
  z.strictObject({ op: z.literal("expire-leases"), ttl: count, through: count }),
  z.strictObject({ op: z.literal("clients"), epoch: count, keys: listOf(publicKey, MAX_CLIENTS) }),
]);

export type Command = z.infer<typeof commandSchema>;
export type Condition = z.infer<typeof condition>;
export type Operation = z.infer<typeof operation>;
export type Write = z.infer<typeof writeSchema>;
export type BackupRecord = z.infer<typeof backupRecordSchema>;
export type RestoreStep = z.infer<typeof restoreStep>;
export type WriteRequest = z.infer<typeof writeRequestSchema>;
/** How fresh a read must be. */
export type Consistency = "linearizable" | "local";
export type Query = z.infer<typeof query>;
export type ReadRequest = z.infer<typeof readRequestSchema>;

/** Whether `given` is a valid put with no option. Most writes are, and every replica checks each, so they skip zod. */
export function isPlainPut(given: unknown): given is { op: "put"; key: string; value: Uint8Array } {
  if (typeof given !== "object" || given === null) return false;
  const { op, key, value } = given as Record<string, unknown>;
  const hasValue = isBytes(value) && value.length <= MAX_VALUE_BYTES;
  return op === "put" && hasValue && typeof key === "string" && !faultOfKey(key) && Object.keys(given).length === 3;
}

/** The command that `given` is, if any. */
export function parseCommand(given: unknown): Command | undefined {
  return isPlainPut(given) ? given : tryParse(commandSchema, given);
}

/** Whether a write needs a request of its own. One that reads values does, which bounds the size of an answer. */
export function travelsAlone(write: Write | RestoreStep): boolean {
  if (write.op !== "txn") return write.op === "restore";
  return [...write.success, ...write.failure].some(({ op }) => op === "get");
}

/** At least the bytes that an operation, a condition or a record takes in the log. */
export function weightOfItem(item: Condition | Operation | Write | BackupRecord): number {
  const name = "key" in item ? item.key : "prefix" in item ? item.prefix : "";
  return ITEM_OVERHEAD_BYTES + Buffer.byteLength(name) + ("value" in item ? item.value.length : 0);
}

/** The conditions and operations of a write. */
export function itemsOf(write: Write): readonly (Condition | Operation | Write)[] {
  const operations = write.op === "txn" ? [...write.success, ...write.failure] : [write];
  return "compare" in write && write.compare ? [...write.compare, ...operations] : operations;
}

/** At least the bytes that a write takes in the log. */
export function weightOf(write: Write): number {
  return itemsOf(write).reduce((sum, item) => sum + weightOfItem(item), ITEM_OVERHEAD_BYTES + (write.id?.length ?? 0));
}

/** Why a well-formed write cannot go into the log, or `undefined` if it can. */
export function faultOfWeight(write: Write): string | undefined {
  const weight = weightOf(write);
  if (weight <= MAX_WRITE_BYTES) return undefined;
  return `The keys and values come to ${weight} bytes with their overhead, and the limit is ${MAX_WRITE_BYTES}.`;
}

/** SHA-256 in hex. The kind keeps the digests of different things apart. */
export function digestOf(
  kind: "write" | "read" | "call" | "id" | "part" | "clients" | "answer",
  content: Value,
): string {
  return hash("sha256", encodeValue([kind, content]));
}
