import { reasonOf, UsageError } from "../api/errors.js";
import { ClientError, type ClientErrorCode } from "../client/errors.js";
import { printable, printNotice } from "../output/terminal.js";

/** A message may quote an argument, and a secret key is easily given in place of its file or its public key. */
const SECRET_KEY = /nic_secret_[\da-f]{8}\w*/gi;

/** Why a command failed. Scripts branch on it, so a code keeps its meaning. */
export type FailureCode =
  | ClientErrorCode
  | "no-such-key"
  | "no-leader"
  | "cannot-run"
  | "interrupted"
  | "problems-found"
  | "failed";

/** A failure that the command line finds itself, and that a script may want to tell from others. */
export class Failure extends Error {
  override readonly name = "Failure";
  readonly code: FailureCode;
  /** The exit status, if it is not 1. */
  readonly status: number | undefined;

  constructor(code: FailureCode, message: string, options?: ErrorOptions & { readonly status?: number }) {
    super(message, options);
    this.code = code;
    this.status = options?.status;
  }
}

export function noSuchKey(key: string): never {
  throw new Failure("no-such-key", `There is no key "${key}".`);
}

/** Writes the one line of a command that fails. It goes to standard error, so that it is never taken for a result. */
export function printFailure(error: unknown, asJson: boolean): void {
  const message = reasonOf(error).replace(SECRET_KEY, "(a secret key)");
  if (asJson) process.stderr.write(`${printable(JSON.stringify({ code: failureCodeOf(error), message }))}\n`);
  else printNotice(message);
}

function failureCodeOf(error: unknown): FailureCode {
  if (error instanceof Failure || error instanceof ClientError) return error.code;
  if (error instanceof UsageError) return "invalid";
  return error instanceof Error && error.cause !== undefined ? failureCodeOf(error.cause) : "failed";
}
