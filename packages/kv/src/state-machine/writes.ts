import { type Condition, digestOf, type Operation, type Write } from "../api/commands.js";
import { MAX_VALUE_BYTES } from "../api/limits.js";
import type { Change, OperationResult, Outcome } from "../api/outcomes.js";
import { BATCH_WORK, Work } from "./budget.js";
import { commitChange } from "./changes.js";
import { readLease } from "./lease-records.js";
import { grant, renew, revoke } from "./leases.js";
import { type Draft, nextRevision, readEntry } from "./records.js";
import { rehearse, type Seen, see } from "./rehearsal.js";
import { recall, remember } from "./retry-window.js";
import { Rules } from "./rules.js";
import { admitsChange, type Summary } from "./summaries.js";

/**
 * Applies a write, or gives its first answer again. `client` keeps one client's ids apart from another's. If the budget
 * has no room for all of it, it does none of it and returns nothing.
 */
export function applyWrite(draft: Draft, write: Write, client: string | null): Outcome | undefined {
  if (draft.head.restoring) return { kind: "restoring" };
  if (write.id === undefined) return perform(draft, write);
  if (!draft.budget.admits(workOfAnswer(write))) return undefined;
  const digest = digestOf("id", [client, write]);
  draft.budget.charge(Work.object * (4 + itemsIn(write)));
  const first = recall<Outcome>(draft.state, digest);
  if (first) {
    draft.cost += first.size;
    draft.budget.charge(first.size * Work.json);
    return first.answer;
  }
  const outcome = perform(draft, write);
  if (outcome) remember(draft, digest, outcome);
  return outcome;
}

/** What it may cost to store or recall the answer to `write`, where that can be far larger than the write. */
export function workOfAnswer(write: Write): number {
  const reads = write.op === "txn" && [...write.success, ...write.failure].some(({ op }) => op === "get");
  return reads ? 1.5 * MAX_VALUE_BYTES * (Work.byte + Work.json) : 0;
}

function itemsIn(write: Write): number {
  const conditions = "compare" in write ? (write.compare?.length ?? 0) : 0;
  return conditions + (write.op === "txn" ? write.success.length + write.failure.length : 0);
}

function perform(draft: Draft, write: Write): Outcome | undefined {
  switch (write.op) {
    case "put":
    case "delete":
      return performOnKey(draft, write);
    case "txn":
      return performTxn(draft, write);
    case "delete-prefix": {
      const before = nextRevision(draft.head);
      const results = performAll(draft, [write], new Map());
      if (!Array.isArray(results)) return results;
      return { kind: "deleted", deleted: nextRevision(draft.head) - before, revision: draft.head.revision };
    }
    case "grant":
      return grant(draft, write.ttl);
    case "renew":
      return renew(draft, write.lease);
    case "revoke":
      return revoke(draft, write.lease);
  }
}

function performOnKey(draft: Draft, write: Extract<Write, { op: "put" | "delete" }>): Outcome | undefined {
  const succeeded = write.compare ? allHold(draft, write.compare, new Map()) : true;
  if (succeeded === false) return { kind: "conflict" };
  if (!succeeded) return undefined;
  if (write.op === "put" && write.lease !== undefined) {
    const results = performAll(draft, [write], new Map());
    return Array.isArray(results) ? { kind: "changed", revision: draft.head.revision } : results;
  }
  if (!admitsChange(draft, write.key, write.op === "put" ? write.value.length : 0)) return undefined;
  const revision = modify(draft, write, false);
  return revision === null ? { kind: "missing" } : { kind: "changed", revision };
}

function performTxn(draft: Draft, txn: Extract<Write, { op: "txn" }>): Outcome | undefined {
  const seen: Seen = new Map();
  const succeeded = allHold(draft, txn.compare, seen);
  if (succeeded === undefined) return undefined;
  const results = performAll(draft, succeeded ? txn.success : txn.failure, seen);
  return Array.isArray(results) ? { kind: "txn", succeeded, revision: draft.head.revision, results } : results;
}

/** Performs all of the operations, or none. Then it returns why not, or nothing if the budget has no room. */
function performAll(
  draft: Draft,
  operations: readonly Operation[],
  seen: Seen,
): OperationResult[] | Outcome | undefined {
  const { head } = draft;
  const plan = rehearse(draft, operations, seen);
  if (!plan || "kind" in plan) return plan;
  const { lastChange, keysUnder, readBytes, work } = plan;
  if (readBytes > MAX_VALUE_BYTES) return { kind: "too-large" };
  // Only replacing many large values, or deleting a large prefix, takes this much. A block has time for that once.
  const oversize = work > BATCH_WORK && head.rules >= Rules.budgeted;
  if ((oversize && head.oversizeAt === draft.height) || !draft.budget.admits(work)) return undefined;
  if (oversize) head.oversizeAt = draft.height;

  return operations.map((operation, i): OperationResult => {
    if (operation.op === "delete-prefix") {
      const keys = keysUnder.get(i) ?? [];
      for (const key of keys) modify(draft, { op: "delete", key }, i < lastChange || key !== keys.at(-1));
      const { op, prefix } = operation;
      return { op, prefix, deleted: keys.length, revision: keys.length > 0 ? head.revision : null };
    }
    const { key } = operation;
    if (operation.op === "get") {
      const entry = readEntry(draft.state, key) ?? null;
      draft.cost += entry?.value.length ?? 0;
      draft.budget.charge((entry?.value.length ?? 0) * Work.reply);
      return { op: "get", key, entry };
    }
    const revision = modify(draft, operation, i < lastChange);
    return operation.op === "put" ? { op: "put", key, revision: head.revision } : { op: "delete", key, revision };
  });
}

/** Nothing if the budget has no room to find out. */
function allHold(draft: Draft, conditions: readonly Condition[], seen: Seen): boolean | undefined {
  for (const condition of conditions) {
    if (!see(draft, condition.key, seen)) return undefined;
    const found = seen.get(condition.key);
    draft.cost += found?.size ?? 0;
    if (!holds(draft, condition, found)) return false;
  }
  return true;
}

function holds(draft: Draft, condition: Condition, found: Summary | undefined): boolean {
  if ("exists" in condition) return condition.exists === (found !== undefined);
  if ("revision" in condition) return condition.revision === (found?.revision ?? 0);
  // So no more is read than the command itself holds.
  const entry = found?.size === condition.value.length ? readEntry(draft.state, condition.key) : undefined;
  return entry !== undefined && Buffer.compare(condition.value, entry.value) === 0;
}

/** Returns the revision of the change, or `null` if there was nothing to delete. */
function modify(
  draft: Draft,
  operation: Extract<Operation, { op: "put" | "delete" }>,
  continues: boolean,
): number | null {
  const { key } = operation;
  const before = readEntry(draft.state, key);
  if (operation.op === "delete" && !before) return null;
  const revision = nextRevision(draft.head);
  let change: Change = { type: "delete", key, revision };
  if (operation.op === "put") {
    change = { type: "put", key, revision, value: operation.value };
    if (operation.ttl !== undefined) change.ttl = operation.ttl;
    const lease = operation.lease === undefined ? undefined : readLease(draft.state, operation.lease);
    if (lease) Object.assign(change, { ttl: lease.ttl, lease: lease.id });
  }
  if (continues) change.continues = true;
  commitChange(draft, before, change);
  return revision;
}
