import type { Change, Entry, OperationResult } from "../api/outcomes.js";
import type { StatusReport } from "../api/status.js";

/** The options of `createClient`. */
export interface ClientOptions {
  /** The replicas' HTTP addresses, with any path prefix, the preferred one first. To outlast f faults, give 2f+1. */
  readonly endpoints: readonly (string | URL)[];
  /** The cluster file's text, or its parsed JSON. With it, only what f+1 members have signed is believed. */
  readonly cluster?: string | object | undefined;
  /** The text of a client's key file. It needs `cluster`. */
  readonly key?: string | undefined;
  /** Sent to every endpoint as a bearer token. */
  readonly token?: string | undefined;
  /** The certificates, in PEM, to trust for `https` in place of the system's. */
  readonly ca?: string | undefined;
  /** How long a request is tried. Default: 15,000. */
  readonly timeoutMs?: number | undefined;
}

/** The options of every write. */
export interface WriteOptions {
  /** Lets another call, also from another process, repeat this one safely. The client's own retries need none. */
  readonly idempotencyKey?: string | undefined;
}

/** The options of `delete`. */
export interface DeleteOptions extends WriteOptions {
  /** Rejects with `condition-failed` unless the key was last written at this revision, or for 0, does not exist. */
  readonly ifRevision?: number | undefined;
}

/** The options of `put`. */
export interface PutOptions extends DeleteOptions {
  /** The key expires after this many whole seconds. */
  readonly ttl?: number | undefined;
}

/** The options of `get`. */
export interface ReadOptions {
  /** `local` may be stale, and needs no quorum while the replicas that are asked agree. */
  readonly consistency?: "linearizable" | "local" | undefined;
}

/** The options of `list`. */
export interface ListOptions extends ReadOptions {
  readonly prefix?: string | undefined;
  /** The last key of the page before. */
  readonly after?: string | undefined;
  /** From 1 to 10,000. Default: 1,000. A page also ends once it has passed 1 MiB. */
  readonly limit?: number | undefined;
}

/** The options of `watch`. */
export interface WatchOptions {
  readonly prefix?: string | undefined;
  /** The first revision to report. Default: the next one, as of the loop's first step. */
  readonly from?: number | undefined;
  /** Ends the loop, without an error. */
  readonly signal?: AbortSignal | undefined;
}

/** Some keys in byte order, as they were at `revision`. */
export interface Page {
  readonly revision: number;
  readonly items: readonly Entry[];
  readonly more: boolean;
}

/** Something that has to hold of a key. The revision 0 says that it does not exist. */
export type Condition =
  | { readonly key: string; readonly revision: number }
  | { readonly key: string; readonly exists: boolean }
  | { readonly key: string; readonly value: string | Uint8Array };

/** One step of a transaction. */
export type Operation =
  | { readonly op: "put"; readonly key: string; readonly value: string | Uint8Array; readonly ttl?: number | undefined }
  | { readonly op: "delete" | "get"; readonly key: string };

/** Runs `success` if all of `compare` holds, and otherwise `failure`, as one step. */
export interface Transaction {
  readonly compare?: readonly Condition[] | undefined;
  readonly success?: readonly Operation[] | undefined;
  readonly failure?: readonly Operation[] | undefined;
}

/** Which list ran, the store's revision afterwards, and a result for each operation. */
export interface TransactionResult {
  readonly succeeded: boolean;
  readonly revision: number;
  readonly results: readonly OperationResult[];
}

/** A client of one cluster. Calls that overlap share requests, and may take effect in any order. */
export interface Client extends Disposable {
  /**
   * Resolves with the write's revision. Text is stored as UTF-8.
   *
   * @example
   * ```ts
   * const revision = await client.put("locks/report", "worker-1", { ifRevision: 0, ttl: 30 });
   * ```
   */
  put(key: string, value: string | Uint8Array, options?: PutOptions): Promise<number>;
  /**
   * Resolves with the deletion's revision, or `undefined` if there was no such key.
   *
   * @example
   * ```ts
   * await client.delete("locks/report", { ifRevision: revision });
   * ```
   */
  delete(key: string, options?: DeleteOptions): Promise<number | undefined>;
  /**
   * Resolves with `undefined` if there is no such key.
   *
   * @example
   * ```ts
   * const entry = await client.get("greeting");
   * if (entry) console.log(new TextDecoder().decode(entry.value), entry.revision);
   * ```
   */
  get(key: string, options?: ReadOptions): Promise<Entry | undefined>;
  /**
   * Resolves with one page of keys, in byte order.
   *
   * @example
   * ```ts
   * const page = await client.list({ prefix: "users/", limit: 100 });
   * if (page.more) await client.list({ prefix: "users/", limit: 100, after: page.items.at(-1)?.key });
   * ```
   */
  list(options?: ListOptions): Promise<Page>;
  /**
   * Checks the conditions and runs one of the two lists, as one step.
   *
   * @example
   * ```ts
   * const { succeeded } = await client.txn({
   *   compare: [{ key: "jobs/1", value: "waiting" }],
   *   success: [{ op: "put", key: "jobs/1", value: "running" }],
   * });
   * ```
   */
  txn(transaction: Transaction, options?: WriteOptions): Promise<TransactionResult>;
  /**
   * Every change under a prefix, in order and without gaps or repeats. Nothing is fetched while the loop is busy.
   *
   * @example
   * ```ts
   * for await (const change of client.watch({ prefix: "jobs/" })) console.log(change.revision, change.key);
   * ```
   */
  watch(options?: WatchOptions): AsyncIterable<Change>;
  /** What the first endpoint that answers says of itself. Nobody else vouches for it. */
  status(): Promise<StatusReport>;
  /** Fails the calls that wait, ends the watches and closes the connections. */
  close(): void;
}
