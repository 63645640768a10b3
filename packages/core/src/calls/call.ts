import { NicError } from "../errors.js";
import type { Waiter } from "../internal/abortable.js";
import type { LinkDiagnosis } from "../internal/link-diagnosis.js";
import type { Decision } from "../node/api.js";
import type { Value } from "../value/value.js";

/** A call of `initiate` that has not been answered. */
export interface Call extends Waiter<Decision> {
  readonly subject: Value;
  readonly merge: boolean;
}

const ADVICE = {
  NOT_READY:
    "The node is not ready: it does not yet exchange timely beacons with n-f members. Check that they run and are " +
    "connected, and that maxDelayMs is the same everywhere and large enough; status() shows each peer.",
  OVERLOADED:
    "Too many initiations are waiting. Wait for some to finish, put more into each, or raise burst on every node.",
  DECLINED: "Too few members accepted the subject, so nothing ran. Check what accept and input say at the other nodes.",
  UNDECIDED:
    "This node saw no decision, though others may have. Messages were lost or took longer than maxDelayMs, or more " +
    "than f members failed. Initiate again if a second decision does no harm.",
  CLOSED: "The node is closed. Create a new one.",
} as const;

/** The error for a call that failed. `links` adds why other members cannot be reached. */
export function failure(code: keyof typeof ADVICE, links?: LinkDiagnosis): NicError {
  return new NicError(code, links?.explain(ADVICE[code]) ?? ADVICE[code]);
}
