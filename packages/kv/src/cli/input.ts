import { createReadStream } from "node:fs";
import { isatty } from "node:tty";
import { reasonOf, UsageError } from "../api/errors.js";
import { MAX_VALUE_BYTES } from "../api/limits.js";
import { readUpTo } from "../config/text-file.js";

/** In place of a path or a value, this means standard input. */
export const STANDARD_INPUT = "-";

/** The exact bytes of a file or of standard input. Its errors read on from the name of what was to be read. */
export async function readBytes(path: string, maxBytes: number): Promise<Uint8Array> {
  return readUpTo(path === STANDARD_INPUT ? process.stdin : createReadStream(path), maxBytes);
}

/** The value for `put`: its argument, or else the file, or else what is piped in. */
export async function readValue(argument: string | undefined, file: string | undefined): Promise<string | Uint8Array> {
  if (argument !== undefined && file !== undefined) throw new UsageError("Give VALUE or --file, and not both.");
  if (argument !== undefined && argument !== STANDARD_INPUT) return argument;
  if ((argument ?? file) === undefined && isatty(0)) throw new UsageError("Give VALUE or --file, or pipe a value in.");
  const path = file ?? STANDARD_INPUT;
  const bytes = await readBytes(path, MAX_VALUE_BYTES).catch((cause: unknown) => {
    throw new Error(`The value ${path === STANDARD_INPUT ? "" : `in ${path} `}${reasonOf(cause)}`, { cause });
  });
  // An unset shell variable, or a failed command before the pipe, would otherwise blank the key.
  if (bytes.length > 0 || file !== undefined) return bytes;
  throw new UsageError('There is no VALUE, and standard input is empty. To store nothing, give "" or --file -.');
}
