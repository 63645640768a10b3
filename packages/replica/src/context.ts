import type { Clock, Quorums } from "@nic/core";
import type { ReplicaDropReason, ReplicaTrace } from "./api.js";
import type { Waits } from "./limits.js";
import type { Message, Schemas } from "./messages.js";

/** What every part of a replica may know and do. A member is an index into `members`. */
export interface ReplicaContext {
  readonly self: number;
  readonly members: readonly string[];
  /** Every member but this one. */
  readonly peers: readonly number[];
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
  /** Calls `run` and then `wake`, unless the replica has stopped by then. Returns a function that cancels it. */
  after(delayMs: number, run: () => void): () => void;
  send(to: number, message: Message): void;
  broadcast(message: Message): void;
  drop(reason: ReplicaDropReason): void;
  trace(event: ReplicaTrace): void;
  /** Tells the application of something that is wrong, but stops nothing. */
  warn(error: Error): void;
  /** Has every rule look again, once the code that is running has returned. */
  wake(): void;
}
