import type { Clock, Distrust, DropReason, Trace, Transport, Value } from "@nic/core";
import type { ReplicaError } from "./errors.js";
import type { Configuration, Handover, Membership } from "./membership/api.js";

/** This member's signing key, and every member's public key. */
export interface Keyring {
  /** Names the cluster. Every signature covers it. */
  readonly clusterId: Uint8Array;
  /** This member's signature, of 64 bytes. */
  sign(message: Uint8Array): Uint8Array;
  /** Whether `member` signed `message`. It must give the same answer at every replica. */
  verify(member: string, message: Uint8Array, signature: Uint8Array): boolean;
  /** The same for the owner of any key. Without this the members are fixed. */
  verifyKey?(publicKey: string, message: Uint8Array, signature: Uint8Array): boolean;
}

/** An ordered, durable map from bytes to bytes. It must take keys of up to 1,546 bytes, and empty values. */
export interface Storage {
  /** Anything that changes when the data is copied. A replica that finds it changed takes its votes as forgotten. */
  readonly place?: string;
  get(key: Uint8Array): Uint8Array | undefined;
  /** The entries with `start <= key < end`, in byte order, read lazily. */
  range(start: Uint8Array, end: Uint8Array): Iterable<readonly [Uint8Array, Uint8Array]>;
  /**
   * Makes all the changes or none, in the order of the calls; `undefined` deletes. It resolves once they would survive
   * a power cut. Reads are sure to see them from then on, and may see them sooner.
   */
  write(changes: readonly (readonly [key: Uint8Array, value: Uint8Array | undefined])[]): Promise<void>;
  close(): Promise<void>;
}

/**
 * The machine's state: an ordered map from bytes to bytes. A view works only until the function that was given it
 * returns. Keys and values are copied on the way in and out.
 */
export interface StateView {
  get(key: Uint8Array): Uint8Array | undefined;
  /**
   * The entries with `start <= key < end`, in byte order, read lazily. A bound that is left out does not limit them.
   * It shows the state as of the call, whatever is changed during the loop.
   */
  range(start?: Uint8Array, end?: Uint8Array): Iterable<readonly [key: Uint8Array, value: Uint8Array]>;
}

/** The machine's state, while a command is applied. Changes reach the disk together with their block. */
export interface State extends StateView {
  /** Throws a `RangeError` if the key is longer than 1,536 bytes, or the value than 4 MiB. */
  put(key: Uint8Array, value: Uint8Array): void;
  delete(key: Uint8Array): void;
}

/** Where a command stands in the log. */
export interface CommandContext {
  /** The member whose batch held the command. No other member can forge this. */
  readonly author: string;
  /** The height of its block, from 1 up. */
  readonly height: number;
  /** That of the block's epoch, with its voters. It is absent in epoch 0, whose voters are the transport's `members`. */
  readonly configuration?: Configuration;
  /** The epoch since which `author` has been a voter with its present key. It is absent if that is epoch 0. */
  readonly authorSince?: number;
}

/** A plain machine, which checks its own commands and keeps its state as bytes. `defineMachine` is the easier way. */
export interface StateMachine<Result = unknown> {
  /**
   * Applies one command, synchronously. What it writes and returns must depend on nothing but its arguments. A faulty
   * member can invent commands, so it must cope with any `Value`: if it throws, the replica halts.
   */
  apply(command: Value, state: State, context: CommandContext): Result;
  /**
   * If present, it is called in place of `apply`, with all of one member's commands in a block, and gives a result for
   * each. It suits a machine whose commands can share work, such as storing one counter.
   */
  applyBatch?(commands: readonly Value[], state: State, context: CommandContext): readonly Result[];
}

