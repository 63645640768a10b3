/** Why a call failed. */
export type NicErrorCode =
  | "CLOSED"
  | "DECLINED"
  | "INVALID_CONFIG"
  | "INVALID_VALUE"
  | "NOT_READY"
  | "OVERLOADED"
  | "TOO_LARGE"
  | "UNDECIDED";

/** The error that nic throws and rejects with. Branch on `code`; the message says what to do. */
export class NicError extends Error {
  override readonly name = "NicError";
  readonly code: NicErrorCode;

  constructor(code: NicErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}
