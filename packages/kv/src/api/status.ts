import type { BlockPath, Replacement, ReplacementReason, ReplicaStatus, TransferReason } from "@nic/replica";
import { z } from "zod";
import { count } from "./commands.js";
import { type MembershipReport, membershipReportSchema } from "./membership-report.js";

export const TRANSFER_REASONS = ["behind", "damaged", "differs"] as const satisfies TransferReason[];

/** A replica's `TransferStatus`, as its status and its report to a survey both carry it. */
export const transferSchema = z.strictObject({
  reason: z.enum(TRANSFER_REASONS),
  height: count.nullable(),
  doneBytes: count,
  totalBytes: count,
});

export const BLOCK_PATHS = ["oneRound", "twoRounds", "run"] as const satisfies BlockPath[];

export const REPLACEMENT_REASONS = [
  "overdue",
  "unreachable",
  "invalid",
  "unfinished",
  "disabled",
  "others",
] as const satisfies ReplacementReason[];

/** How many blocks a replica has applied since its start, by how they became final. */
export type BlockCounts = Readonly<Record<BlockPath, number>>;

export const blockCountsShape = { oneRound: count, twoRounds: count, run: count };

/** The fields of a replica's `Replacement`, with `name` for the members in it. */
export function replacementShape(name: z.ZodString) {
  return { height: count, proposer: name, successor: name.nullable(), reason: z.enum(REPLACEMENT_REASONS) };
}

/** How often something happened since the start, by reason. A reason that never came up is absent. */
export type Counts = Readonly<Record<string, number>>;

/** What one replica knows of another. */
export interface PeerReport {
  readonly name: string;
  /** Whether an authenticated link to it is open. */
  readonly connected: boolean;
  /** Whether its beacons arrive. */
  readonly reachable: boolean;
  /** Whether it may start agreement on a block. */
  readonly trusted: boolean;
  readonly height: number | null;
  /** While it is not connected: what last went wrong. */
  readonly problem?: string | undefined;
  /** How often reading from it was put off because it sent too much, if it ever did. */
  readonly throttled?: number | undefined;
}

/** The body of `GET /v1/status`. */
export interface StatusReport {
  readonly name: string;
  readonly ready: boolean;
  readonly height: number;
  /** This and `stateHash` are `null` while the replica fetches the state. */
  readonly revision: number | null;
  readonly stateHash: string | null;
  /** Whether a backup is being loaded. */
  readonly restoring: boolean;
  readonly voting: boolean;
  /** What keeps it from being ready although it runs, if anything does. */
  readonly warning?: string | undefined;
  readonly transfer: ReplicaStatus["transfer"];
  readonly firstHeight: number;
  readonly stalledMs: number;
  /** Every voter but this replica. */
  readonly peers: readonly PeerReport[];
  readonly certifiedHeight: number;
  readonly attempt: number;
  /** Whether the cluster has the option on. An earlier release leaves out this and the next four. */
  readonly fastPath?: boolean | undefined;
  /** The member that proposes the next block, or `null` if any member may initiate it. */
  readonly proposer?: string | null | undefined;
  /** The latest replacement of a proposer since the start, or `null`. */
  readonly lastReplacement?: Replacement | null | undefined;
  readonly blocks?: BlockCounts | undefined;
  readonly membership?: MembershipReport | undefined;
  readonly pendingWrites: number;
  /** What came to the mesh port and was thrown away. */
  readonly dropped: { readonly handshakes: Counts; readonly frames: Counts; readonly messages: Counts };
  /** Messages of this replica that never left it. */
  readonly unsent: Counts;
}

const counts = z.record(z.string(), count);

// Loose, so that `status --json` passes on what a newer replica adds.
export const statusSchema: z.ZodType<StatusReport> = z.looseObject({
  name: z.string(),
  ready: z.boolean(),
  height: count,
  revision: count.nullable(),
  stateHash: z.string().nullable(),
  restoring: z.boolean(),
  voting: z.boolean(),
  transfer: transferSchema.loose().nullable(),
  firstHeight: count,
  stalledMs: count,
  peers: z.array(
    z.looseObject({
      name: z.string(),
      connected: z.boolean(),
      reachable: z.boolean(),
      trusted: z.boolean(),
      height: count.nullable(),
      problem: z.string().optional(),
    }),
  ),
  certifiedHeight: count,
  attempt: count,
  fastPath: z.boolean().optional(),
  proposer: z.string().nullable().optional(),
  lastReplacement: z.looseObject(replacementShape(z.string())).nullable().optional(),
  blocks: z.looseObject(blockCountsShape).optional(),
  membership: membershipReportSchema.optional(),
  pendingWrites: count,
  dropped: z.looseObject({ handshakes: counts, frames: counts, messages: counts }),
  unsent: counts,
});
