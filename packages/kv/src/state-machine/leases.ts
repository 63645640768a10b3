import { MAX_KEY_BYTES, MAX_LEASES } from "../api/limits.js";
import type { Change, Outcome } from "../api/outcomes.js";
import { Work } from "./budget.js";
import { classOf, commitChange } from "./changes.js";
import { addVote, agreedThrough, BLOCK_SWEEP, BYTES_PER_KEY, LEASE_TABLES } from "./expiry.js";
import { deleteLease, LEASE_WORK, type Lease, readLease, readLeaseKeys, writeLease } from "./lease-records.js";
import { type Draft, keyIn, nextRevision, packNumbers, readEntry, Table, unpackNumber } from "./records.js";

// What the writes and votes on leases do. A write returns nothing if the budget has no room for it.

/** The most that one key adds to the end of its lease, beside its value. Its name is read or written six times. */
const KEY_WORK = 3 * Work.read + 4 * Work.write + 6 * MAX_KEY_BYTES * Work.byte;

export function grant(draft: Draft, ttl: number): Outcome | undefined {
  const { head } = draft;
  if (head.leases >= MAX_LEASES) return { kind: "over-limit", limit: "leases" };
  if (!draft.budget.admits(LEASE_WORK)) return undefined;
  return { kind: "lease", id: createLease(draft, head.lastLease + 1, ttl).id, ttl };
}

export function renew(draft: Draft, id: number): Outcome | undefined {
  if (!draft.budget.admits(LEASE_WORK)) return undefined;
  const lease = readLease(draft.state, id);
  if (!lease) return { kind: "no-lease" };
  draft.state.delete(orderKeyOf(lease));
  restamp(draft, lease);
  return { kind: "lease", id, ttl: lease.ttl };
}

export function revoke(draft: Draft, id: number): Outcome | undefined {
  const lease = readLease(draft.state, id);
  if (!lease) return { kind: "no-lease" };
  if (!draft.budget.admits(workOfEnd(lease))) return undefined;
  end(draft, lease, "delete");
  return { kind: "revoked", deleted: lease.keys, revision: draft.head.revision };
}

/**
 * Counts a member's word, and ends the leases that now have enough. One that was renewed is past all of it. The votes of
 * a block share a limit, which is apart from that for keys, so that a mass of expired keys holds up no lock.
 */
export function applyLeaseExpiry(draft: Draft, author: string, ttl: number, through: number): void {
  const { state, head, budget, oneCorrect } = draft;
  const agreed = agreedThrough(addVote(draft, LEASE_TABLES, author, ttl, through), oneCorrect);
  if (head.leasesSweptAt !== draft.height) Object.assign(head, { leasesSweptAt: draft.height, leasesSwept: 0 });
  for (const [, id] of state.range(keyIn(Table.leaseExpiries, ttl), keyIn(Table.leaseExpiries, ttl, agreed + 1))) {
    const lease = readLease(state, unpackNumber(id));
    if (!lease) throw new Error("The order of the leases names one that does not exist.");
    if (head.leasesSwept >= BLOCK_SWEEP || !budget.admits(workOfEnd(lease))) {
      draft.expiringLeases.push(ttl);
      return;
    }
    head.leasesSwept += 1 + lease.keys + Math.floor(lease.bytes / BYTES_PER_KEY);
    end(draft, lease, "expire");
  }
}

export function createLease(draft: Draft, id: number, ttl: number): Lease {
  const { head } = draft;
  head.leases++;
  head.lastLease = Math.max(head.lastLease, id);
  return restamp(draft, { id, ttl, keys: 0, bytes: 0 });
}

/** The caller deletes its keys, if it has any. */
export function removeLease({ state, head }: Draft, lease: Lease): void {
  state.delete(orderKeyOf(lease));
  deleteLease(state, lease);
  head.leases--;
}

/** Starts a lease's time anew. */
function restamp(draft: Draft, unstamped: Omit<Lease, "stamp">): Lease {
  const lease = { ...unstamped, stamp: ++draft.head.leaseStamp };
  writeLease(draft.state, lease);
  draft.state.put(orderKeyOf(lease), packNumbers(lease.id));
  draft.expiringLeases.push(classOf(lease.ttl));
  return lease;
}

function end(draft: Draft, lease: Lease, type: "delete" | "expire"): void {
  const keys = readLeaseKeys(draft.state, lease);
  removeLease(draft, lease);
  for (const [i, key] of keys.entries()) {
    const change: Change = { type, key, revision: nextRevision(draft.head) };
    if (i < keys.length - 1) change.continues = true;
    commitChange(draft, readEntry(draft.state, key), change);
  }
}

function workOfEnd({ keys, bytes }: Lease): number {
  return 2 * Work.write + keys * KEY_WORK + 2 * bytes * Work.byte;
}

function orderKeyOf({ ttl, stamp }: Lease): Uint8Array {
  return keyIn(Table.leaseExpiries, classOf(ttl), stamp);
}
