import { getSystemErrorMap } from "node:util";

/** The command line is wrong. It ends the program with status 2, where any other error gives 1. */
export class UsageError extends Error {
  override readonly name = "UsageError";
}

/** The `code` of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): unknown {
  return error instanceof Error && "code" in error ? error.code : undefined;
}

/** What went wrong, in words. For a system error it leaves out the call and the path, which the caller says better. */
export function reasonOf(error: unknown): string {
  // A name with several addresses fails once for each, under an error that has no message of its own.
  if (error instanceof AggregateError && error.errors.length > 0) return reasonOf(error.errors[0]);
  if (!(error instanceof Error)) return String(error);
  const known = "errno" in error && typeof error.errno === "number" ? getSystemErrorMap().get(error.errno) : undefined;
  return known?.[1] ?? error.message;
}
