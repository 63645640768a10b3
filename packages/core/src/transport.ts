import type { Clock } from "./clock.js";
import { measure } from "./value/measure.js";
import type { Value } from "./value/value.js";

/** The largest encoded size of a member's or a channel's name: 255 bytes of text and their head. */
export const MAX_NAME_BYTES = 257;

/** Whether `name` can name a member or a channel. Names are also keys of values, which rules out `__proto__`. */
export function isName(name: unknown): name is string {
  if (typeof name !== "string" || name === "" || name === "__proto__") return false;
  return typeof measure(name, MAX_NAME_BYTES, 0) === "number";
}

/** What a transport tells its subscribers. */
export interface TransportListener {
  /** `from` is authenticated; `message` is not to be believed. */
  message(from: string, message: unknown): void;
  /** A hint that the link to `peer` broke. A transport need not give it. */
  down?(peer: string): void;
  /** A hint that the link to `peer` works. A transport need not give it. */
  up?(peer: string): void;
}

/** What a node or a replica takes from its transport, for each option that it is not given. */
export interface NodeDefaults {
  readonly clock?: Clock | undefined;
  /** The d that the transport's members have agreed on. A node that is given another reports an error. */
  readonly maxDelayMs?: number | undefined;
  /** Options of `createReplica` alone: `keyring`, `burst`, `snapshotBytes` and `fastPath`. */
  readonly replica?: Readonly<Record<string, unknown>> | undefined;
}

/** Why a transport has no link to a peer. */
export interface LinkProblem {
  /** Whether one end turned the other away, which waiting does not mend. */
  readonly refused: boolean;
  /** A clause of one line, for error messages. */
  readonly reason: string;
}

/** Authenticated, lossy links between a fixed set of members. */
export interface Transport {
  /** This member's name. */
  readonly self: string;
  /** Every member, `self` included, in the same order everywhere. */
  readonly members: readonly string[];
  /** Never throws and never blocks, but may lose the message. */
  send(to: string, message: Value): void;
  /** Sends to everyone but `self`. */
  broadcast(message: Value): void;
  /** Returns a function that unsubscribes. */
  subscribe(listener: TransportListener): () => void;
  /** A transport need not give these. */
  readonly nodeDefaults?: NodeDefaults | undefined;
  /** Why there is no link to `peer` now, if that is known. Errors repeat it. A transport need not have this method. */
  linkProblem?(peer: string): LinkProblem | undefined;
}
