import type { Member, Value } from "@nic/core";

/** Who the members are in one epoch, and what else they must agree on. */
export type Configuration = {
  /** 0 for the founders, and one more after each handover. */
  readonly epoch: number;
  readonly voters: readonly Member[];
  /** The newcomer that becomes a voter once it is ready. Until then it counts in no quorum. */
  readonly learner: Member | null;
  /** The name of the voter that retires once the next voters are ready. Until then it votes. */
  readonly leaving: string | null;
  /** The application's version, which never falls. It is 0 in epoch 0. */
  readonly version: number;
  readonly fastPath: boolean;
  /** The application's own. The replica only carries them. */
  readonly settings: Value;
};

/** What to change. Any of these can be combined, except `cancel` with `add` or `remove`. */
export interface Change {
  /** With `remove` this replaces a voter. With the same name in both, it rotates a key. */
  readonly add?: Member | undefined;
  readonly remove?: string | undefined;
  /** Drops the learner, and keeps the voter that was to leave. */
  readonly cancel?: boolean | undefined;
  /** New addresses, by name. `null` takes one away. While a key is rotated, the name is the learner's. */
  readonly addresses?: Readonly<Record<string, string | null>> | undefined;
  readonly fastPath?: boolean | undefined;
  readonly version?: number | undefined;
  readonly settings?: Value | undefined;
  /** Allows a change after which fewer members may be faulty. */
  readonly force?: boolean | undefined;
}

/** One voter's consent to the next configuration. It is no secret, and anyone may carry it. */
export type Approval = {
  readonly configuration: Configuration;
  readonly voter: string;
  readonly signature: Uint8Array;
};

/** The encoded certificate of an epoch's last block, which holds the next configuration. */
export type Handover = Uint8Array;

/** What checks the signatures of a cluster. A mesh's keyring does. */
export interface Verifier {
  readonly clusterId: Uint8Array;
  /** Whether the owner of `publicKey` signed `message`. It must give the same answer everywhere, and never throw. */
  verifyKey(publicKey: string, message: Uint8Array, signature: Uint8Array): boolean;
}

/** What a replica's key is in the current epoch. An outsider has never been a voter, and is not the learner. */
export type Role = "voter" | "learner" | "retiree" | "outsider";

/** A next configuration that has some approvals. */
export interface ProposedConfiguration {
  readonly configuration: Configuration;
  readonly approvedBy: readonly string[];
  /** How many more voters must approve. At 0 the replicas put it into a block. */
  readonly needed: number;
}

/** Where a replica stands on the members. */
export interface MembershipStatus {
  readonly configuration: Configuration;
  readonly role: Role;
  /** The highest version that this replica can run. */
  readonly maxVersion: number;
  /** Only voters know of any. */
  readonly proposed: readonly ProposedConfiguration[];
  /** Set while the configuration has a learner, or a voter that is leaving. */
  readonly promotion: {
    /** Those of the next voters that have lately said that they are ready. */
    readonly ready: readonly string[];
    /** How many more must. The learner is always needed. */
    readonly needed: number;
    /** The last block that the learner says it has applied. `null` if it has not said, or is fetching the state. */
    readonly learnerHeight: number | null;
  } | null;
  /** The voter that the latest change of voters removed, if it removed one. */
  readonly retiree: { readonly member: Member; readonly mayStop: boolean } | null;
  /** Whether this replica is a retiree that the others no longer need. */
  readonly mayStop: boolean;
}

/** A replica's members, and the means to change them. */
export interface Membership {
  status(): MembershipStatus;
  /** The handovers that lead from the epoch `after` (default: 0) to the current one. */
  chain(after?: number): Handover[];
  /**
   * Takes approvals of one configuration, and passes them to the other voters. It resolves once they are on this replica's
   * disk, with all that it knows of. Rejects with `CHANGE_REFUSED`, and takes none, if any is wrong.
   */
  submit(approvals: readonly Approval[]): Promise<ProposedConfiguration>;
}
