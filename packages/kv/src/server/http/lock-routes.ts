import type { IncomingMessage, ServerResponse } from "node:http";
import { documentOf } from "../../api/documents.js";
import { OVER_LIMIT } from "../../api/limits.js";
import {
  faultOfName,
  findHolder,
  findPosition,
  joinQueue,
  MAX_CANDIDATE_BYTES,
  MAX_QUEUE_LENGTH,
  type Place,
  prefixOfQueue,
  type QueueKind,
} from "../../api/queues.js";
import type { Store } from "../../store/store.js";
import { Problem } from "./problem.js";
import { disconnectSignalOf, json, noSuchLease, problemOf } from "./replies.js";
import {
  checkWriteHeaders,
  flagOf,
  type Parameters,
  parametersOf,
  readBareWrite,
  wholeNumber,
} from "./request-options.js";
import type { Routes } from "./router.js";
import type { Uploads } from "./uploads.js";

const PATHS = {
  lock: { acquire: "/v1/lock", release: "/v1/unlock", read: "/v1/lock" },
  election: { acquire: "/v1/elect", release: "/v1/resign", read: "/v1/leader" },
} as const;

/** The most requests that wait for a lock or an election at one replica. */
export const MAX_WAITING_REQUESTS = 1024;
const POLL_MS = 15_000;

/** Whether a POST to `url` may wait for a long time by design. */
export function mayWaitInQueue(url = ""): boolean {
  return url.startsWith(`${PATHS.lock.acquire}?`) || url.startsWith(`${PATHS.election.acquire}?`);
}

/** Adds the routes for locks and elections. The caller brings a lease, and renews it. */
export function addLockRoutes(routes: Routes, store: Store, uploads: Uploads): void {
  let waiting = 0;

  async function acquire(kind: QueueKind, incoming: IncomingMessage, outgoing: ServerResponse): Promise<Response> {
    const parameters = parametersOf(incoming, ["name", "lease", "wait"]);
    checkWriteHeaders(incoming);
    const [prefix, lease] = [queueIn(kind, parameters), numberIn(parameters, "lease")];
    const waits = !parameters.has("wait") || flagOf(parameters, "wait");
    if (waiting >= MAX_WAITING_REQUESTS) {
      throw new Problem("overloaded", `${MAX_WAITING_REQUESTS} requests wait for locks at this replica already.`);
    }
    waiting++;
    try {
      const value = await uploads.read(incoming);
      if (value.length > MAX_CANDIDATE_BYTES) {
        throw new Problem("value-too-large", `The value may take up to ${MAX_CANDIDATE_BYTES} bytes.`);
      }
      const place = await joinQueue(store, prefix, lease, value);
      if (typeof place === "string") throw refusalOf(place);
      await awaitTurn(store, prefix, place, lease, waits, disconnectSignalOf(outgoing)).catch(asUnknown);
      return json({ key: place.key, token: place.revision });
    } finally {
      waiting--;
    }
  }

  for (const kind of ["lock", "election"] as const) {
    routes.post(PATHS[kind].acquire, ({ env }) => acquire(kind, env.incoming, env.outgoing));

    // It takes the token, so that a request which arrives late cannot release a later holder's lock.
    routes.post(PATHS[kind].release, async ({ env: { incoming } }) => {
      const parameters = parametersOf(incoming, ["name", "token"]);
      const [prefix, token] = [queueIn(kind, parameters), numberIn(parameters, "token")];
      await readBareWrite(incoming, uploads);
      const { holder } = await findHolder(store, prefix);
      if (holder?.revision !== token) return json({ released: false });
      const { key } = holder;
      const outcome = await store.write({ op: "delete", key, compare: [{ key, revision: token }] });
      return json({ released: outcome.kind === "changed" });
    });

    routes.get(PATHS[kind].read, async ({ env: { incoming } }) => {
      const { revision, holder } = await findHolder(store, queueIn(kind, parametersOf(incoming, ["name"])));
      if (!holder) return json({ revision, holder: null });
      const { revision: token, ...entry } = holder;
      return json({ revision, holder: { token, ...documentOf(entry) } });
    });
  }
}

/** Resolves once `place` is first. If the caller will not wait or has left, it takes the place out of the queue. */
async function awaitTurn(
  store: Store,
  prefix: string,
  place: Place,
  lease: number,
  waits: boolean,
  left: AbortSignal,
): Promise<void> {
  for (;;) {
    const { revision, isQueued, ahead, predecessor } = await findPosition(store, prefix, place);
    if (!isQueued) {
      const found = await store.query<"lease">({ op: "lease", id: lease });
      throw refusalOf(found.lease ? "changed-by-hand" : "no-lease");
    }
    if (!predecessor) return;
    if (waits && !left.aborted && ahead < MAX_QUEUE_LENGTH) {
      await awaitChange(store, prefix, revision, [place.key, predecessor.key], left);
      continue;
    }
    // Only while it is not first: a repeat of this request, at another replica, may have been told that it holds.
    const success = [{ op: "delete", key: place.key } as const];
    const outcome = await store.write({ op: "txn", compare: [place, predecessor], success, failure: [] });
    if (outcome.kind !== "txn" || !outcome.succeeded) continue;
    if (!waits || left.aborted) throw new Problem("held", "It is held by another caller.");
    throw new Problem("overloaded", `${MAX_QUEUE_LENGTH} callers are in this queue already.`);
  }
}

/** Resolves when one of `keys` may have changed after the revision `after`, or the caller has left. */
async function awaitChange(
  store: Store,
  prefix: string,
  after: number,
  keys: readonly string[],
  left: AbortSignal,
): Promise<void> {
  try {
    for (let from = after + 1; ; ) {
      const page = await store.changes(prefix, from, POLL_MS, left);
      if (page.kind === "compacted" || page.changes.some(({ key }) => keys.includes(key))) return;
      from = page.through + 1;
    }
  } catch (error) {
    if (!left.aborted) throw error;
  }
}

/** A 503 would promise that nothing was written. */
function asUnknown(error: unknown): never {
  const problem = error instanceof Problem ? undefined : problemOf(error);
  if (!problem) throw error;
  const advice = "The lease may have a place in the queue. Repeat the request, or revoke the lease.";
  throw new Problem("outcome-unknown", `${problem.message} ${advice}`);
}

function refusalOf(reason: "no-lease" | "lease-full" | "changed-by-hand"): Problem {
  if (reason === "no-lease") return noSuchLease();
  if (reason === "lease-full") return new Problem("over-limit", OVER_LIMIT["lease-keys"]);
  return new Problem("contended", "Another request has changed this lease's key in the queue.");
}

function queueIn(kind: QueueKind, parameters: Parameters): string {
  const name = parameters.get("name");
  if (name === undefined) throw missing("name");
  const fault = faultOfName(name);
  if (fault) throw new Problem("bad-request", fault);
  return prefixOfQueue(kind, name);
}

function numberIn(parameters: Parameters, name: string): number {
  const number = wholeNumber(`parameter "${name}"`, parameters.get(name), 1, Number.MAX_SAFE_INTEGER);
  if (number === undefined) throw missing(name);
  return number;
}

function missing(name: string): Problem {
  return new Problem("bad-request", `The parameter "${name}" is missing.`);
}
