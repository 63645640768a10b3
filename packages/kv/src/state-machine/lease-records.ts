import type { State, StateView } from "@nic/replica";
import { bufferOf } from "../api/json.js";
import { LEASE_HOLDS } from "../api/limits.js";
import type { Entry } from "../api/outcomes.js";
import { Work } from "./budget.js";
import { keyIn, numberIn, packNumbers, Table, unpackNumber } from "./records.js";

// A lease's keys are stored at the places 0, 1, 2 and so on, and each key's place is stored too. So ending a lease takes
// only lookups. To open a range for each would cost ten times as much where leases have one key, as most do.

export interface Lease {
  readonly id: number;
  readonly ttl: number;
  /** Which of all the store's grants and renewals was this lease's last. */
  readonly stamp: number;
  /** How many keys it has, and the size of their values. */
  readonly keys: number;
  readonly bytes: number;
}

/** About what it costs to grant or renew a lease, or to add a key to one or take a key from it. */
export const LEASE_WORK = 3 * Work.read + 5 * Work.write;

export function isWithinLimits(keys: number, bytes: number): boolean {
  return keys <= LEASE_HOLDS.keys && bytes <= LEASE_HOLDS.bytes;
}

export function readLease(state: StateView, id: number): Lease | undefined {
  const record = state.get(keyIn(Table.leases, id));
  return record && unpackLease(id, record);
}

/** The leases whose ids are above `after`, in rising order. */
export function* readLeases(state: StateView, after: number): Generator<Lease> {
  for (const [key, record] of state.range(keyIn(Table.leases, after + 1), keyIn(Table.leases + 1))) {
    yield unpackLease(numberIn(key, 0), record);
  }
}

export function writeLease(state: State, { id, ttl, stamp, keys, bytes }: Lease): void {
  state.put(keyIn(Table.leases, id), packNumbers(ttl, stamp, keys, bytes));
}

/** In byte order. */
export function readLeaseKeys(state: StateView, { id, keys }: Lease): string[] {
  const names = Array.from({ length: keys }, (_, place) => required(state, keyIn(Table.leaseKeys, id, place)));
  return names.sort(Buffer.compare).map((name) => bufferOf(name).toString());
}

/** Deletes a lease and the list of its keys. The caller deletes the keys. */
export function deleteLease(state: State, { id, keys }: Lease): void {
  for (let place = 0; place < keys; place++) state.delete(keyIn(Table.leaseKeys, id, place));
  state.delete(keyIn(Table.leases, id));
}

/** Takes a key from the lease of `before`, and adds it to that of `after`, which must exist. */
export function updateLeaseKeys(state: State, key: string, before?: Entry, after?: Entry): void {
  if (before?.lease) detach(state, before.lease, key, before.value.length);
  const lease = after?.lease && readLease(state, after.lease);
  if (!lease) return;
  putAt(state, lease.id, lease.keys, key);
  writeLease(state, { ...lease, keys: lease.keys + 1, bytes: lease.bytes + after.value.length });
}

/** The lease's last key moves to the place that falls free. */
function detach(state: State, id: number, key: string, size: number): void {
  const lease = readLease(state, id);
  const placeKey = keyIn(Table.leasePlaces, key);
  if (lease) {
    const [place, last] = [unpackNumber(required(state, placeKey)), lease.keys - 1];
    const lastKey = keyIn(Table.leaseKeys, id, last);
    if (place < last) putAt(state, id, place, bufferOf(required(state, lastKey)).toString());
    state.delete(lastKey);
    writeLease(state, { ...lease, keys: last, bytes: lease.bytes - size });
  }
  state.delete(placeKey);
}

function putAt(state: State, id: number, place: number, key: string): void {
  state.put(keyIn(Table.leaseKeys, id, place), Buffer.from(key));
  state.put(keyIn(Table.leasePlaces, key), packNumbers(place));
}

function required(state: StateView, key: Uint8Array): Uint8Array {
  const record = state.get(key);
  if (!record) throw new Error("The list of a lease's keys has a gap.");
  return record;
}

function unpackLease(id: number, record: Uint8Array): Lease {
  const field = (index: number): number => unpackNumber(record, index);
  return { id, ttl: field(0), stamp: field(1), keys: field(2), bytes: field(3) };
}
