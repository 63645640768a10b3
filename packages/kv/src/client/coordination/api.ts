import type { CallOptions, Condition, JsonValue, ValueFormat, ValueIn } from "../common-types.js";

/** The options of `lease` and `grantLease`. */
export interface LeaseOptions extends CallOptions {
  /** The lease ends this many whole seconds after its last renewal. Default: 10. */
  readonly ttl?: number | undefined;
}

/** The options of `lock`. Their `signal` ends the wait, and has no effect on a lock that has been acquired. */
export interface LockOptions extends LeaseOptions {
  /** With `false`, the call rejects with `held` if another caller holds or waits. Default: `true`. */
  readonly wait?: boolean | undefined;
}

/** The options of `elect`. */
export interface ElectOptions<As extends ValueFormat = "bytes" | "text"> extends LockOptions {
  /** `json` stores the JSON text of any value. Otherwise the value is bytes, or a string that is stored as UTF-8. */
  readonly as?: As | undefined;
}

/** The options of `leader` and `watchLeader`. */
export interface LeaderOptions<As extends ValueFormat = "text"> extends CallOptions {
  /** The format of the leader's value. Default: `text`. */
  readonly as?: As | undefined;
}

/** A lease as it was granted. */
export interface LeaseGrant {
  readonly id: number;
  readonly ttl: number;
}

/** What the store says of a lease. */
export interface LeaseInfo extends LeaseGrant {
  /** The replicas' estimate of the seconds until it expires, unless it is renewed. */
  readonly timeLeft: number;
  readonly keys: readonly string[];
}

/** A lease that renews itself until it is revoked. Its keys are deleted when it ends. */
export interface Lease extends LeaseGrant, AsyncDisposable {
  /**
   * Aborts before the lease can expire, by this process's clock, and on `revoke` and `close`. If it has aborted only
   * for want of an answer, renewal goes on, so the keys outlast an outage.
   */
  readonly signal: AbortSignal;
  /** The replicas' estimate of the seconds until it expires. It is 0 once the lease has ended. */
  timeLeft(options?: CallOptions): Promise<number>;
  /** The keys that are attached to it. */
  keys(options?: CallOptions): Promise<readonly string[]>;
  /** Ends the lease and deletes its keys. It rejects if the store did not confirm that. Disposal never rejects. */
  revoke(options?: CallOptions): Promise<void>;
}

/** A lock that has been acquired. */
export interface Lock extends AsyncDisposable {
  readonly name: string;
  /** The fencing token. It is higher than that of every earlier holder. */
  readonly token: number;
  /** Aborts before anyone else can take over, by this process's clock. The lock is then given up. */
  readonly signal: AbortSignal;
  /** For a transaction's `compare`: it holds until the store has taken the lock from this holder. */
  readonly condition: Condition;
  /** The holder's key in the store. */
  readonly key: string;
  /** The id of the lock's lease. A key that is attached to it is deleted when the lock is given up. */
  readonly lease: number;
  /** Gives the lock up. It never rejects: if the store cannot be told, the lease expires. */
  release(): Promise<void>;
}

/** One candidate's time as the leader. */
export interface Term extends Lock {
  /** The same as `release`. */
  resign(): Promise<void>;
}

/** The leader of an election. */
export interface Leader<V = string> {
  /** What it gave to `elect`. */
  readonly value: V;
  /** Its term's token. */
  readonly token: number;
  /** Its key in the store. */
  readonly key: string;
}

/** The calls of a `Kv` for leases, locks and elections. */
export interface Coordination {
  /**
   * Grants a lease that renews itself.
   *
   * @example
   * ```ts
   * await using lease = await kv.lease({ ttl: 10 });
   * await kv.put("services/a", "10.0.0.1", { lease });
   * ```
   */
  lease(options?: LeaseOptions): Promise<Lease>;
  /** Grants a lease that the caller, or another process, has to renew. `close` leaves it alone. */
  grantLease(options?: LeaseOptions): Promise<LeaseGrant>;
  /** Gives a lease its whole time to live again. Rejects with `no-lease` if it has ended. */
  renewLease(id: number, options?: CallOptions): Promise<LeaseGrant>;
  /** Resolves with `undefined` if the lease has ended. */
  inspectLease(id: number, options?: CallOptions): Promise<LeaseInfo | undefined>;
  /** Ends a lease and deletes its keys. Resolves with `undefined` if it had ended already. */
  revokeLease(id: number, options?: CallOptions): Promise<RevokeResult | undefined>;
  /**
   * Waits for a lock. Callers get it in the order in which they asked.
   *
   * @example
   * ```ts
   * await using lock = await kv.lock("migrate", { ttl: 10 });
   * await kv.txn({ compare: [lock.condition], success: [{ op: "put", key: "schema", value: "2" }] });
   * ```
   */
  lock(name: string, options?: LockOptions): Promise<Lock>;
  /** The `condition` of the lock's holder whose token this is. For any other token, one that never holds. */
  lockCondition(name: string, token: number, options?: CallOptions): Promise<Condition>;
  /** Like the other form, but it stores the JSON text of `value`. */
  elect(name: string, value: unknown, options: ElectOptions<"json"> & { readonly as: "json" }): Promise<Term>;
  /**
   * Waits to be the leader. Candidates lead in the order in which they asked, and `leader` shows their `value`.
   *
   * @example
   * ```ts
   * await using term = await kv.elect("primary", "10.0.0.1", { ttl: 10 });
   * await serve(term.signal);
   * ```
   */
  elect(name: string, value: string | Uint8Array, options?: ElectOptions): Promise<Term>;
  /** The `condition` of the term whose token this is. For any other token, one that never holds. */
  leaderCondition(name: string, token: number, options?: CallOptions): Promise<Condition>;
  /** Reads the leader, with its value as JSON. `T` is not checked. */
  leader<T = JsonValue>(
    name: string,
    options: LeaderOptions<"json"> & { readonly as: "json" },
  ): Promise<Leader<T> | undefined>;
  /** Resolves with `undefined` if there is no candidate. */
  leader<As extends ValueFormat = "text">(
    name: string,
    options?: LeaderOptions<As>,
  ): Promise<Leader<ValueIn<As>> | undefined>;
  /** Follows the leader, with its value as JSON. `T` is not checked. */
  watchLeader<T = JsonValue>(
    name: string,
    options: LeaderOptions<"json"> & { readonly as: "json" },
  ): AsyncIterable<Leader<T> | undefined>;
  /**
   * The leader now, and again after each change, with `undefined` for none. It may skip a short term. After its first
   * step it waits out any outage. `signal` and `close` end the loop, without an error.
   *
   * @example
   * ```ts
   * for await (const leader of kv.watchLeader("primary")) console.log(leader?.value);
   * ```
   */
  watchLeader<As extends ValueFormat = "text">(
    name: string,
    options?: LeaderOptions<As>,
  ): AsyncIterable<Leader<ValueIn<As>> | undefined>;
}

/** How many keys went with a lease, and the store's revision afterwards. */
export interface RevokeResult {
  readonly deleted: number;
  readonly revision: number;
}
