import { realpathSync } from "node:fs";
import { join } from "node:path";
import { pid } from "node:process";
import { open } from "lmdb";
import { ReplicaError } from "../errors.js";

/** The directories that this process has locked. */
const locked = new Set<string>();

/**
 * Takes `directory` for this process, and returns a function that gives it back. Node has no file locks, but LMDB holds
 * one for each process that reads a database, and the system frees it when the process dies. So the owner keeps a read
 * open on a database that is never written, and whoever finds another reader there stands back.
 */
export async function lockDirectory(directory: string): Promise<() => Promise<void>> {
  const path = realpathSync(directory);
  if (locked.has(path)) throw inUse(directory, "this process");
  const database = open({ path: join(path, "owner.mdb"), noSubdir: true, overlappingSync: false });
  locked.add(path);
  let read: { done(): void } | undefined;
  const unlock = async (): Promise<void> => {
    read?.done();
    await database.close();
    locked.delete(path);
  };

  try {
    // Join first and look second, so that of two processes that start together at least one sees the other.
    read = database.useReadTransaction();
    database.readerCheck();
    const readers = [...database.readerList().matchAll(/^\s*(\d+) /gm)].map((match) => Number(match[1]));
    const other = readers.find((reader) => reader !== pid);
    if (other !== undefined) throw inUse(directory, `process ${other}`);
  } catch (error) {
    await unlock();
    throw error;
  }
  return unlock;
}

function inUse(directory: string, owner: string): ReplicaError {
  return new ReplicaError("STORAGE_REFUSED", `The data directory ${directory} is in use by ${owner}.`);
}
