import type { Distrust } from "@nic/core";
import { listOf } from "@nic/core/internal";
import type { Replacement, Role, TransferStatus } from "@nic/replica";
import { z } from "zod";
import { count, digest } from "./commands.js";
import { FRAME_MODES } from "./defaults.js";
import {
  MAX_LIST_LENGTH,
  MAX_TEXT_LENGTH,
  type MembershipReport,
  membershipReportSchema,
  ROLES,
} from "./membership-report.js";
import { type BlockCounts, blockCountsShape, replacementShape, transferSchema } from "./status.js";

export const CLUSTER_ROUTE = "/v1/cluster";

export const DISTRUST_REASONS = ["early", "late", "skipped", "unbacked"] as const satisfies Distrust[];

/** What a member says of its link to one peer. */
export interface LinkReport {
  readonly name: string;
  /** Whether an authenticated link to it is open. */
  readonly connected: boolean;
  /** Whether rounds wait for it. */
  readonly reachable: boolean;
  /** Whether it may start agreement on a block. */
  readonly trusted: boolean;
  /** Why trust was last lost, or `null` if it never was. */
  readonly lostTrust: Distrust | null;
  /** The estimate of its clock, in beacons modulo 65,536. */
  readonly tick: number | null;
  /** Of the last ping, there and back through the mesh, or `null` if it has answered none of late. */
  readonly roundTripMs: number | null;
  /** The two clocks during that ping: this member's when it left, and the peer's when it arrived. */
  readonly clocks: { readonly sentMs: number; readonly peerMs: number } | null;
  /** While it is not connected: what last went wrong. */
  readonly problem?: string | undefined;
}

/** What a member says of itself. Nothing proves it. */
export interface MemberReport {
  readonly name: string;
  readonly ready: boolean;
  readonly voting: boolean;
  readonly restoring: boolean;
  readonly height: number;
  readonly certifiedHeight: number;
  /** This and `stateHash` are `null` while it fetches the state. */
  readonly revision: number | null;
  readonly stateHash: string | null;
  readonly attempt: number;
  readonly transfer: TransferStatus | null;
  readonly stalledMs: number;
  /** Its clock, in beacons modulo 65,536. */
  readonly tick: number;
  /** Its monotonic clock, whose origin is new at each start. */
  readonly clockMs: number;
  /** Its wall clock, for display only. */
  readonly wallMs: number;
  readonly peers: readonly LinkReport[];
}

/**
 * What else a member says of itself. It stands beside the report, because the first release's commands refuse a report
 * with a field that they do not know.
 */
export interface MemberDetails {
  /** Absent in a release whose members are fixed. */
  readonly epoch?: number | undefined;
  readonly proposer: string | null;
  readonly lastReplacement: Replacement | null;
  readonly blocks: BlockCounts;
  /** What keeps it from being ready although it runs, or `null`. */
  readonly warning: string | null;
}

/** One member in a survey. */
export interface SurveyedMember {
  readonly name: string;
  /** `null` if it did not answer in time. */
  readonly report: MemberReport | null;
  /** Absent without a report, and in the first release. */
  readonly details?: MemberDetails | undefined;
}

/** A member in a survey that does not vote. It may have the name of a voter, as the new or old key of that one. */
export interface SurveyedNonVoter extends SurveyedMember {
  readonly role: Role;
}

/** The body of `GET /v1/cluster`. */
export interface ClusterReport {
  readonly cluster: string;
  /** The member that asked the others. */
  readonly self: string;
  readonly maxDelayMs: number;
  readonly frames: (typeof FRAME_MODES)[number];
  /** The first release leaves it out. */
  readonly fastPath?: boolean | undefined;
  /** How many members may be faulty. */
  readonly f: number;
  /** Whether only listed clients are served. */
  readonly wantsKeys: boolean;
  /** Every voter. */
  readonly members: readonly SurveyedMember[];
  /** The learner, and a retiree that answers. The first release leaves out this and the next. */
  readonly nonVoters?: readonly SurveyedNonVoter[] | undefined;
  /** As the member that asked knows it. */
  readonly membership?: MembershipReport | undefined;
}

/** The range of a `Date`. Within it no difference of two readings overflows. */
const MAX_READING_MS = 8.64e15;
/** The learner, the latest retiree, and the member that asked. */
const MAX_NON_VOTERS = 3;

export const readingSchema = z.number().min(-MAX_READING_MS).max(MAX_READING_MS);
const tick = count.max(0xffff);
const text = z.string().max(MAX_TEXT_LENGTH);

/** With one name throughout, the work of judging a report would grow with the cube of its members. */
function listByName<Item extends { readonly name: string }>(item: z.ZodType<Item>): z.ZodType<Item[]> {
  return listOf(item, MAX_LIST_LENGTH).refine((list) => new Set(list.map(({ name }) => name)).size === list.length);
}

const linkSchema = z.strictObject({
  name: text,
  connected: z.boolean(),
  reachable: z.boolean(),
  trusted: z.boolean(),
  lostTrust: z.enum(DISTRUST_REASONS).nullable(),
  tick: tick.nullable(),
  roundTripMs: readingSchema.nonnegative().nullable(),
  clocks: z.strictObject({ sentMs: readingSchema, peerMs: readingSchema }).nullable(),
  problem: text.optional(),
});

export const memberReportSchema: z.ZodType<MemberReport> = z.strictObject({
  name: text,
  ready: z.boolean(),
  voting: z.boolean(),
  restoring: z.boolean(),
  height: count,
  certifiedHeight: count,
  revision: count.nullable(),
  stateHash: digest.nullable(),
  attempt: count,
  transfer: transferSchema.nullable(),
  stalledMs: count,
  tick,
  clockMs: readingSchema,
  wallMs: readingSchema,
  peers: listByName(linkSchema),
});

/** It drops the fields that it does not know, so that a later release can add some. */
export const memberDetailsSchema: z.ZodType<MemberDetails> = z.object({
  epoch: count.optional(),
  proposer: text.nullable(),
  lastReplacement: z.object(replacementShape(text)).nullable(),
  blocks: z.object(blockCountsShape),
  warning: text.nullable(),
});

const surveyedShape = { name: text, report: memberReportSchema.nullable(), details: memberDetailsSchema.optional() };

export const clusterReportSchema: z.ZodType<ClusterReport> = z.object({
  cluster: text,
  self: text,
  maxDelayMs: z.int().positive(),
  frames: z.enum(FRAME_MODES),
  fastPath: z.boolean().optional(),
  f: count,
  wantsKeys: z.boolean(),
  members: listByName(z.object(surveyedShape)),
  nonVoters: listOf(z.object({ ...surveyedShape, role: z.enum(ROLES) }), MAX_NON_VOTERS).optional(),
  membership: membershipReportSchema.optional(),
});
