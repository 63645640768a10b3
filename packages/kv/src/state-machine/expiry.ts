import type { StateView } from "@nic/replica";
import { bufferOf } from "../api/json.js";
import { MAX_TTL_S } from "../api/limits.js";
import { classOf, commitChange } from "./changes.js";
import {
  type Draft,
  keyIn,
  nextRevision,
  numberIn,
  RANGE_COST,
  readEntry,
  readJson,
  Table,
  writeJson,
} from "./records.js";
import { admitsChange } from "./summaries.js";

/** The most that one command deletes. */
const SWEEP = { count: 1024, bytes: 4 * 1024 * 1024 } as const;

/** For each member that has spoken on a class: the revision through which that class's keys have had their time. */
export type Votes = readonly (readonly [member: string, through: number])[];

export function isClass(ttl: number): boolean {
  return ttl >= 1 && ttl <= classOf(MAX_TTL_S) && classOf(ttl) === ttl;
}

export function readVotes(state: StateView, ttl: number): Votes {
  return readJson<Votes>(state, keyIn(Table.expiryVotes, ttl)) ?? [];
}

export function voteOf(votes: Votes, member: string): number {
  return votes.find(([name]) => name === member)?.[1] ?? 0;
}

/** The highest revision that f+1 members have reached, and so at least one correct clock. */
export function agreedThrough(votes: Votes, oneCorrect: number): number {
  return votes.map(([, through]) => through).sort((a, b) => b - a)[oneCorrect - 1] ?? 0;
}

/** The class and revision of the first expiring key from this class and revision on. */
export function nextExpiry(
  state: StateView,
  ttl: number,
  revision: number,
): { readonly ttl: number; readonly revision: number } | undefined {
  for (const [key] of state.range(keyIn(Table.expiries, ttl, revision), keyIn(Table.expiries + 1))) {
    return { ttl: numberIn(key, 0), revision: numberIn(key, 1) };
  }
  return undefined;
}

/** Counts a member's word, and deletes the keys that now have enough. A key that was written again is past all of it. */
export function applyExpiry(draft: Draft, author: string, ttl: number, through: number, oneCorrect: number): void {
  const { state, head } = draft;
  const earlier = readVotes(state, ttl);
  const own = [author, Math.max(through, voteOf(earlier, author))] as const;
  const votes = [...earlier.filter(([name]) => name !== author), own];
  writeJson(state, keyIn(Table.expiryVotes, ttl), votes);

  const end = keyIn(Table.expiries, ttl, agreedThrough(votes, oneCorrect) + 1);
  let count = 0;
  draft.cost += RANGE_COST;
  for (const [, name] of state.range(keyIn(Table.expiries, ttl), end)) {
    const key = bufferOf(name).toString();
    if (count++ === SWEEP.count || draft.cost >= SWEEP.bytes || !admitsChange(draft, key, 0)) {
      draft.expiring.push(ttl);
      return;
    }
    const before = readEntry(state, key);
    draft.cost += before?.value.length ?? 0;
    commitChange(draft, before, { type: "expire", key, revision: nextRevision(head) });
  }
}
