import { findPosition, joinQueue, MAX_QUEUE_LENGTH, type Place } from "../../api/queues.js";
import type { Backend } from "../backend.js";
import { ClientError } from "../errors.js";
import { pause } from "../waiting.js";
import type { Lock } from "./api.js";
import type { Leases } from "./leases.js";
import type { RenewedLease } from "./renewed-lease.js";
import { awaitChange, hasCode, retrying, storeOn } from "./retrying.js";

/** A holder starts to watch its key only after this, so a lock that is held briefly opens no watch. */
const WATCH_AFTER_MS = 100;

/** What a caller of `lock` or `elect` asks for. */
export interface Request {
  readonly name: string;
  readonly prefix: string;
  readonly value: Uint8Array;
  readonly ttl: number;
  readonly wait: boolean;
  readonly signal?: AbortSignal | undefined;
}

/**
 * Joins a queue and waits to be first. Until it has a place, a failure rejects the call. From then on it waits out
 * outages, and joins again at the back, with a new lease, if it loses its place.
 */
export async function acquire(backend: Backend, leases: Leases, request: Request): Promise<Lock> {
  const { name, prefix, value, ttl, wait, signal } = request;
  let isWaiting = false;

  async function attempt(lease: RenewedLease): Promise<Lock> {
    const { stopped } = lease;
    const store = storeOn(backend, stopped);
    const step = <T>(run: () => Promise<T>): Promise<T> => (isWaiting ? retrying(backend.clock, stopped, run) : run());

    // This spares a caller who finds it held three writes, and keeps it out of the others' way.
    if (!wait && (await store.query<"page">({ op: "list", prefix, after: "", limit: 1 })).items.length > 0) {
      throw held(name);
    }
    await step(() => lease.grant());
    const place = await step(() => joinQueue(store, prefix, lease.id, value));
    if (typeof place === "string") throw placeLost();
    isWaiting = wait;

    for (;;) {
      // It looks again after every wait, because its own key may have gone too.
      const { revision, isQueued, ahead, predecessor } = await step(() => findPosition(store, prefix, place));
      if (!isQueued) throw placeLost();
      if (!predecessor) return hold(backend, lease, name, place, revision, await lease.hold(isWaiting));
      if (!wait) throw held(name);
      if (ahead >= MAX_QUEUE_LENGTH) {
        throw new ClientError("overloaded", `${MAX_QUEUE_LENGTH} callers wait for ${JSON.stringify(name)} already.`);
      }
      await awaitChangeOf(backend, stopped, predecessor, revision);
    }
  }

  for (;;) {
    try {
      return await leases.open(ttl, signal, attempt);
    } catch (error) {
      if (!(isWaiting && hasCode(error, "unavailable") && hasCode(error.cause, "lost"))) throw error;
    }
  }
}

function hold(
  backend: Backend,
  lease: RenewedLease,
  name: string,
  place: Place,
  seenAt: number,
  signal: AbortSignal,
): Lock {
  // An aborted signal cannot be taken back, so to go on renewing would keep the lock from everybody.
  signal.addEventListener("abort", () => void lease.revoke(signal.reason).catch(() => {}), { once: true });
  void awaitRemoval(backend, lease.stopped, place, seenAt).then(
    () => lease.stop(placeLost()),
    // It was stopped, or may not watch. The deadline does not depend on the watch.
    () => {},
  );
  const release = (): Promise<void> =>
    lease.abandon(new ClientError("closed", `${JSON.stringify(name)} was released.`), lease.ttl * 1000);
  return {
    name,
    token: place.revision,
    signal,
    condition: Object.freeze({ ...place }),
    key: place.key,
    lease: lease.id,
    release,
    [Symbol.asyncDispose]: release,
  };
}

/** Notices that somebody has deleted or overwritten the holder's key, or revoked its lease. */
async function awaitRemoval(backend: Backend, stopped: AbortSignal, place: Place, seenAt: number): Promise<void> {
  const store = storeOn(backend, stopped);
  await pause(backend.clock, WATCH_AFTER_MS, stopped);
  for (let after = seenAt; (await awaitChangeOf(backend, stopped, place, after)) === "unknown"; ) {
    const query = { op: "list", prefix: place.key, after: "", limit: 1 } as const;
    const { revision, items } = await retrying(backend.clock, stopped, () => store.query<"page">(query));
    if (items[0]?.revision !== place.revision) return;
    after = revision;
  }
}

function awaitChangeOf(backend: Backend, signal: AbortSignal, { key }: Place, after: number): Promise<string> {
  return awaitChange(backend, signal, { prefix: key, after, matters: (change) => change.key === key });
}

function held(name: string): ClientError {
  return new ClientError("held", `${JSON.stringify(name)} is held by another caller.`);
}

function placeLost(): ClientError {
  return new ClientError("lost", "The caller's key is gone: it was changed by hand, or its lease has ended.");
}
