import { readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import type { Storage } from "@nic/replica";
import { openLmdbStorage } from "@nic/replica/lmdb";
import { codeOf, reasonOf } from "../api/errors.js";
import { replaceFile } from "../config/new-files.js";

/**
 * The version of all that a data directory holds: its files, the log's records and the store's. Each earlier one is a
 * subset. The number is raised on opening, since an earlier release would apply what is added by other rules.
 */
const FORMAT = 2;

/** Whose directory it is to be. */
export interface Owner {
  /** Whether the member has no others to fetch its data from. */
  readonly alone?: boolean;
  /** Called under the directory's lock, before its format is raised. It throws to refuse the directory. */
  readonly claim: (storage: Storage) => void;
}

/** Opens a member's data directory, which is made if need be. One of a newer format is refused, and left untouched. */
export async function openDataDirectory(path: string, { alone, claim }: Owner): Promise<Storage> {
  const file = join(path, "format");
  const found = await readFile(file, "utf8").catch((error: unknown) => {
    if (codeOf(error) === "ENOENT") return undefined;
    throw unusable(path, error);
  });
  if (found !== undefined) checkFormat(found, path, file);
  let storage: Storage | undefined;
  try {
    if (found !== undefined) await expectData(path);
    storage = await openLmdbStorage(path);
    claim(storage);
    // Whole or not at all, since an empty file would look like damage after a power cut.
    if (Number(found) !== FORMAT) replaceFile({ path: file, text: `${FORMAT}\n`, mode: 0o600 });
    return storage;
  } catch (error) {
    await storage?.close();
    throw new Error(withAdvice(error as Error, alone), { cause: error });
  }
}

function checkFormat(found: string, path: string, file: string): void {
  if (!/^\s*\d{1,9}\s*$/.test(found)) throw new Error(`The file ${file} should hold a version number, and does not.`);
  if (Number(found) >= 1 && Number(found) <= FORMAT) return;
  const advice = `This release reads formats up to ${FORMAT}. Run the release that wrote it, or a later one.`;
  throw new Error(`The data directory ${path} has format ${Number(found)}. ${advice}`);
}

/** The message of a replica's error, and if that is about its disk, what to do. */
export function withAdvice(error: Error, alone = false): string {
  const message = error.message.replace(/\.?$/, ".");
  // When a write fits only in part, LMDB calls that an input/output error.
  if (/no space|too large|quota|input\/output/i.test(message)) {
    return `${message} Make room on its disk, or if it has room check the disk, and start it again.`;
  }
  if (/too many open files/i.test(message)) return `${message} Raise the limit on open files, and start it again.`;
  if (/damaged|MDB_(CORRUPTED|INVALID|PAGE_NOTFOUND)/.test(message)) {
    if (alone) return `${message} No other member has this data, so put back a copy of the directory.`;
    return `${message} Move the directory aside and start again: the replica then fetches everything from the others.`;
  }
  return message;
}

/** The file `format` is written after the data file, so it shows that there was one, whatever else is gone. */
async function expectData(path: string): Promise<void> {
  const found = await stat(join(path, "data.mdb")).catch((error: unknown) => {
    if (codeOf(error) !== "ENOENT") throw unusable(path, error);
  });
  if (found && found.size > 0) return;
  throw new Error(
    `The data directory ${path} has been used, but data.mdb is damaged: it is ${found ? "empty" : "missing"}.`,
  );
}

let isLmdbMuted = false;

/**
 * lmdb prints the stack of a failed commit before it rejects with the same error, which we report in one line. This
 * replaces `console.error`, so it is for a process that is all ours.
 */
export function muteLmdb(): void {
  if (isLmdbMuted) return;
  isLmdbMuted = true;
  const print = console.error;
  console.error = (...args: unknown[]) => {
    const [first] = args;
    const isLmdbs = typeof codeOf(first) === "number" && /[\\/]lmdb[\\/]/.test(String((first as Error).stack));
    if (!isLmdbs) print(...args);
  };
}

function unusable(path: string, cause: unknown): Error {
  const problem = codeOf(cause) === "ENOTDIR" ? "is not a directory" : `cannot be used: ${reasonOf(cause)}`;
  return new Error(`The data directory ${path} ${problem}.`, { cause });
}
