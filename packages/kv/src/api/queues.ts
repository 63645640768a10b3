import type { Query, Write } from "./commands.js";
import { faultOfPrefix } from "./limits.js";
import type { Entry, Finding, Outcome } from "./outcomes.js";

// A lock or an election is a queue of ordinary keys under one prefix. Each waiter writes one key, once, attached to its
// lease. The key with the lowest revision holds, and that revision is the token. Revisions only rise, so a key that is
// first stays first for as long as it exists. Callers in other languages rely on this layout.

export type QueueKind = "lock" | "election";

/** Escaping can make it three times as long, and it must still leave room in a key for a lease's id. */
export const MAX_NAME_BYTES = 256;
/** The most keys in one queue, the holder's included. */
export const MAX_QUEUE_LENGTH = 10_000;
/** Every waiter reads the values of its whole queue. */
export const MAX_CANDIDATE_BYTES = 16 * 1024;

const PAGE_LENGTH = 1000;

/** A key of a queue, as it was written. */
export interface Place {
  readonly key: string;
  readonly revision: number;
}

/** Linearizable access to the store. */
export interface QueueStore {
  query<Kind extends Finding["kind"]>(query: Query): Promise<Extract<Finding, { kind: Kind }>>;
  write(write: Write): Promise<Outcome>;
}

/** Where a place stands in its queue. A watch from after `revision` misses no change to that. */
export interface Position {
  readonly revision: number;
  readonly isQueued: boolean;
  readonly ahead: number;
  /** The last of those that are ahead. */
  readonly predecessor: Place | undefined;
}

/** Why `name` cannot name a lock or an election, or `undefined` if it can. */
export function faultOfName(name: string): string | undefined {
  const bytes = Buffer.byteLength(name);
  if (bytes === 0 || bytes > MAX_NAME_BYTES) return `The name must take 1 to ${MAX_NAME_BYTES} bytes, not ${bytes}.`;
  return faultOfPrefix(name, "name");
}

/** Slashes are escaped, or the queue of `a/b` would lie inside that of `a`. */
export function prefixOfQueue(kind: QueueKind, name: string): string {
  return `_${kind}s/${name.replaceAll("%", "%25").replaceAll("/", "%2F")}/`;
}

/** Gives `lease` a place, or finds the one that it has, so it is safe to repeat. Or it says why not. */
export async function joinQueue(
  store: QueueStore,
  prefix: string,
  lease: number,
  value: Uint8Array,
): Promise<Place | "no-lease" | "lease-full" | "changed-by-hand"> {
  const key = `${prefix}${lease}`;
  const outcome = await store.write({ op: "put", key, value, lease, compare: [{ key, exists: false }] });
  if (outcome.kind === "changed") return { key, revision: outcome.revision };
  if (outcome.kind !== "conflict") return outcome.kind === "over-limit" ? "lease-full" : "no-lease";
  const { entry } = await store.query<"entry">({ op: "get", key });
  return entry?.lease === lease ? { key, revision: entry.revision } : "changed-by-hand";
}

/** The pages need not be of one moment: all keys ahead of `own` were written before it, and can only go. */
export async function findPosition(store: QueueStore, prefix: string, own: Place): Promise<Position> {
  let [isQueued, ahead] = [false, 0];
  let predecessor: Place | undefined;
  const { revision } = await scan(store, prefix, (entry) => {
    isQueued ||= entry.key === own.key && entry.revision === own.revision;
    if (entry.revision >= own.revision) return;
    ahead++;
    if (entry.revision > (predecessor?.revision ?? 0)) predecessor = { key: entry.key, revision: entry.revision };
  });
  return { revision, isQueued, ahead, predecessor };
}

/** The first key at some moment of the call. A watch from after `revision` misses no change to that. */
export async function findHolder(
  store: QueueStore,
  prefix: string,
): Promise<{ readonly revision: number; readonly holder: Entry | undefined }> {
  for (;;) {
    let holder: Entry | undefined;
    const { revision, pages } = await scan(store, prefix, (entry) => {
      if (entry.revision < (holder?.revision ?? Number.POSITIVE_INFINITY)) holder = entry;
    });
    if (pages === 1 || !holder) return { revision, holder };
    // The pages are of different moments. A key is first if it is older than all of them, and has outlasted them.
    if (holder.revision > revision) continue;
    const { entry } = await store.query<"entry">({ op: "get", key: holder.key });
    if (entry?.revision === holder.revision) return { revision, holder };
  }
}

/** Visits the keys in byte order, and gives the revision of the first page. */
async function scan(
  store: QueueStore,
  prefix: string,
  visit: (entry: Entry) => void,
): Promise<{ readonly revision: number; readonly pages: number }> {
  let revision: number | undefined;
  for (let [pages, after] = [1, ""]; ; pages++) {
    const page = await store.query<"page">({ op: "list", prefix, after, limit: PAGE_LENGTH });
    revision ??= page.revision;
    for (const entry of page.items) visit(entry);
    const last = page.items.at(-1);
    if (!page.more || !last) return { revision, pages };
    after = last.key;
  }
}
