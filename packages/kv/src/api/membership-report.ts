import { listOf } from "@nic/core/internal";
import type { Role } from "@nic/replica";
import { z } from "zod";
import { count } from "./commands.js";

export const ROLES = ["voter", "learner", "retiree", "outsider"] as const satisfies Role[];

/** A report lists this many of the proposed changes, those that need the fewest approvals first. */
export const MAX_PROPOSED = 8;
/** In UTF-16 units. */
export const MAX_TEXT_LENGTH = 400;
/** Above the members that a cluster file allows. */
export const MAX_LIST_LENGTH = 128;

/** A change that some voters have approved. */
export interface ProposedChange {
  /** What it would do, in words. */
  readonly change: string;
  readonly approvedBy: readonly string[];
  /** How many more voters must approve. */
  readonly needed: number;
}

/** What one replica knows of the members, by name. A key that is being rotated is a voter and a learner of one name. */
export interface MembershipReport {
  readonly epoch: number;
  /** This replica's. */
  readonly role: Role;
  readonly version: number;
  /** The highest version that this replica can run. */
  readonly maxVersion: number;
  readonly voters: readonly string[];
  /** Only voters know of any. */
  readonly proposed: readonly ProposedChange[];
  /** `height` is the last block that it says it has applied, or `null` if it has not said, or is fetching the state. */
  readonly learner: { readonly name: string; readonly connected: boolean; readonly height: number | null } | null;
  /** The voter that retires once the next voters are ready. */
  readonly leaving: string | null;
  /** While there is a learner or a leaving voter: which of the next voters are ready, and how many more must be. */
  readonly promotion: { readonly ready: readonly string[]; readonly needed: number } | null;
  /** The voter that the latest change of voters removed, or else this replica if it is a retiree. */
  readonly retiree: { readonly name: string; readonly mayStop: boolean } | null;
}

const text = z.string().max(MAX_TEXT_LENGTH);
const names = listOf(text, MAX_LIST_LENGTH);

/** Loose, so that `status --json` passes on what a newer replica adds. */
export const membershipReportSchema: z.ZodType<MembershipReport> = z.looseObject({
  epoch: count,
  role: z.enum(ROLES),
  version: count,
  maxVersion: count,
  voters: names,
  proposed: listOf(z.looseObject({ change: text, approvedBy: names, needed: count }), MAX_PROPOSED),
  learner: z.looseObject({ name: text, connected: z.boolean(), height: count.nullable() }).nullable(),
  leaving: text.nullable(),
  promotion: z.looseObject({ ready: names, needed: count }).nullable(),
  retiree: z.looseObject({ name: text, mayStop: z.boolean() }).nullable(),
});

/** As much of `text` as a report takes. The mesh refuses text that ends in half a character. */
export function shorten(text: string): string {
  return text.slice(0, MAX_TEXT_LENGTH).replace(/\p{Surrogate}$/u, "");
}
