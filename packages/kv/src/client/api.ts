import type {
  KeyEntry,
  Change as StoredChange,
  Entry as StoredEntry,
  OperationResult as StoredResult,
} from "../api/outcomes.js";
import type { StatusReport } from "../api/status.js";
import type { CallOptions, Condition, JsonValue, ValueFormat, ValueIn } from "./common-types.js";
import type { Coordination } from "./coordination/api.js";
import type { Members } from "./members/api.js";

export type * from "./common-types.js";
export type * from "./coordination/api.js";
export type * from "./members/api.js";

/** The options of `createClient`. */
export interface ClientOptions {
  /** The replicas' HTTP addresses, with any path prefix, the preferred one first. To outlast f faults, give 2f+1. */
  readonly endpoints: readonly (string | URL)[];
  /** The text or parsed JSON of a cluster file of any epoch. With it, only what f+1 voters have signed is believed. */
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

type WithValue<Item, V> = Item extends { value: Uint8Array }
  ? { [Field in keyof Item]: Field extends "value" ? V : Item[Field] }
  : Item;

/** A key with its value, the revision that wrote it, and the seconds that it was given to live. */
export type Entry<V = Uint8Array> = WithValue<StoredEntry, V>;

/** One revision of the store. `continues` marks each change of a transaction but its last. */
export type Change<V = Uint8Array> = WithValue<StoredChange, V>;

/** The options of `ready`. */
export interface ReadyOptions extends CallOptions {
  /** How long to wait. It may be `Infinity`. Default: as long as a call. */
  readonly timeoutMs?: number | undefined;
}

/** The options of every write. */
export interface WriteOptions extends CallOptions {
  /** Lets another call, also from another process, repeat this one safely. The client's own retries need none. */
  readonly idempotencyKey?: string | undefined;
}

/** The options of `delete`. */
export interface DeleteOptions extends WriteOptions {
  /** Rejects with `condition-failed` unless the key was last written at this revision, or for 0, does not exist. */
  readonly ifRevision?: number | undefined;
}

/** The options of `put`. */
export interface PutOptions<As extends ValueFormat = "bytes" | "text"> extends DeleteOptions {
  /** `json` stores the JSON text of any value. Otherwise the value is bytes, or a string that is stored as UTF-8. */
  readonly as?: As | undefined;
  /** The key expires after this many whole seconds. */
  readonly ttl?: number | undefined;
  /** The key is deleted when this lease ends. It takes the place of `ttl`. */
  readonly lease?: LeaseReference | undefined;
}

/** A lease, or its id. */
export type LeaseReference = number | { readonly id: number };

/** How many keys were deleted, and the store's revision afterwards. */
export interface DeletePrefixResult {
  readonly deleted: number;
  readonly revision: number;
}

/** The options of every read. */
export interface ReadOptions extends CallOptions {
  /** `local` may be stale, and needs no quorum while the replicas that are asked agree. */
  readonly consistency?: "linearizable" | "local" | undefined;
}

/** The options of `get`. */
export interface GetOptions<As extends ValueFormat = "bytes"> extends ReadOptions {
  /** The format of the values. One that is not in this format rejects the call with `invalid`. Default: `bytes`. */
  readonly as?: As | undefined;
}

/** The options of `list`. */
export interface ListOptions<As extends ValueFormat = "bytes"> extends GetOptions<As> {
  readonly prefix?: string | undefined;
  /** The last key of the page before. */
  readonly after?: string | undefined;
  /** From 1 to 10,000. Default: 1,000. A page also ends once it has passed 1 MiB. */
  readonly limit?: number | undefined;
  readonly keysOnly?: false | undefined;
}

/** The options of a `list` that leaves out the values. */
export interface ListKeysOptions extends Omit<ListOptions, "as" | "keysOnly"> {
  readonly keysOnly: true;
}

/** The options of `count`. */
export interface CountOptions extends ReadOptions {
  readonly prefix?: string | undefined;
}

/** How many keys there were, and the revision at which the last of them were counted. */
export interface CountResult {
  readonly count: number;
  readonly revision: number;
}

/** The options of `watch`. */
export interface WatchOptions<As extends ValueFormat = "bytes"> {
  /** The format of the values. One that is not in this format ends the loop with `invalid`. Default: `bytes`. */
  readonly as?: As | undefined;
  readonly prefix?: string | undefined;
  /** The first revision to report. Default: the next one, as of the loop's first step. */
  readonly from?: number | undefined;
  /** Ends the loop, without an error. */
  readonly signal?: AbortSignal | undefined;
}

/** Some keys in byte order, as they were at `revision`. */
export interface Page<V = Uint8Array> {
  readonly revision: number;
  readonly items: readonly Entry<V>[];
  readonly more: boolean;
}

/** A page without values. */
export interface KeyPage extends Omit<Page, "items"> {
  readonly items: readonly KeyEntry[];
}

/** A step of a transaction that is about one key. */
export type Operation =
  | {
      readonly op: "put";
      readonly key: string;
      readonly value: string | Uint8Array;
      readonly ttl?: number | undefined;
      readonly lease?: LeaseReference | undefined;
    }
  | { readonly op: "delete" | "get"; readonly key: string };

/** Any step of a transaction. */
export type AnyOperation = Operation | { readonly op: "delete-prefix"; readonly prefix: string };

/** What an `AnyOperation` did. The `revision` of a deletion is `null` if there was nothing to delete. */
export type AnyOperationResult = StoredResult;

/** What an `Operation` did. */
export type OperationResult = Extract<AnyOperationResult, { key: string }>;

/** Runs `success` if all of `compare` holds, and otherwise `failure`, as one step. */
export interface Transaction<Step extends AnyOperation = Operation> {
  readonly compare?: readonly Condition[] | undefined;
  readonly success?: readonly Step[] | undefined;
  readonly failure?: readonly Step[] | undefined;
}

/** Which list ran, the store's revision afterwards, and a result for each operation. */
export interface TransactionResult<Result extends AnyOperationResult = OperationResult> {
  readonly succeeded: boolean;
  readonly revision: number;
  readonly results: readonly Result[];
}

/** The store of one cluster, from `openKv` or `createClient`. Calls that overlap may take effect in any order. */
export interface Kv extends Coordination, AsyncDisposable {
  /** The cluster's members, its client keys and its other settings, and the means to change them. */
  readonly members: Members;
  /** Resolves once the cluster serves calls, and rejects with `unavailable` and the reason if that takes too long. */
  ready(options?: ReadyOptions): Promise<void>;
  /**
   * Stores the JSON text of `value`, and resolves with the write's revision.
   *
   * @example
   * ```ts
   * await kv.put("config", { colour: "blue" }, { as: "json" });
   * ```
   */
  put(key: string, value: unknown, options: PutOptions<"json"> & { readonly as: "json" }): Promise<number>;
  /**
   * Resolves with the write's revision. Text is stored as UTF-8.
   *
   * @example
   * ```ts
   * const revision = await kv.put("locks/report", "worker-1", { ifRevision: 0, ttl: 30 });
   * ```
   */
  put(key: string, value: string | Uint8Array, options?: PutOptions): Promise<number>;
  /**
   * Resolves with the deletion's revision, or `undefined` if there was no such key.
   *
   * @example
   * ```ts
   * await kv.delete("locks/report", { ifRevision: revision });
   * ```
   */
  delete(key: string, options?: DeleteOptions): Promise<number | undefined>;
  /**
   * Deletes every key that starts with `prefix`, as one step. Past 4,096 keys, or 16 MiB of values, it deletes none and
   * rejects with `too-large`.
   *
   * @example
   * ```ts
   * const { deleted } = await kv.deletePrefix("jobs/");
   * ```
   */
  deletePrefix(prefix: string, options?: WriteOptions): Promise<DeletePrefixResult>;
  /** Reads a value as JSON. `T` is the caller's word for what is stored, and is not checked. */
  get<T = JsonValue>(key: string, options: GetOptions<"json"> & { readonly as: "json" }): Promise<Entry<T> | undefined>;
  /** Reads a value in the format `as`. */
  get<As extends ValueFormat = "bytes">(key: string, options: GetOptions<As>): Promise<Entry<ValueIn<As>> | undefined>;
  /**
   * Resolves with `undefined` if there is no such key.
   *
   * @example
   * ```ts
   * const entry = await kv.get("greeting");
   * if (entry) console.log(new TextDecoder().decode(entry.value), entry.revision);
   * ```
   */
  get(key: string, options?: GetOptions): Promise<Entry | undefined>;
  /** Reads one page, without the values. */
  list(options: ListKeysOptions): Promise<KeyPage>;
  /** Reads one page, with its values as JSON. `T` is not checked. */
  list<T = JsonValue>(options: ListOptions<"json"> & { readonly as: "json" }): Promise<Page<T>>;
  /** Reads one page, with its values in the format `as`. */
  list<As extends ValueFormat = "bytes">(options: ListOptions<As>): Promise<Page<ValueIn<As>>>;
  /**
   * Resolves with one page of keys, in byte order.
   *
   * @example
   * ```ts
   * const page = await kv.list({ prefix: "users/", limit: 100 });
   * if (page.more) await kv.list({ prefix: "users/", limit: 100, after: page.items.at(-1)?.key });
   * ```
   */
  list(options?: ListOptions): Promise<Page>;
  /**
   * Counts the keys under a prefix. More than 10,000 keys, or 8 MiB of values, are counted in parts, and writes may
   * fall between those.
   */
  count(options?: CountOptions): Promise<CountResult>;
  /** A transaction that deletes no prefix, so that each of its results has a key. */
  txn(transaction: Transaction, options?: WriteOptions): Promise<TransactionResult>;
  /**
   * Checks the conditions and runs one of the two lists, as one step.
   *
   * @example
   * ```ts
   * const { succeeded } = await kv.txn({
   *   compare: [{ key: "jobs/1", value: "waiting" }],
   *   success: [{ op: "put", key: "jobs/1", value: "running" }],
   * });
   * ```
   */
  txn(transaction: Transaction<AnyOperation>, options?: WriteOptions): Promise<TransactionResult<AnyOperationResult>>;
  /** Every change under a prefix, with its value as JSON. `T` is not checked. */
  watch<T = JsonValue>(options: WatchOptions<"json"> & { readonly as: "json" }): AsyncIterable<Change<T>>;
  /** Every change under a prefix, with its value in the format `as`. */
  watch<As extends ValueFormat = "bytes">(options: WatchOptions<As>): AsyncIterable<Change<ValueIn<As>>>;
  /**
   * Every change under a prefix, in order and without gaps or repeats. Nothing is fetched while the loop is busy.
   *
   * @example
   * ```ts
   * for await (const change of kv.watch({ prefix: "jobs/" })) console.log(change.revision, change.key);
   * ```
   */
  watch(options?: WatchOptions): AsyncIterable<Change>;
  /** What the embedded member, or the first endpoint that answers, says of itself. Nobody else vouches for it. */
  status(options?: CallOptions): Promise<StatusReport>;
  /**
   * Aborts the signals of its leases and locks, and spends up to a second on revoking them. Then, or at once if there are
   * none, it fails the calls that wait and ends the watches. It resolves when everything is released.
   */
  close(): Promise<void>;
}

/** A `Kv` on remote replicas. Its `close` need not be awaited, so a plain `using` works too. */
export interface Client extends Kv, Disposable {
  // biome-ignore lint/suspicious/noConfusingVoidType: a caller may also return this from a function that returns void.
  close(): Promise<void> & void;
}
