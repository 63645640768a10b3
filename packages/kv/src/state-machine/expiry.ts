import type { StateView } from "@nic/replica";
import { bufferOf } from "../api/json.js";
import { MAX_TTL_S } from "../api/limits.js";
import { Work } from "./budget.js";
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
import { Rules } from "./rules.js";
import { admitsChange } from "./summaries.js";

/** Under the first rules: the most that one vote deletes. */
const FIRST_SWEEP = { count: 1024, bytes: 4 * 1024 * 1024 } as const;
/** How many keys the votes of one block delete together. Every write waits for a block or two, so this is small. */
export const BLOCK_SWEEP = 192;
/** A key counts once more for each so many bytes of its value. */
export const BYTES_PER_KEY = 8 * 1024;
/** Fewer keys are not worth opening a range for. */
const MANY_KEYS = 32;

/**
 * The tables of one kind of thing that expires. `order` has each under its class and its position, which is a key's
 * revision or a lease's stamp. Positions rise, so a vote says nothing of what is written or renewed after it.
 */
export interface ExpiryTables {
  readonly order: number;
  readonly votes: number;
}

export const KEY_TABLES: ExpiryTables = { order: Table.expiries, votes: Table.expiryVotes };
export const LEASE_TABLES: ExpiryTables = { order: Table.leaseExpiries, votes: Table.leaseVotes };

/** For each member that has spoken on a class: the position through which that class has had its time. */
export type Votes = readonly (readonly [member: string, through: number, epoch?: number])[];

export function isClass(ttl: number): boolean {
  return ttl >= 1 && ttl <= classOf(MAX_TTL_S) && classOf(ttl) === ttl;
}

/** A vote counts only in the epoch in which it was cast. Later its name may be a retiree's, or another key's. */
export function readVotes(state: StateView, ttl: number, tables = KEY_TABLES, epoch = 0): Votes {
  return (readJson<Votes>(state, keyIn(tables.votes, ttl)) ?? []).filter(([, , castIn = 0]) => castIn === epoch);
}

export function voteOf(votes: Votes, member: string): number {
  return votes.find(([name]) => name === member)?.[1] ?? 0;
}

/** The highest position that f+1 members have reached, and so at least one correct clock. */
export function agreedThrough(votes: Votes, oneCorrect: number): number {
  return votes.map(([, through]) => through).sort((a, b) => b - a)[oneCorrect - 1] ?? 0;
}

/** The class and position of the first that expires, from this class and position on. */
export function nextExpiry(
  state: StateView,
  ttl: number,
  position: number,
  { order } = KEY_TABLES,
): { readonly ttl: number; readonly position: number } | undefined {
  for (const [key] of state.range(keyIn(order, ttl, position), keyIn(order + 1))) {
    return { ttl: numberIn(key, 0), position: numberIn(key, 1) };
  }
  return undefined;
}

/** Records a member's word on a class, and returns the words of all. */
export function addVote(
  { state, epoch }: Draft,
  tables: ExpiryTables,
  author: string,
  ttl: number,
  through: number,
): Votes {
  const earlier = readVotes(state, ttl, tables, epoch);
  const highest = Math.max(through, voteOf(earlier, author));
  const own: Votes[number] = epoch === 0 ? [author, highest] : [author, highest, epoch];
  const votes = [...earlier.filter(([name]) => name !== author), own];
  writeJson(state, keyIn(tables.votes, ttl), votes);
  return votes;
}

/** Counts a member's word, and deletes the keys that now have enough. A key that was written again is past all of it. */
export function applyExpiry(draft: Draft, author: string, ttl: number, through: number): void {
  const { head, oneCorrect } = draft;
  const agreed = agreedThrough(addVote(draft, KEY_TABLES, author, ttl, through), oneCorrect);
  if (head.rules === Rules.first) {
    if (!sweep(draft, ttl, agreed, FIRST_SWEEP.count).isDone) draft.expiring.push(ttl);
    return;
  }
  const before = head.sweptAt === draft.height ? head.swept : 0;
  const { swept, isDone } = sweep(draft, ttl, agreed, BLOCK_SWEEP - before);
  Object.assign(head, { sweptAt: draft.height, swept: before + swept });
  if (!isDone) draft.expiring.push(ttl);
}

/**
 * Lets a batch that gave many keys a time to live delete as many expired keys of the same class. Without this, writes
 * could add keys faster than `BLOCK_SWEEP` lets votes delete them.
 */
export function sweepAfterWrites(draft: Draft, added: ReadonlyMap<number, number>): void {
  const { oneCorrect } = draft;
  for (const [ttl, count] of added) {
    if (count < MANY_KEYS || draft.head.restoring || !draft.budget.fits(Work.range)) continue;
    sweep(draft, ttl, agreedThrough(readVotes(draft.state, ttl, KEY_TABLES, draft.epoch), oneCorrect), count);
  }
}

/** Deletes keys of a class up to the revision `through`, until they count for `most`. */
function sweep(draft: Draft, ttl: number, through: number, most: number): { swept: number; isDone: boolean } {
  if (most <= 0) return { swept: 0, isDone: false };
  const { state, head } = draft;
  const isFirst = head.rules === Rules.first;
  let swept = 0;
  draft.cost += RANGE_COST;
  for (const [, name] of state.range(keyIn(Table.expiries, ttl), keyIn(Table.expiries, ttl, through + 1))) {
    const key = bufferOf(name).toString();
    const isFull = swept >= most || (isFirst && draft.cost >= FIRST_SWEEP.bytes);
    if (isFull || !admitsChange(draft, key, 0)) return { swept, isDone: false };
    const before = readEntry(state, key);
    const size = before?.value.length ?? 0;
    draft.cost += size;
    swept += isFirst ? 1 : 1 + Math.floor(size / BYTES_PER_KEY);
    commitChange(draft, before, { type: "expire", key, revision: nextRevision(head) });
  }
  return { swept, isDone: true };
}