/** The options of `createReplica`. */
export interface ReplicaOptions<Result = unknown> {
  /** Default: the transport's, if it has one, as a mesh does. */
  readonly clock?: Clock;
  /** The replica takes all of its messages. To share a mesh, pass a channel of `multiplex`. */
  readonly transport: Transport;
  /** Default: the mesh's. */
  readonly keyring?: Keyring;
  /** The replica closes it, in `close` or when `createReplica` fails. */
  readonly storage: Storage;
  readonly machine: StateMachine<Result>;
  /** d: the longest that a message takes to be sent, carried and handled. The same everywhere. Default: the mesh's, or 200. */
  readonly maxDelayMs?: number;
  /**
   * How long `submit` and `read` wait before they give up. Default: 50 d, not counting the time that agreeing on blocks
   * takes, and at most as long as a faulty member can make three blocks take.
   */
  readonly deadlineMs?: number;
  /**
   * How many blocks each member may initiate in 2 d. It also bounds the work that a faulty member can cause with
   * initiations. The same at every replica. Default: 256.
   */
  readonly burst?: number;
  /** The least amount of log between two snapshots. The same at every replica, for good. Default: 16 MiB. */
  readonly snapshotBytes?: number;
  /**
   * For when f+1 members have lost their disks at once, so that none of them can ever safely vote again: vote all the
   * same, unless n-f others say that they can do without. A recent block may then be lost.
   */
  readonly voteAtOnce?: boolean;
  /**
   * Lets one member, the proposer, order blocks on votes alone. That is faster, and waits for no slow member. A
   * node-initiated decision replaces a bad proposer. The same at every replica. After epoch 0, the configuration
   * decides. Default: `false`.
   */
  readonly fastPath?: boolean;
  /** The application's settings in epoch 0, which the first change starts from. Default: `null`. */
  readonly settings?: Value;
  /** The highest version of a configuration that the machine can run. Past that the replica halts. Default: 0. */
  readonly maxVersion?: number;
  /** Handovers from epoch 0 on, for a replica that may find none of the founders. A longer chain in the storage wins. */
  readonly chain?: readonly Handover[];
}

/** The options of a call that waits. */
export interface WaitOptions {
  /** Stops the wait, and rejects with the signal's reason. A command may be applied all the same. */
  readonly signal?: AbortSignal | undefined;
}

/** A command of a block, and what the machine returned for it. */
export interface AppliedCommand<Result = unknown> {
  readonly author: string;
  readonly command: Value;
  readonly result: Result;
}

/** A block that this replica has applied. */
export interface AppliedBlock<Result = unknown> {
  readonly height: number;
  /** In the order in which they were applied. There may be none. */
  readonly commands: readonly AppliedCommand<Result>[];
}

/** How a block became final: a run chose it, or a proposer did and it took two rounds of votes, or all n prepares. */
export type BlockPath = "run" | "twoRounds" | "oneRound";

/** Why a replica gave up on a proposer. */
export type ReplacementReason =
  /** A member's batch waited too long. */
  | "overdue"
  /** Its link was down, or its beacons had stopped. */
  | "unreachable"
  /** It proposed a block that breaks the rules. */
  | "invalid"
  /** Its last block took a run to finish. */
  | "unfinished"
  /** The option `fastPath` is off. */
  | "disabled"
  /** This replica only followed the others, had restarted, or held a change of the configuration. */
  | "others";

/** The end of a proposer's turn. */
export interface Replacement {
  /** That of the block which ended it. */
  readonly height: number;
  readonly proposer: string;
  readonly successor: string | null;
  readonly reason: ReplacementReason;
}

/** A step of a replica's work, or of the node under it, whose subjects are `[height, attempt]`. */
export type ReplicaTrace =
  | Trace
  /** The storage has made one write durable. */
  | { readonly type: "synced"; readonly waitedMs: number }
  /** A batch of this replica's commands was applied. The wait is that of the oldest. */
  | { readonly type: "committed"; readonly commands: number; readonly waitedMs: number }
  /** A block was applied. `proposer` is the member that made it, if one did. */
  | { readonly type: "applied"; readonly height: number; readonly path: BlockPath; readonly proposer: string | null }
  /** An approval has come that this replica did not have. `membership.status()` says of what. */
  | { readonly type: "approved"; readonly voter: string }
  | ({ readonly type: "replaced" } & Replacement);

/** What a replica tells its listeners. */
export interface ReplicaEvents<Result = unknown> {
  /** A block was applied. Heights come in order and without gaps; after a crash the last few may come again. */
  block: AppliedBlock<Result>;
  /** The whole state was replaced by that of `height`, which may be lower or higher. Blocks go on from there. */
  restored: { readonly height: number; readonly reason: TransferReason };
  /** A later epoch has begun. A replica that catches up may skip some, and its state may still be in an earlier one. */
  configuration: Configuration;
  /** For metrics and timelines. Several for each block, so keep the listener quick. Later releases may add types. */
  trace: ReplicaTrace;
  /**
   * The replica halted, if `status().failure` is now set. Otherwise it goes on: this is a warning, as in
   * `status().warning`, or a listener threw. With no listener it goes to the console.
   */
  error: Error;
}

/** What a replica knows of one peer. */
export interface ReplicaPeerStatus {
  readonly name: string;
  /** Whether rounds wait for it. They do while its beacons arrive, unless it sends nothing else. */
  readonly reachable: boolean;
  /** Whether it may start agreement on a block. */
  readonly trusted: boolean;
  /** The estimate of its clock, in beacons modulo 65,536, or `null` before its first beacon. */
  readonly tick: number | null;
  /** Why trust was last lost, or `null` if it never was. */
  readonly lostTrust: Distrust | null;
  /** The last height that it claims to have reached, or `null` if it has not said. */
  readonly height: number | null;
}

