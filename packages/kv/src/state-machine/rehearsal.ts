import type { Operation } from "../api/commands.js";
import { PREFIX_DELETES } from "../api/limits.js";
import type { Outcome } from "../api/outcomes.js";
import { Work } from "./budget.js";
import { isWithinLimits, LEASE_WORK, readLease } from "./lease-records.js";
import { type Draft, readEntries } from "./records.js";
import { readSummary, type Summary, summaryOf, workOfChange } from "./summaries.js";

// Nothing can be undone, so whatever may refuse a list of operations has to be found before its first change.

/** What a write has found under the keys that it names, before it changes any. */
export type Seen = Map<string, Summary | undefined>;

/** What a list of operations would do. */
export interface Plan {
  /** The index of the last operation that changes a key. */
  lastChange: number;
  /** By the index of each deletion of a prefix: the keys that it deletes, in byte order. */
  readonly keysUnder: Map<number, readonly string[]>;
  readBytes: number;
  work: number;
}

type Held = Omit<Summary, "revision">;
type Load = { keys: number; bytes: number };

/** Adds `key` to `seen`, unless the budget has no room for that. */
export function see(draft: Draft, key: string, seen: Seen): boolean {
  if (seen.has(key)) return true;
  if (!draft.budget.admits(2 * Work.read)) return false;
  seen.set(key, readSummary(draft, key));
  return true;
}

/** The plan, or the outcome that refuses the operations, or nothing if the budget has no room to find out. */
export function rehearse(draft: Draft, operations: readonly Operation[], seen: Seen): Plan | Outcome | undefined {
  if (!operations.every((each) => each.op === "delete-prefix" || see(draft, each.key, seen))) return undefined;
  const plan: Plan = { lastChange: -1, keysUnder: new Map(), readBytes: 0, work: 0 };
  /** What the operations so far have left under the keys that they touched. */
  const touched = new Map<string, Held | undefined>();
  /** What they have added to each lease. */
  const added = new Map<number, Load>();
  const scanned: Load = { keys: 0, bytes: 0 };
  const heldAt = (key: string): Held | undefined => (touched.has(key) ? touched.get(key) : seen.get(key));

  function addTo(held: Held | undefined, sign: 1 | -1): void {
    if (!held?.lease) return;
    const { keys, bytes } = added.get(held.lease) ?? { keys: 0, bytes: 0 };
    added.set(held.lease, { keys: keys + sign, bytes: bytes + sign * held.size });
    plan.work += LEASE_WORK;
  }

  function change(index: number, key: string, after: Held | undefined): void {
    const before = heldAt(key);
    if (before || after) plan.lastChange = index;
    plan.work += workOfChange(key, before?.size ?? 0, after?.size ?? 0);
    addTo(before, -1);
    addTo(after, 1);
    touched.set(key, after);
  }

  for (const [i, operation] of operations.entries()) {
    if (operation.op === "delete-prefix") {
      const { prefix } = operation;
      const stored = scan(draft, prefix, seen, scanned);
      if (!Array.isArray(stored)) return stored;
      const created = operations.flatMap((put) =>
        put.op === "put" && put.key.startsWith(prefix) && !seen.get(put.key) ? put.key : [],
      );
      const keys = merge(stored, created).filter(heldAt);
      for (const key of keys) change(i, key, undefined);
      plan.keysUnder.set(i, keys);
      continue;
    }
    const { op, key } = operation;
    const size = heldAt(key)?.size ?? 0;
    if (op !== "put" && !touched.has(key)) draft.cost += size;
    if (op === "get") {
      touched.set(key, heldAt(key));
      plan.readBytes += size;
      plan.work += Work.read + size * (Work.byte + Work.reply);
    } else change(i, key, op === "put" ? { size: operation.value.length, lease: operation.lease } : undefined);

    if (op !== "put" || operation.lease === undefined) continue;
    const [lease, load] = [readLease(draft.state, operation.lease), added.get(operation.lease)];
    if (!lease || !load) return { kind: "no-lease" };
    if (!isWithinLimits(lease.keys + load.keys, lease.bytes + load.bytes)) {
      return { kind: "over-limit", limit: "lease-keys" };
    }
  }
  return plan;
}

/** The stored keys under `prefix`, which it adds to `seen` and to `scanned`. It fails as `rehearse` does. */
function scan(draft: Draft, prefix: string, seen: Seen, scanned: Load): string[] | Outcome | undefined {
  if (!draft.budget.admits(Work.range)) return undefined;
  const keys: string[] = [];
  for (const entry of readEntries(draft.state, prefix, "")) {
    scanned.bytes += entry.value.length;
    if (++scanned.keys > PREFIX_DELETES.keys || scanned.bytes > PREFIX_DELETES.bytes) {
      return { kind: "over-limit", limit: "prefix" };
    }
    if (!draft.budget.admits(2 * Work.read)) return undefined;
    seen.set(entry.key, summaryOf(entry));
    keys.push(entry.key);
  }
  return keys;
}

/** The keys of both lists, once each and in byte order, in which `sorted` already is. */
function merge(sorted: string[], others: readonly string[]): string[] {
  if (others.length === 0) return sorted;
  const names = [...new Set([...sorted, ...others])].map((key) => Buffer.from(key));
  return names.sort(Buffer.compare).map(String);
}
