import type { Clock } from "./clock.js";
import type { LinkDiagnosis } from "./internal/link-diagnosis.js";
import type { Limits } from "./limits.js";
import type { Message } from "./messages.js";
import type { DropReason, Trace } from "./node/api.js";
import type { Quorums } from "./quorums.js";
import type { Timeouts } from "./time/timing.js";

/** All that the engine knows of the outside. Members are indexes into `members`. No call here re-enters the engine. */
export interface NodeContext {
  readonly self: number;
  readonly members: readonly string[];
  readonly quorums: Quorums;
  readonly timeouts: Timeouts;
  readonly limits: Limits;
  readonly clock: Clock;
  /** `to` may be this node. */
  send(to: number, message: Message): void;
  /** To everyone, this node included: its own message counts in every tally. */
  broadcast(message: Message): void;
  /** Counts a peer's message as dropped. */
  drop(reason: DropReason): void;
  /** `describe` is called only if somebody listens. */
  trace(describe: () => Trace): void;
  /** Tells the user that their `what` failed. */
  report(what: string, cause: unknown): void;
  readonly links: LinkDiagnosis;
  /** Tells the user of a fault that no call fails with. */
  warn(error: Error): void;
}
