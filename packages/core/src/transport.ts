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
  /** Options of `createReplica` alone: `keyring`, `burst`, `snapshotBytes`, `fastPath` and `chain`. */
  readonly replica?: Readonly<Record<string, unknown>> | undefined;
}

/** Why a transport has no link to a peer. */
export interface LinkProblem {
  /** Whether one end turned the other away, which waiting does not mend. */
  readonly refused: boolean;
  /** A clause of one line, for error messages. */
  readonly reason: string;
}

/** A member of a cluster whose members can change. Its key identifies it: a name can pass to another key. */
export type Member = {
  readonly name: string;
  readonly publicKey: string;
  /** Where the others may find it. */
  readonly address?: string;
};

/** The members of one epoch, as a replica gives them to its transport. */
export interface Roster {
  readonly epoch: number;
  /** The voters and the learner. This member need not be among them. */
  readonly members: readonly Member[];
  /** A former voter. It may link and be sent to, but no broadcast reaches it. */
  readonly retiree: Member | null;
  /** The first few handovers after `epoch`, of up to 64 KiB, for anyone who is still in that epoch. */
  handoversAfter(epoch: number): readonly Uint8Array[];
  /** Takes what anyone says are the handovers after `epoch`. If they are true, `follow` is called before it returns. */
  receiveHandovers(epoch: number, handovers: readonly Uint8Array[]): void;
}

/** What a transport has if its members can change. One replica on it may use this. */
export interface TransportMembership {
  /** This member's. */
  readonly publicKey: string;
  /** The members of epoch 0, in the order of `members`. */
  readonly founders: readonly Member[];
  /** What `send` and the listeners call `member`. That is a founder's name, and never stands for two keys. */
  peerOf(member: Member): string;
  /** A clause that says why these members could not all link to each other, if that is so. */
  faultOf(members: readonly Member[]): string | undefined;
  /** Links to the roster's members from now on, and to no others. It keeps the links that stay, and never throws. */
  follow(roster: Roster): void;
  /** The last roster's `members`, and before that the founders. Without it, errors explain only the links to founders. */
  current?(): readonly Member[];
}

/** Authenticated, lossy links between members, which are fixed unless it has `membership`. */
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
  /** With this, `members` stays the founders, and `self` need not be one of them. */
  readonly membership?: TransportMembership | undefined;
}
