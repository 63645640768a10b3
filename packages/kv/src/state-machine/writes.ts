import { type Condition, digestOf, type Operation, type Write } from "../api/commands.js";
import { MAX_VALUE_BYTES } from "../api/limits.js";
import type { Change, OperationResult, Outcome } from "../api/outcomes.js";
import { BATCH_WORK, Work } from "./budget.js";
import { commitChange } from "./changes.js";
import { type Draft, nextRevision, readEntry } from "./records.js";
import { recall, remember } from "./retry-window.js";
import { Rules } from "./rules.js";
import { admitsChange, readSummary, type Summary, workOfChange } from "./summaries.js";

/** What a write has found under the keys that it names, before it changes any. */
type Seen = Map<string, Summary | undefined>;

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
  return (write.compare?.length ?? 0) + (write.op === "txn" ? write.success.length + write.failure.length : 0);
}

function perform(draft: Draft, write: Write): Outcome | undefined {
  if (write.op === "txn") return performTxn(draft, write);
  const succeeded = write.compare ? allHold(draft, write.compare, new Map()) : true;
  if (succeeded === false) return { kind: "conflict" };
  if (!succeeded || !admitsChange(draft, write.key, write.op === "put" ? write.value.length : 0)) return undefined;
  const revision = modify(draft, write, false);
  return revision === null ? { kind: "missing" } : { kind: "changed", revision };
}

function performTxn(draft: Draft, txn: Extract<Write, { op: "txn" }>): Outcome | undefined {
  const { head } = draft;
  const seen: Seen = new Map();
  const succeeded = allHold(draft, txn.compare, seen);
  if (succeeded === undefined) return undefined;
  const operations = succeeded ? txn.success : txn.failure;
  if (!operations.every(({ key }) => see(draft, key, seen))) return undefined;

  const { lastChange, readBytes, work } = rehearse(draft, operations, seen);
  if (readBytes > MAX_VALUE_BYTES) return { kind: "too-large" };
  // Only replacing many large values takes this much, and a block has time for that once.
  const oversize = work > BATCH_WORK && head.rules >= Rules.budgeted;
  if ((oversize && head.oversizeAt === draft.height) || !draft.budget.admits(work)) return undefined;
  if (oversize) head.oversizeAt = draft.height;

  const results = operations.map((operation, i): OperationResult => {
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
  return { kind: "txn", succeeded, revision: head.revision, results };
}

/** Adds `key` to `seen`, unless the budget has no room for that. */
function see(draft: Draft, key: string, seen: Seen): boolean {
  if (seen.has(key)) return true;
  if (!draft.budget.admits(2 * Work.read)) return false;
  seen.set(key, readSummary(draft, key));
  return true;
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
function modify(draft: Draft, operation: Exclude<Operation, { op: "get" }>, continues: boolean): number | null {
  const { key } = operation;
  const before = readEntry(draft.state, key);
  if (operation.op === "delete" && !before) return null;
  const revision = nextRevision(draft.head);
  let change: Change = { type: "delete", key, revision };
  if (operation.op === "put") {
    change = { type: "put", key, revision, value: operation.value };
    if (operation.ttl !== undefined) change.ttl = operation.ttl;
  }
  if (continues) change.continues = true;
  commitChange(draft, before, change);
  return revision;
}

/** What a list of operations would do. Nothing can be undone, so a refusal has to come before the first change. */
function rehearse(
  draft: Draft,
  operations: readonly Operation[],
  seen: Seen,
): { lastChange: number; readBytes: number; work: number } {
  const sizes = new Map<string, number | undefined>();
  let [lastChange, readBytes, work] = [-1, 0, 0];
  for (const [i, operation] of operations.entries()) {
    const { op, key } = operation;
    const size = sizes.has(key) ? sizes.get(key) : seen.get(key)?.size;
    if (op !== "put" && !sizes.has(key)) draft.cost += size ?? 0;
    const after = operation.op === "put" ? operation.value.length : undefined;
    sizes.set(key, op === "get" ? size : after);
    if (op === "get") {
      readBytes += size ?? 0;
      work += Work.read + (size ?? 0) * (Work.byte + Work.reply);
    } else {
      if (op === "put" || size !== undefined) lastChange = i;
      work += workOfChange(key, size ?? 0, after ?? 0);
    }
  }
  return { lastChange, readBytes, work };
}