/** Why a peer's message was dropped, by the replica or by the node under it. */
export type ReplicaDropReason = DropReason | "badSignature" | "unsolicited";

/**
 * Why a replica needs the others' state: they have cut off the blocks that it lacks, its own fails its checksums, or its
 * hash is not the majority's.
 */
export type TransferReason = "behind" | "damaged" | "differs";

/** How far a replica has got in fetching the state. */
export interface TransferStatus {
  readonly reason: TransferReason;
  /** That of the snapshot, or `null` until f+1 members offer the same one. */
  readonly height: number | null;
  readonly doneBytes: number;
  readonly totalBytes: number;
}

/** Where a replica stands. */
export interface ReplicaStatus {
  readonly name: string;
  /** Whether it can commit now: it is in step with n-f members, has caught up, votes, and its disk works. */
  readonly ready: boolean;
  /** Its clock, in beacons modulo 65,536. */
  readonly tick: number;
  /** The last block that it applied, or 0. */
  readonly height: number;
  /** The last block that it knows to be final. It is above `height` while the replica catches up. */
  readonly certifiedHeight: number;
  /** It keeps the blocks after this one. */
  readonly firstHeight: number;
  /** A checksum of the machine's state, equal at replicas of equal `height`. */
  readonly stateHash: string;
  /** Set while it fetches the state. Every call then fails with `UNAVAILABLE`. */
  readonly transfer: TransferStatus | null;
  /** False while its disk is empty, a copy or rolled back, until it is past every block that it may have voted on. */
  readonly voting: boolean;
  /** For how long the storage has been busy with one write. */
  readonly stalledMs: number;
  /** Which attempt at the next block is open, from 0 up. */
  readonly attempt: number;
  /** The member that has the first attempt at the next block, or `null` if a run has. */
  readonly proposer: string | null;
  /** How long a member's batch may wait before this replica gives up on the proposer. */
  readonly proposerTimeoutMs: number;
  /** The latest replacement of a proposer since this replica started, or `null`. */
  readonly lastReplacement: Replacement | null;
  /** Commands submitted here whose fate is not yet known. */
  readonly pendingCommands: number;
  /** Every voter but this replica. */
  readonly peers: readonly ReplicaPeerStatus[];
  /** How many messages were dropped since the start, by reason. */
  readonly dropped: Readonly<Record<ReplicaDropReason, number>>;
  /** What is wrong although it runs (`STATES_DIFFER` or `ROLLED_BACK`), or `null`. It is not ready meanwhile. */
  readonly warning: ReplicaError | null;
  /** Why it halted (`STORAGE_FAILED`, `MACHINE_FAILED`, `UPGRADE_NEEDED` or `BROKEN`), or `null`. */
  readonly failure: ReplicaError | null;
}

/** One member's copy of the log, and of the machine's state. */
export interface Replica<Result = unknown> extends AsyncDisposable {
  /** Resolves once `status().ready` holds, however long that takes. Rejects if the replica stops first. */
  ready(options?: WaitOptions): Promise<void>;
  /**
   * Has every replica apply `command`, once, and resolves with the machine's result when that can no longer be undone.
   * A command takes up to 1 MiB + 64 KiB when encoded. Rejects with a `ReplicaError`: after `OUTCOME_UNKNOWN` the
   * command may have been applied, or may yet be; after any other code it never will be.
   */
  submit(command: Value, options?: WaitOptions): Promise<Result>;
  /**
   * Runs `query` on a state that holds every command acknowledged, at any replica, before this call. Rejects with what
   * `query` throws, or with a `ReplicaError` such as `UNAVAILABLE`.
   */
  read<Answer>(query: (state: StateView) => Answer, options?: WaitOptions): Promise<Answer>;
  /** Runs `query` at once on this replica's state, which may be stale. Throws if there is none to read. */
  readLocal<Answer>(query: (state: StateView) => Answer): Answer;
  /** Adds a listener, and returns a function that removes it. */
  on<Name extends keyof ReplicaEvents>(name: Name, listener: (event: ReplicaEvents<Result>[Name]) => void): () => void;
  status(): ReplicaStatus;
  readonly membership: Membership;
  /** Rejects what waits, writes out what was applied and closes the storage. It leaves no timer or listener behind. */
  close(): Promise<void>;
}
