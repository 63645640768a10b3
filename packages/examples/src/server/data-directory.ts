import { open, readFile, rename } from "node:fs/promises";
import { join } from "node:path";
import type { Storage } from "@nic/replica";
import { openLmdbStorage } from "@nic/replica/lmdb";
import { codeOf, reasonOf } from "../failure.js";

/** The version of all that a data directory holds: its files, the log's records and the store's. */
const FORMAT = 1;

/** Opens a member's data directory, which is made if need be. One of a newer format is refused, and left untouched. */
export async function openDataDirectory(path: string): Promise<Storage> {
  const file = join(path, "format");
  const found = await readFile(file, "utf8").catch((error: unknown) => {
    if (codeOf(error) === "ENOENT") return undefined;
    throw unusable(path, error);
  });
  if (found !== undefined) checkFormat(found, path, file);
  let storage: Storage | undefined;
  try {
    storage = await openLmdbStorage(path);
    if (found === undefined) await writeFormat(file).catch((error: unknown) => Promise.reject(unusable(path, error)));
    return storage;
  } catch (error) {
    await storage?.close();
    throw new Error(withAdvice(error as Error), { cause: error });
  }
}

function checkFormat(found: string, path: string, file: string): void {
  if (!/^\s*\d{1,9}\s*$/.test(found)) throw new Error(`The file ${file} should hold a version number, and does not.`);
  if (Number(found) === FORMAT) return;
  const advice = `This release reads format ${FORMAT}. Run the release that wrote it, or a later one.`;
  throw new Error(`The data directory ${path} has format ${Number(found)}. ${advice}`);
}

/** The message of a replica's error, and if that is about its disk, what to do. */
export function withAdvice(error: Error): string {
  const message = error.message.replace(/\.?$/, ".");
  // When a write fits only in part, LMDB calls that an input/output error.
  if (/no space|too large|quota|input\/output/i.test(message)) {
    return `${message} Make room on its disk, or if it has room check the disk, and start it again.`;
  }
  if (/damaged|MDB_(CORRUPTED|INVALID|PAGE_NOTFOUND)/.test(message)) {
    return `${message} Move the directory aside and start again: the replica then fetches everything from the others.`;
  }
  return message;
}

/** Whole or not at all, since an empty file would look like damage after a power cut. */
async function writeFormat(file: string): Promise<void> {
  const handle = await open(`${file}.new`, "w");
  try {
    await handle.writeFile(`${FORMAT}\n`);
    await handle.sync();
  } finally {
    await handle.close();
  }
  await rename(`${file}.new`, file);
}

function unusable(path: string, cause: unknown): Error {
  const problem = codeOf(cause) === "ENOTDIR" ? "is not a directory" : `cannot be used: ${reasonOf(cause)}`;
  return new Error(`The data directory ${path} ${problem}.`, { cause });
}
