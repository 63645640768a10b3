// How an outcome is remembered: `[result]`, or `[]` for none, `{ reason, details }` for a refusal, or an error's code.
import { encodeValue, type Value } from "@nic/core";
import { decodeValue } from "../decode.js";
import type { ReplicaErrorCode } from "../errors.js";
import type { Outcome } from "./outcome.js";

type StoredOutcome =
  | readonly [result?: Value]
  | { readonly reason: string; readonly details?: Value }
  | ReplicaErrorCode;

/** Of an error only the code is kept. Its words differ between runtimes and releases, and the state must not. */
export function encodeOutcome(outcome: Outcome<unknown, Value | undefined>): Uint8Array {
  if (outcome.rejection === undefined) return encodeValue(outcome.result === undefined ? [] : [outcome.result]);
  const { code, message: reason, details } = outcome.rejection;
  if (code !== "REFUSED") return encodeValue(code);
  return encodeValue(details === undefined ? { reason } : { reason, details });
}

/** The outcome for a retry of `command`. */
export function decodeOutcome<Command>(bytes: Uint8Array, command: Command): Outcome<Command, Value | undefined> {
  const stored = decodeValue(bytes) as StoredOutcome;
  if (typeof stored === "string") {
    const message = "The command failed when it was first submitted under this id, and changed nothing.";
    return { isRetry: true, rejection: { code: stored, message } };
  }
  if (!("reason" in stored)) return { isRetry: true, command, result: stored[0] };
  return { isRetry: true, rejection: { code: "REFUSED", message: stored.reason, details: stored.details } };
}
