import type { Clock, Member, Quorums } from "@nic/core";
import type { ReplicaDropReason, ReplicaTrace } from "./api.js";
import type { Waits } from "./limits.js";
import type { Verifier } from "./membership/api.js";
import type { Epoch } from "./membership/epoch.js";
import type { Message, Schemas } from "./messages.js";

/** What every part of a replica may know and do, in one epoch. A member is an index into `epoch.members`. */
export interface ReplicaContext {
  readonly epoch: Epoch;
  readonly self: number;
  readonly isVoter: boolean;
  /** The voters' names. */
  readonly members: readonly string[];
  /** What the transport and the node call each member. */
  readonly peerNames: readonly string[];
  /** Every voter but this replica. */
  readonly peers: readonly number[];
  readonly verifier: Verifier;
  readonly maxVersion: number;
  /** The epoch whose voters decide the block at `height`. */
  epochAt(height: number): Epoch;
  /** Why the transport could not link these members, if it could not. */
  faultOfMembers(members: readonly Member[]): string | undefined;
  readonly quorums: Quorums;
  readonly schemas: Schemas;
  readonly clock: Clock;
  readonly maxDelayMs: number;
  /** Whether new blocks name a proposer. */
  readonly fastPath: boolean;
  /** Differs each time that this member starts. */
  readonly startId: Uint8Array;
  /** Whether `wait` has passed since the clock read `since`. */
  waited(wait: keyof typeof Waits, since: number): boolean;
  /** Calls `run` and then `wake`, unless the replica or the epoch has ended by then. Returns a function that cancels it. */
  after(delayMs: number, run: () => void): () => void;
  send(to: number, message: Message): void;
  /** Reaches the voters and the learner. */
  broadcast(message: Message): void;
  drop(reason: ReplicaDropReason): void;
  trace(event: ReplicaTrace): void;
  /** Tells the application of something that is wrong, but stops nothing. */
  warn(error: Error): void;
  /** Has every rule look again, once the code that is running has returned. */
  wake(): void;
}
