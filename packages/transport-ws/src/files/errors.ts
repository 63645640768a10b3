import { getSystemErrorMap, types } from "node:util";

/** Under Jest, the errors of Node itself are of another realm, and no instance of our `Error`. */
function isError(error: unknown): error is Error {
  return error instanceof Error || types.isNativeError(error);
}

/** The `code` of a system error, such as `ENOENT`. */
export function codeOf(error: unknown): unknown {
  return isError(error) && "code" in error ? error.code : undefined;
}

/** What went wrong, in words. For a system error it leaves out the call and the path, which the caller says better. */
export function reasonOf(error: unknown): string {
  if (!isError(error)) return String(error);
  // A name with several addresses fails once for each, under an error that has no message of its own.
  if (error.name === "AggregateError" && "errors" in error && Array.isArray(error.errors) && error.errors.length > 0) {
    return reasonOf(error.errors[0]);
  }
  const known = "errno" in error && typeof error.errno === "number" ? getSystemErrorMap().get(error.errno) : undefined;
  return known?.[1] ?? error.message;
}
