/** Why the store turned a call away. This call had no effect. */
export type StoreErrorCode =
  | "unavailable"
  | "overloaded"
  | "restoring"
  | "bad-request"
  | "unauthorized"
  | "ticket-needed"
  | "denied"
  | "stale";

export class StoreError extends Error {
  override readonly name = "StoreError";
  readonly code: StoreErrorCode;

  constructor(code: StoreErrorCode, message: string) {
    super(message);
    this.code = code;
  }
}

export function restoring(): StoreError {
  return new StoreError("restoring", "A backup is being restored. If that was cut off, run the restore again.");
}
