import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pid } from "node:process";
import { ReplicaError } from "../errors.js";
import { openLockFile } from "./file-lock.js";
import { codeOf, expectRoom } from "./files.js";
import { type Database, openDatabase } from "./lmdb-file.js";
import { findDamage } from "./lmdb-pages.js";

/**
 * Takes `directory` for one storage, and returns a function that gives it back. It takes two locks, and the system
 * frees both when the process dies. The one on the file `lock` holds whatever else the process does, but only against
 * the same runtime. LMDB's holds against every runtime and release, but ends if the process opens and closes its file.
 */
export async function lockDirectory(directory: string): Promise<() => Promise<void>> {
  const path = join(directory, "lock");
  const file = openLockFile(path);
  try {
    if (file && !file.tryLock()) throw inUse(directory, ownerIn(path));
    if (file) noteOwner(path);
    expectRoom(directory);
    const leave = await becomeOnlyReader(directory, file !== undefined);
    return () => leave().finally(() => file?.close());
  } catch (error) {
    file?.close();
    throw error;
  }
}

/**
 * LMDB holds a lock for each process that reads a database. So the owner keeps a read open on a database that is never
 * written, and whoever finds another reader there stands back.
 */
async function becomeOnlyReader(directory: string, hasFileLock: boolean): Promise<() => Promise<void>> {
  const path = join(directory, "owner.mdb");
  // It holds no data, and its readers are listed in another file, so a new one mends any damage. But threads share
  // LMDB's lock only while they have the same file, and without the file lock one of them may be the owner.
  if (existsSync(path) && (hasFileLock || findDamage(path) !== undefined)) removeUnlessOpen(path);
  const database = await openDatabase(path);
  let read: { done(): void } | undefined;
  const leave = async (): Promise<void> => {
    read?.done();
    await database.close();
  };

  try {
    // Joining would block for seconds, and then fail, beside a reader that has our id in another container.
    const [earlier] = readersOf(database);
    if (earlier !== undefined) throw inUse(directory, earlier);
    // Of two that start together, at least one sees the other now.
    read = database.useReadTransaction();
    const readers = readersOf(database);
    if (readers.length > 1) throw inUse(directory, readers.find((reader) => reader !== pid) ?? pid);
  } catch (error) {
    await leave();
    throw error;
  }
  return leave;
}

/** The id in the file serves only the error message, and Windows may refuse access to a locked file. */
function noteOwner(path: string): void {
  try {
    writeFileSync(path, `${pid}\n`);
  } catch {
    // Then the owner goes unnamed.
  }
}

function ownerIn(path: string): number {
  try {
    return Number(readFileSync(path, "latin1"));
  } catch {
    return 0;
  }
}

function removeUnlessOpen(path: string): void {
  try {
    rmSync(path, { force: true });
  } catch (error) {
    // Windows keeps a file that another process has open.
    if (!["EBUSY", "EPERM"].includes(codeOf(error))) throw error;
  }
}

function readersOf(database: Database): number[] {
  database.readerCheck();
  return [...database.readerList().matchAll(/^\s*(\d+) /gm)].map((match) => Number(match[1]));
}

function inUse(directory: string, owner: number): ReplicaError {
  const other = owner > 0 ? `process ${owner}` : "another process";
  const who = owner === pid ? "this process, or by one with the same id in another container" : other;
  return new ReplicaError("STORAGE_REFUSED", `The data directory ${directory} is in use by ${who}.`);
}
