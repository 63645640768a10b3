import { setMaxListeners } from "node:events";
import type { Backend } from "../backend.js";
import { ClientError } from "../errors.js";
import { RenewedLease } from "./renewed-lease.js";
import { hasCode } from "./retrying.js";

/** The most leases that one `Kv` renews, those of its locks and waiters included. */
export const MAX_RENEWED_LEASES = 16_384;
/** How long `close`, and a call that fails, wait for the store to confirm a revocation. */
const CLEANUP_MS = 1000;

/** The leases that one `Kv` renews. */
export class Leases {
  private readonly all = new Set<RenewedLease>();
  private readonly closing = new AbortController();
  /** Aborts before the backend closes, or with it. */
  readonly closed: AbortSignal = this.closing.signal;

  constructor(private readonly backend: Backend) {
    setMaxListeners(0, this.closed);
    backend.closed.addEventListener("abort", () => this.stop(), { once: true });
  }

  /**
   * Runs `acquire` with a lease that is yet to be granted. If that fails, or `signal` aborts before it ends, the lease is
   * revoked. So whatever `acquire` has attached to it goes too, even by a write that is still on its way.
   */
  async open<T>(
    ttl: number,
    signal: AbortSignal | undefined,
    acquire: (lease: RenewedLease) => Promise<T>,
  ): Promise<T> {
    signal?.throwIfAborted();
    this.closed.throwIfAborted();
    if (this.all.size >= MAX_RENEWED_LEASES) {
      throw new ClientError("overloaded", `${MAX_RENEWED_LEASES} leases, locks and waiters are open. End some first.`);
    }
    const lease: RenewedLease = new RenewedLease(this.backend, ttl, () => this.all.delete(lease));
    this.all.add(lease);
    const stop = (): void => lease.stop(signal?.reason);
    signal?.addEventListener("abort", stop);
    try {
      const result = await acquire(lease);
      lease.stopped.throwIfAborted();
      return result;
    } catch (error) {
      const reason = signal?.aborted ? signal.reason : asCertain(lease.stopped.reason ?? error);
      await lease.abandon(reason, CLEANUP_MS);
      throw reason;
    } finally {
      signal?.removeEventListener("abort", stop);
    }
  }

  /** The lease with this id, if it is renewed here. */
  find(id: number): RenewedLease | undefined {
    return [...this.all].find((lease) => lease.id === id);
  }

  /** Aborts every signal, and then revokes the leases. It returns nothing if there are none to wait for. */
  close(): Promise<unknown> | undefined {
    this.stop();
    if (this.all.size === 0) return undefined;
    return Promise.all([...this.all].map((lease) => lease.abandon(this.closed.reason, CLEANUP_MS)));
  }

  private stop(): void {
    // A member that has halted says why.
    const { reason } = this.backend.closed;
    this.closing.abort(reason instanceof ClientError ? reason : new ClientError("closed", "The store was closed."));
    for (const lease of this.all) lease.stop(this.closed.reason);
  }
}

/** Whatever became of the write, the caller holds nothing, and nothing will be renewed. */
function asCertain(error: unknown): unknown {
  if (!hasCode(error, "outcome-unknown", "lost")) return error;
  return new ClientError("unavailable", `Nothing was acquired. ${error.message}`, { cause: error });
}
