import { equalValues } from "@nic/core";
import type { AnswerOf } from "../api/outcomes.js";

/** The changes from some revision up to and including `through`. */
export type ChangePage = AnswerOf<"changes">;

/** A page, and the member that signed it. */
export interface SignedPage {
  readonly member: string;
  readonly page: ChangePage;
}

/** Whether the revisions rise, and lie between `from` and the page's end. The functions below rely on that. */
export function isInOrder({ changes, through }: ChangePage, from: number): boolean {
  return changes.every(({ revision }, i) => revision > (changes[i - 1]?.revision ?? from - 1) && revision <= through);
}

/** The part of a page from the revision `from` on. */
export function restOf(page: ChangePage, from: number): ChangePage {
  return { ...page, changes: page.changes.filter(({ revision }) => revision >= from) };
}

/** The longest start that the pages of `needed` members have in common. One of those is a correct member's. */
export function agreedPage(pages: readonly SignedPage[], needed: number): ChangePage | undefined {
  if (pages.length < needed) return undefined;
  let best: ChangePage | undefined;
  for (const { page } of pages) {
    if (best && best.through >= page.through) continue;
    // Members count, not endpoints: a liar can pass on what another has signed.
    const alike = new Map<string, number>();
    for (const other of pages) {
      alike.set(other.member, Math.max(alike.get(other.member) ?? 0, alikeThrough(page, other.page)));
    }
    const through = [...alike.values()].sort((a, b) => b - a)[needed - 1];
    if (through === undefined || (best && best.through >= through)) continue;
    best = { kind: "changes", changes: page.changes.filter(({ revision }) => revision <= through), through };
  }
  return best;
}

/** The last revision up to which two pages tell the same story. */
function alikeThrough(one: ChangePage, other: ChangePage): number {
  const through = Math.min(one.through, other.through);
  if (one === other) return through;
  for (let i = 0; i < Math.max(one.changes.length, other.changes.length); i++) {
    const [a, b] = [one.changes[i], other.changes[i]];
    if (a && b && equalValues(a, b)) continue;
    return Math.min(through, ...[a, b].flatMap((change) => (change ? change.revision - 1 : [])));
  }
  return through;
}
