import { createHash } from "node:crypto";
import type { Condition, Write } from "../../api/commands.js";
import type { Outcome } from "../../api/outcomes.js";
import type { Store } from "../../store/store.js";
import { allowsWrite, type Conditions } from "./conditions.js";
import { Problem } from "./problem.js";

// The machine checks that all of some comparisons hold. It has no "one of" and no "none of", so a list of tags takes two
// commands: one reads the key's revision, and the next writes under a comparison which implies the request's conditions.

/** How often a write reads the key again because that changed between the two commands. */
export const MAX_ROUNDS = 8;

/** A put or a deletion, without comparisons. */
export type KeyWrite = Extract<Write, { op: "put" | "delete" }>;

type TxnOutcome = Extract<Outcome, { kind: "txn" }>;

/** Applies `write` at a moment when `conditions` hold, or gives a conflict for a moment when they do not. */
export function writeIf(store: Store, write: KeyWrite, conditions: Conditions): Promise<Outcome> {
  const { key } = write;
  const { match, noneMatch = [] } = conditions;
  if (noneMatch !== "*" && noneMatch.length > 0) {
    const [revision = 0] = noneMatch;
    const isSingle = match === undefined && noneMatch.length === 1;
    return isSingle ? writeUnless(store, write, { key, revision }) : writeInRounds(store, write, conditions);
  }
  if (Array.isArray(match) && match.length > 1) return writeInRounds(store, write, conditions);

  // An idempotency key is remembered together with the whole command, so these must stay as they are between versions.
  const compare: Condition[] = [];
  if (match === "*" || match?.length === 0) compare.push({ key, exists: true });
  // No key that exists has the revision 0.
  if (match !== undefined && match !== "*") compare.push({ key, revision: match[0] ?? 0 });
  if (noneMatch === "*") compare.push({ key, exists: false });
  return store.write(compare.length > 0 ? { ...write, compare } : write);
}

async function writeUnless(store: Store, { id, ...operation }: KeyWrite, unwanted: Condition): Promise<Outcome> {
  const txn = { compare: [unwanted], success: [], failure: [operation] };
  const outcome = await store.write({ op: "txn", ...txn, ...(id !== undefined && { id }) });
  if (outcome.kind !== "txn") return outcome;
  const { succeeded, results } = outcome;
  const [result] = results;
  if (succeeded || !result || result.op === "get") return { kind: "conflict" };
  return result.revision === null ? { kind: "missing" } : { kind: "changed", revision: result.revision };
}

/**
 * With an idempotency key the store remembers the reads too. So a retry finds what the first try found, sends the same
 * writes, and gets their first answers, even while the first try is still under way at another replica.
 */
async function writeInRounds(store: Store, write: KeyWrite, conditions: Conditions): Promise<Outcome> {
  const { key } = write;
  const request = write.id === undefined ? undefined : digestOfRequest(write, conditions);
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const id = request === undefined ? {} : { id: `${request}/${round}` };
    const read = txnOf(
      await store.write({ op: "txn", compare: [], success: [{ op: "get", key }], failure: [], ...id }),
    );
    const [result] = read.results;
    const revision = result?.op === "get" ? result.entry?.revision : undefined;
    if (!allowsWrite(conditions, revision)) return { kind: "conflict" };

    const compare = comparisonsFor(key, conditions, revision, read.revision);
    const outcome = await store.write({ ...write, compare, ...id });
    if (outcome.kind !== "conflict") return outcome;
  }
  // This is no 503, since a retry with the same idempotency key would get it again.
  const advice = "Nothing was written. Try again, with a new Idempotency-Key if it had one.";
  throw new Problem("contended", `The key changed ${MAX_ROUNDS} times while the tags were being compared. ${advice}`);
}

/** What keeps `conditions` true, given that they were when the key had `revision` and the store had `latest`. */
function comparisonsFor(
  key: string,
  conditions: Conditions,
  revision: number | undefined,
  latest: number,
): Condition[] {
  const { match, noneMatch = [] } = conditions;
  // A key never goes back to a revision, so only a tag that the store has yet to reach can come to match.
  const mayMatchLater = noneMatch === "*" || noneMatch.some((tag) => tag > latest);
  if (Array.isArray(match) || mayMatchLater) return [{ key, revision: revision ?? 0 }];
  return match === "*" ? [{ key, exists: true }] : [];
}

/** The reads do not hold the value or the tags, and the same idempotency key with others of those is another write. */
function digestOfRequest(write: KeyWrite, { match, noneMatch }: Conditions): string {
  const [ttl, value] = write.op === "put" ? [write.ttl, write.value] : [undefined, ""];
  const lease = write.op === "put" && write.lease !== undefined ? [write.lease] : [];
  const fields = JSON.stringify([write.id, write.op, write.key, ttl, match, noneMatch, ...lease]);
  return createHash("sha256").update(fields).update(value).digest("hex");
}

function txnOf(outcome: Outcome): TxnOutcome {
  if (outcome.kind !== "txn") throw new Error(`A transaction had the outcome "${outcome.kind}".`);
  return outcome;
}
