/** Why a call failed. Of these, only after `outcome-unknown` may a write have been applied. */
export type ClientErrorCode =
  /** An option or an argument is wrong, or a stored value is not in the format asked for. Nothing was written. */
  | "invalid"
  | "condition-failed"
  /** A write would have read, deleted or attached to a lease more than the limit. */
  | "too-large"
  /** The lease has ended, or never existed. */
  | "no-lease"
  /** The history no longer has the revision that a watch needs. */
  | "compacted"
  /** A lock or an election is another caller's, and the call was not to wait. */
  | "held"
  /** Only as the reason of a holder's signal: its lease or its key is gone, or may be soon. */
  | "lost"
  /** The replicas turned down the token or the key. */
  | "refused"
  /** A change of the members or the settings cannot be made, or will not take effect. The message says why. */
  | "change-refused"
  /** Too many calls wait. */
  | "overloaded"
  | "unavailable"
  | "outcome-unknown"
  | "closed";

/** What the client throws and rejects with. Branch on `code`. */
export class ClientError extends Error {
  override readonly name = "ClientError";
  readonly code: ClientErrorCode;

  constructor(code: ClientErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}
