const KIB = 1024;
const MIB = 1024 * KIB;

/** The longest key, in bytes of UTF-8. */
export const MAX_KEY_BYTES = KIB;

/** The longest value. */
export const MAX_VALUE_BYTES = MIB;

/** The longest idempotency key, in characters of printable ASCII. */
const MAX_ID_LENGTH = 256;

/** 365 days. */
export const MAX_TTL_S = 31_536_000;

/** The most conditions in a transaction, and the most operations in either of its lists. */
export const MAX_TXN_ITEMS = 128;

/** What the writes of one command may weigh together. It leaves room for an envelope within the log's own limit. */
export const MAX_WRITE_BYTES = MIB + 48 * KIB;

/** The largest request in JSON. Escapes can make text six times as long. */
export const MAX_JSON_BYTES = 8 * MIB;

/** The most writes, or queries, that a client sends together. */
export const MAX_BATCH_CALLS = 512;

/** A page of keys or of changes ends with the item that takes it past this. */
export const PAGE_BYTES = MIB;

/** How many keys a page holds. */
export const PAGE_ITEMS = { default: 1000, most: 10_000 } as const;

/** A page without values, and a count, end with the key whose value takes what was passed over to this. */
export const SCAN_BYTES = 8 * MIB;

/** The most leases that exist at one time. */
export const MAX_LEASES = 65_536;

/** The most keys that one lease has, and the most bytes in their values. Its end deletes them in one step. */
export const LEASE_HOLDS = { keys: 1024, bytes: 4 * MIB } as const;

/** The most keys that one write deletes by prefix, and the most bytes in their values. */
export const PREFIX_DELETES = { keys: 4096, bytes: 16 * MIB } as const;

/** What to tell a caller whose write had the outcome `over-limit`. */
export const OVER_LIMIT = {
  leases: `The store already has ${MAX_LEASES} leases, which is the limit. Revoke some, or let keys share one.`,
  "lease-keys": `A lease may have up to ${LEASE_HOLDS.keys} keys, with ${LEASE_HOLDS.bytes / MIB} MiB of values. Nothing was written.`,
  prefix: `One write may delete up to ${PREFIX_DELETES.keys} keys by prefix, with ${PREFIX_DELETES.bytes / MIB} MiB of values. Nothing was written. Delete longer prefixes first.`,
} as const;

/** The most records that one command loads from a backup. */
export const MAX_LOAD_RECORDS = 4096;

/** The highest revision that a backup may have. */
export const MAX_RESTORED_REVISION = 2 ** 52;

/** The most client keys. */
export { MAX_CLIENTS } from "@nic/transport-ws/internal";

/** How much of the past the state keeps. It decides what the machine does, so it must be equal at all replicas. */
export interface Retention {
  /** The latest changes, for watches. */
  readonly history: { readonly count: number; readonly bytes: number };
  /** The first answers to the latest writes, which a retry gets again. */
  readonly window: { readonly count: number; readonly bytes: number };
}

export const RETENTION: Retention = {
  history: { count: 100_000, bytes: 32 * MIB },
  window: { count: 100_000, bytes: 32 * MIB },
};

/** Why `text` cannot be the start of a key, or `undefined` if it can. */
export function faultOfPrefix(text: string, what = "prefix"): string | undefined {
  // A lone surrogate would be stored as U+FFFD, and so under another key.
  if (/\p{Surrogate}/u.test(text)) return `The ${what} is not Unicode text.`;
  const bytes = Buffer.byteLength(text);
  return bytes > MAX_KEY_BYTES ? `The ${what} takes ${bytes} bytes, and the limit is ${MAX_KEY_BYTES}.` : undefined;
}

/** Why `key` cannot be a key, or `undefined` if it can. */
export function faultOfKey(key: string): string | undefined {
  return key === "" ? "The key is empty." : faultOfPrefix(key, "key");
}

/** Why `id` cannot be an idempotency key, or `undefined` if it can. */
export function faultOfId(id: string): string | undefined {
  if (id.length <= MAX_ID_LENGTH && /^[ -~]+$/.test(id)) return undefined;
  return `An idempotency key must be 1 to ${MAX_ID_LENGTH} characters of printable ASCII.`;
}
