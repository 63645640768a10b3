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
}
