import type { Value } from "@nic/core";
import { ReplicaError, type ReplicaErrorCode } from "../errors.js";

/**
 * Throw it from a defined machine's `apply` to refuse the command. The command's changes are undone, and `submit`
 * rejects with a `Refusal` that has the same message and details, and the code `REFUSED`.
 */
export class Refusal extends ReplicaError {
  readonly details: Value | undefined;

  /** `details` must be a `Value`. */
  constructor(message: string, details?: Value | object) {
    super("REFUSED", message);
    this.details = details as Value | undefined;
  }
}

/** Why a command changed nothing. It is no `Error`, whose stack would make a faulty member's junk costly. */
export interface Rejection {
  readonly code: ReplicaErrorCode;
  readonly message: string;
  readonly details?: Value | undefined;
  readonly cause?: unknown;
}

/** What became of a command. `isRetry` is set if that was settled earlier, under the same id. */
export type Outcome<Command = unknown, Result = unknown> = { readonly isRetry?: true } & (
  | { readonly command: Command; readonly result: Result; readonly rejection?: undefined }
  | { readonly rejection: Rejection }
);

export function errorOf({ code, message, details, cause }: Rejection): ReplicaError {
  if (code === "REFUSED") return new Refusal(message, details);
  return new ReplicaError(code, message, cause === undefined ? undefined : { cause });
}
