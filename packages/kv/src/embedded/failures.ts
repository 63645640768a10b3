import { ReplicaError } from "@nic/replica";
import { reasonOf } from "../api/errors.js";
import { ClientError, type ClientErrorCode } from "../client/errors.js";
import { StoreError, type StoreErrorCode } from "../store/store-error.js";

const STORE_CODES: Readonly<Record<StoreErrorCode, ClientErrorCode>> = {
  unavailable: "unavailable",
  restoring: "unavailable",
  overloaded: "overloaded",
  "bad-request": "invalid",
  unauthorized: "refused",
  "ticket-needed": "refused",
  denied: "refused",
  // A faulty member may have had its own copy of the request applied, long ago.
  stale: "outcome-unknown",
};

/** Whether the call had no effect, and may succeed once the member is ready. */
export function isPassing(error: unknown): error is Error {
  if (error instanceof StoreError) return error.code === "unavailable";
  return error instanceof ReplicaError && error.code === "UNAVAILABLE";
}

/** The error that the client would give for an error of the store or the replica. */
export function clientErrorOf(error: unknown, isWrite: boolean): ClientError {
  if (error instanceof ClientError) return error;
  const code = codeFor(error) ?? (isWrite ? "outcome-unknown" : "unavailable");
  if (code === "outcome-unknown") return outcomeUnknown(reasonOf(error), error);
  return new ClientError(code, reasonOf(error), { cause: error });
}

export function outcomeUnknown(reason: string, cause?: unknown): ClientError {
  const message = `The outcome is unknown: the write may have been applied, or may yet be. ${reason}`;
  return new ClientError("outcome-unknown", message, cause === undefined ? {} : { cause });
}

/** Any code but `outcome-unknown` promises that nothing was applied, so an error gets one only by being listed. */
function codeFor(error: unknown): ClientErrorCode | undefined {
  if (error instanceof StoreError) return STORE_CODES[error.code];
  if (!(error instanceof ReplicaError)) return undefined;
  switch (error.code) {
    case "OVERLOADED":
      return "overloaded";
    case "TOO_LARGE":
      return "invalid";
    case "UNAVAILABLE":
    case "STORAGE_FAILED":
    case "MACHINE_FAILED":
    case "BROKEN":
      return "unavailable";
    default:
      return undefined;
  }
}
