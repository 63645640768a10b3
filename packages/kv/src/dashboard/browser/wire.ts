// What the page reads from a replica. This code is built without Node's types, so it cannot import the server's;
// `dashboard-routes.ts` has the compiler check that they fit.

/** One instance, as this replica saw it. Times count from its start, and are `null` for a step not reached. */
export interface InstanceRecord {
  readonly initiator: string;
  /** The block that it is about. `null` until it is joined, or if a faulty member asked about something else. */
  readonly height: number | null;
  readonly ageMs: number;
  readonly joinedMs: number | null;
  readonly gateMs: number | null;
  readonly verdictMs: number | null;
  readonly appliedMs: number | null;
  readonly outcome: "open" | "delivered" | "declined" | "undecided";
  /** Whether a round gave up on an awaited member. */
  readonly timedOut: boolean;
}

/** How a block became final. */
export type BlockPath = "oneRound" | "twoRounds" | "run";

export type BlockCounts = Readonly<Record<BlockPath, number>>;

/** A block that this replica applied. `proposer` is the member that made it, if one did. */
export interface BlockRecord {
  readonly height: number;
  readonly path: BlockPath;
  readonly proposer: string | null;
}

/** Consecutive blocks that one proposer made. */
export interface TurnRecord {
  readonly proposer: string;
  readonly firstHeight: number;
  readonly lastHeight: number;
  readonly blocks: BlockCounts;
  /** Since the last of them was applied. */
  readonly ageMs: number;
}

/** The end of a proposer's turn, by the block at `height`. */
export interface Replacement {
  readonly height: number;
  readonly proposer: string;
  readonly successor: string | null;
  readonly reason: "overdue" | "unreachable" | "invalid" | "unfinished" | "disabled" | "others";
}

export interface ReplacementRecord extends Replacement {
  readonly ageMs: number;
}

/** The blocks that were applied in one second. */
export interface SecondRecord {
  readonly blocks: number;
  readonly commands: number;
  /** From initiation until applied, over the blocks whose initiation was seen here. */
  readonly meanMs: number | null;
  /** From submitted until applied, over this replica's own batches. */
  readonly commitMs: number | null;
}

/** The body of `GET /v1/activity`. Each list has its oldest entry first. */
export interface ActivityReport {
  readonly instances: readonly InstanceRecord[];
  readonly blocks: readonly BlockRecord[];
  readonly turns: readonly TurnRecord[];
  readonly replacements: readonly ReplacementRecord[];
  /** Whole seconds, up to the one before this. */
  readonly seconds: readonly SecondRecord[];
}

/** What a member says of one peer. */
export interface Link {
  readonly name: string;
  readonly connected: boolean;
  readonly reachable: boolean;
  readonly trusted: boolean;
  readonly lostTrust: "early" | "late" | "skipped" | "unbacked" | null;
  readonly tick: number | null;
  readonly roundTripMs: number | null;
  readonly clocks: { readonly sentMs: number; readonly peerMs: number } | null;
  readonly problem?: string | undefined;
}

/** What a member says of itself. */
export interface Report {
  readonly ready: boolean;
  readonly voting: boolean;
  readonly restoring: boolean;
  readonly height: number;
  readonly revision: number | null;
  readonly stateHash: string | null;
  readonly transfer: { readonly doneBytes: number; readonly totalBytes: number } | null;
  readonly tick: number;
  readonly wallMs: number;
  readonly peers: readonly Link[];
}

/** What else a member says of itself. */
export interface Details {
  readonly epoch?: number | undefined;
  readonly proposer: string | null;
  readonly lastReplacement: Replacement | null;
  readonly warning: string | null;
}

/** What one replica knows of the members. */
export interface Membership {
  readonly epoch: number;
  readonly role: Role;
  readonly proposed: readonly {
    readonly change: string;
    readonly approvedBy: readonly string[];
    readonly needed: number;
  }[];
  readonly learner: { readonly name: string; readonly connected: boolean; readonly height: number | null } | null;
  readonly leaving: string | null;
  readonly promotion: { readonly ready: readonly string[]; readonly needed: number } | null;
  readonly retiree: { readonly name: string; readonly mayStop: boolean } | null;
}

export type Role = "voter" | "learner" | "retiree" | "outsider";

/** One member in a survey. */
export interface Surveyed {
  readonly name: string;
  readonly report: Report | null;
  readonly details?: Details | undefined;
}

/** The body of `GET /v1/cluster`. */
export interface Survey {
  readonly cluster: string;
  readonly self: string;
  readonly maxDelayMs: number;
  readonly fastPath?: boolean | undefined;
  readonly f: number;
  readonly wantsKeys: boolean;
  /** The voters. */
  readonly members: readonly Surveyed[];
  readonly nonVoters?: readonly (Surveyed & { readonly role: Role })[] | undefined;
  readonly membership?: Membership | undefined;
}

/** A key, as lists and transactions give it. It has one of the two forms of its value. */
export interface Item {
  readonly key: string;
  readonly revision: number;
  /** With a lease, the lease's. */
  readonly ttl?: number;
  readonly lease?: number;
  readonly value?: string;
  readonly valueBase64?: string;
}
