export { codeOf, reasonOf } from "@nic/transport-ws/internal";

/** The command line is wrong. It ends the program with status 2, where any other error gives 1. */
export class UsageError extends Error {
  override readonly name = "UsageError";
}
