import type { CallOptions } from "../common-types.js";

/** A voter, or a learner. */
export interface ClusterMember {
  readonly name: string;
  readonly publicKey: string;
  /** Where the others dial it. Only a member that began as a cluster of one can lack it. */
  readonly address?: string;
}

/** A member to be. */
export interface NewMember extends ClusterMember {
  readonly address: string;
}

/** A client that may use the store. */
export interface ClusterClient {
  readonly name: string;
  readonly publicKey: string;
}

/** The members and the settings of one epoch. */
export interface ClusterConfiguration {
  /** 0 for the founders. An approved change adds 1, and so does the promotion that ends a change of voters. */
  readonly epoch: number;
  readonly voters: readonly ClusterMember[];
  /** The newcomer that becomes a voter once it is ready. */
  readonly learner: ClusterMember | null;
  /** The name of the voter that retires once the next voters are ready. */
  readonly leaving: string | null;
  /** None in an open cluster. */
  readonly clients: readonly ClusterClient[];
  readonly fastPath: boolean;
  readonly version: number;
}

/** A next configuration that has some approvals. */
export interface ProposedChange {
  readonly configuration: ClusterConfiguration;
  readonly approvedBy: readonly string[];
  /** How many more voters must approve. */
  readonly needed: number;
}

/** The newest configuration, and what is under way. No signature vouches for `proposed`, `promotion` or `mayStop`. */
export interface MemberList extends ClusterConfiguration {
  /** Whether the configuration follows from the cluster file. A client without a whole one takes an endpoint's word. */
  readonly verified: boolean;
  readonly proposed: readonly ProposedChange[];
  /** While the voters are to change: which of the next ones are ready, how many more must be, and the learner's last block. */
  readonly promotion: {
    readonly ready: readonly string[];
    readonly needed: number;
    readonly learnerHeight: number | null;
  } | null;
  /** The voter that the latest change of voters removed, and whether the others can do without it. */
  readonly retiree: (ClusterMember & { readonly mayStop: boolean }) | null;
}

/** The options of every change. It takes `keys`, `approve` or both. */
export interface ChangeOptions extends CallOptions {
  /** The text of voters' key files. Each signs an approval in this process, and is sent nowhere. */
  readonly keys?: readonly string[] | undefined;
  /** With `openKv`: the member's own key approves. */
  readonly approve?: boolean | undefined;
  /** Resolves only once the change is in force and any retiree may be stopped. Only `signal` limits that wait. */
  readonly wait?: boolean | undefined;
  /** Called whenever the change gets further. */
  readonly onProgress?: ((progress: ChangeResult) => void) | undefined;
  /** Allows a change after which fewer members may be faulty, or after which anybody may use the store. */
  readonly force?: boolean | undefined;
  /** Approves only if the cluster is in this epoch. */
  readonly ifEpoch?: number | undefined;
}

/** How far a change has got. */
export interface ChangeResult {
  /**
   * `proposed`: it lacks approvals. `approved`: it has enough, and waits for its block. `promoting`: the next voters are
   * getting ready. `retiring`: it is in force, but the retiree is still needed. `done`: nothing is left to wait for.
   */
  readonly state: "proposed" | "approved" | "promoting" | "retiring" | "done";
  /** Whether the change had been accepted before this call, which then signed nothing. */
  readonly already: boolean;
  /** The cluster's epoch. */
  readonly epoch: number;
  /** The voters that were known to have approved, when that was last counted. */
  readonly approvedBy: readonly string[];
  /** How many more voters must approve. */
  readonly needed: number;
  /** The name of the voter that this change has removed. */
  readonly retiree: string | null;
}

/**
 * The members and the settings of a cluster. A change takes the approvals of n-f voters, which may come from separate
 * calls on separate hosts. One that cannot be made rejects with `change-refused`.
 */
export interface Members {
  list(options?: CallOptions): Promise<MemberList>;
  /**
   * Adds a voter. It is a learner until it runs and has the state.
   *
   * @example
   * ```ts
   * const { needed } = await kv.members.add({ name: "e", publicKey, address: "10.0.0.5:7500" }, { keys: [keyOfA] });
   * ```
   */
  add(member: NewMember, options: ChangeOptions): Promise<ChangeResult>;
  remove(name: string, options: ChangeOptions): Promise<ChangeResult>;
  /** Swaps one voter for another, in one step. With the same name, it rotates a key. */
  replace(name: string, member: NewMember, options: ChangeOptions): Promise<ChangeResult>;
  /** Drops the learner, and keeps the voter that was to leave. */
  cancel(options: ChangeOptions): Promise<ChangeResult>;
  /** The first client closes an open cluster to everybody else. */
  addClient(client: ClusterClient, options: ChangeOptions): Promise<ChangeResult>;
  /** Revoking the last client opens the cluster, and so takes `force`. */
  revokeClient(name: string, options: ChangeOptions): Promise<ChangeResult>;
  setAddress(name: string, address: string, options: ChangeOptions): Promise<ChangeResult>;
  setFastPath(fastPath: boolean, options: ChangeOptions): Promise<ChangeResult>;
  /** Turns on what a later release has added. Every member must run that release first. */
  raiseVersion(version: number, options: ChangeOptions): Promise<ChangeResult>;
  /** Resolves once no change of voters is under way, and any retiree may be stopped. Only `signal` limits the wait. */
  wait(options?: CallOptions): Promise<MemberList>;
  /** The text of the cluster file for the newest epoch, verified from the one that was given. Keep it in that one's place. */
  clusterFile(options?: CallOptions): Promise<string>;
}
