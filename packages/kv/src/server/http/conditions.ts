import type { IncomingMessage } from "node:http";
import { Problem } from "./problem.js";

// `If-Match` and `If-None-Match`, as in section 13 of RFC 9110. A key's entity tag is its revision in quotes.

/** Any revision, or those that a list of tags names, in rising order. A tag that is no revision matches nothing. */
export type Tags = "*" | readonly number[];

/** What a request asks of a key. */
export interface Conditions {
  readonly match: Tags | undefined;
  readonly noneMatch: Tags | undefined;
  /** Whether `If-Match` has a tag that looks like one of ours after a proxy has compressed the answer. */
  readonly rewritten: boolean;
}

interface Tag {
  readonly weak: boolean;
  readonly text: string;
}

/** One item of a list, with the commas around it. A tag may have commas of its own. */
const LIST_ITEM = /[ \t,]*(W\/)?"([!#-~\x80-\xff]*)"[ \t]*(?:,[ \t,]*|$)/gy;
const REVISION = /^[1-9]\d{0,15}$/;
const WITH_CODING = /^\d+-(?:gzip|br|deflate|zstd)$/;

/** The conditions of a request, if it has any. Throws a `Problem` for a malformed one. */
export function conditionsOf({ headers, method }: IncomingMessage): Conditions | undefined {
  const { "if-match": match, "if-none-match": noneMatch } = headers;
  if (match === undefined && noneMatch === undefined) return undefined;
  const wanted = match === undefined || match === "*" ? match : (tagsIn(match) ?? malformed("If-Match"));
  // The whole value is a right answer to a read, whatever its sender meant by If-None-Match.
  const isRead = method === "GET" || method === "HEAD";
  const unwanted =
    noneMatch === undefined || noneMatch === "*"
      ? noneMatch
      : (tagsIn(noneMatch) ?? (isRead ? [] : malformed("If-None-Match")));
  return {
    // If-Match compares strongly, and If-None-Match weakly.
    match: Array.isArray(wanted) ? revisionsOf(wanted.filter(({ weak }) => !weak)) : wanted,
    noneMatch: Array.isArray(unwanted) ? revisionsOf(unwanted) : unwanted,
    rewritten: Array.isArray(wanted) && wanted.some(({ weak, text }) => weak || WITH_CODING.test(text)),
  };
}

/** Whether a write may go ahead on a key that has `revision`, which is `undefined` if there is no such key. */
export function allowsWrite({ match, noneMatch = [] }: Conditions, revision: number | undefined): boolean {
  if (revision === undefined) return match === undefined;
  return matches(match ?? "*", revision) && !matches(noneMatch, revision);
}

/**
 * Whether a read of something that exists gets 304. Throws a `Problem` if it gets 412, which comes first. Only a key has
 * a `revision`, and so a tag.
 */
export function isNotModified(conditions: Conditions | undefined, revision?: number): boolean {
  if (!conditions) return false;
  if (!matches(conditions.match ?? "*", revision)) {
    throw conditionFailed(conditions, revision === undefined ? "Only a single key has an ETag." : "");
  }
  return matches(conditions.noneMatch ?? [], revision);
}

/** The 412 for `conditions`, with one more sentence. */
export function conditionFailed(conditions: Conditions | undefined, remark: string): Problem {
  const advice =
    conditions?.rewritten &&
    'If-Match never matches a weak or changed tag, such as W/"7" or "7-gzip". A proxy that compresses answers makes ' +
      'those from "7". Send the revision alone in quotes, or read with Accept-Encoding: identity.';
  return new Problem("condition-failed", ["The condition does not hold.", remark, advice].filter(Boolean).join(" "));
}

function matches(tags: Tags, revision: number | undefined): boolean {
  return tags === "*" || (revision !== undefined && tags.includes(revision));
}

/** The tags of a list, or `undefined` if it is not a list of one or more. */
function tagsIn(list: string): Tag[] | undefined {
  const items = [...list.matchAll(LIST_ITEM)];
  const last = items.at(-1);
  if (!last || last.index + last[0].length < list.length) return undefined;
  return items.map(([, weak, text = ""]) => ({ weak: weak !== undefined, text }));
}

function revisionsOf(tags: readonly Tag[]): number[] {
  const revisions = tags.filter(({ text }) => REVISION.test(text)).map(({ text }) => Number(text));
  return [...new Set(revisions.filter(Number.isSafeInteger))].sort((a, b) => a - b);
}

function malformed(header: string): never {
  throw new Problem("bad-request", `The header ${header} must be *, or tags in quotes, such as "7" or "7", "9".`);
}
