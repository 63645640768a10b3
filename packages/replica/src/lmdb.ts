import { Buffer } from "node:buffer";
import { existsSync, mkdirSync, rmSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { arch, platform } from "node:process";
import type { Storage } from "./api.js";
import { causedBy, ReplicaError } from "./errors.js";
import { withDirectReads } from "./storage/direct-reads.js";
import { lockDirectory } from "./storage/directory-lock.js";
import { makePrivate, syncDirectory } from "./storage/files.js";
import { type Database, openDatabase, syncDatabase } from "./storage/lmdb-file.js";
import { findDamage, isUnwritten } from "./storage/lmdb-pages.js";
import { LmdbWriter } from "./storage/lmdb-writer.js";
import { openPlace, type Place, wasUsed } from "./storage/place.js";

/**
 * The address space that the file is mapped into, which costs no memory. LMDB maps a file that outgrows it anew and
 * keeps the old map, so that pages are resident more than once. Windows would make the file itself this long.
 */
const MAP_OPTIONS = platform !== "win32" && arch.endsWith("64") ? { mapSize: 2 ** 30 } : {};

const NO_VALUE = new Uint8Array();

/**
 * Opens the storage in `directory`, which is made if need be. Rejects with `STORAGE_REFUSED` while another storage has
 * it open, in this process or any other, and with `STORAGE_FAILED` if it cannot be opened.
 */
export async function openLmdbStorage(directory: string): Promise<Storage> {
  let unlock: (() => Promise<void>) | undefined;
  let database: Database | undefined;
  let place: Place | undefined;
  try {
    const path = resolve(directory);
    makeDirectory(path);
    unlock = await lockDirectory(path);
    const file = join(path, "data.mdb");
    checkDataFile(file, wasUsed(path));
    database = await openDatabase(file, {
      ...MAP_OPTIONS,
      keyEncoding: "binary",
      encoding: "binary",
      // Each write is one explicit batch. The implicit one has a promise that nobody could catch if the commit failed.
      eventTurnBatching: false,
    });
    // The place vouches for this file, so that must be on disk first, with whatever a killed process left in the cache.
    await syncDatabase(database);
    syncDirectory(path);
    place = await openPlace(path, file, database.env.info().lastTxnId);
    for (const each of [file, `${file}-lock`, join(path, "owner.mdb-lock")]) makePrivate(each);
    return storageOn(database, new LmdbWriter(database, file, place), place, unlock);
  } catch (cause) {
    await place?.close();
    await database?.close();
    await unlock?.();
    if (cause instanceof ReplicaError) throw cause;
    throw causedBy("STORAGE_FAILED", `The data directory ${directory} could not be opened`, cause);
  }
}

function makeDirectory(path: string): void {
  const firstMade = mkdirSync(path, { recursive: true, mode: 0o700 });
  if (firstMade === undefined) return;
  for (let made = path; made.length >= firstMade.length && made !== dirname(made); made = dirname(made)) {
    syncDirectory(dirname(made));
  }
}

/** Throws unless LMDB can be given `file`. It would take a missing or empty one for a new database. */
function checkDataFile(file: string, used: boolean): void {
  // What a first start left when it was cut off.
  if (!used && existsSync(file) && isUnwritten(file)) rmSync(file);
  const damage = existsSync(file) ? findDamage(file) : used ? "it is missing from a directory that had it" : undefined;
  if (damage !== undefined) throw new Error(`data.mdb is damaged: ${damage}.`);
}

function storageOn(database: Database, writer: LmdbWriter, place: Place, unlock: () => Promise<void>): Storage {
  let closed: Promise<void> | undefined;

  function lend(key: Uint8Array): Uint8Array | undefined {
    // This may be a longer array, with only its `length` changed.
    const lent = database.getBinaryFast(key);
    return lent?.subarray(0, lent.length);
  }

  function* keys(start: Uint8Array, end: Uint8Array): ReturnType<Storage["range"]> {
    for (const key of database.getKeys({ start, end })) yield [key, NO_VALUE];
  }

  const storage: Storage = {
    place: place.name,
    get(key) {
      // `getBinary` would copy it too, but not into a pool.
      const lent = lend(key);
      return lent && Buffer.from(lent);
    },
    *range(start, end) {
      for (const { key, value } of database.getRange({ start, end })) yield [key, value];
    },
    write: (changes) => (closed ? Promise.reject(new Error("The storage is closed.")) : writer.write(changes)),
    close() {
      closed ??= writer
        .close()
        .then(() => place.close())
        .then(() => database.close())
        .finally(unlock);
      return closed;
    },
  };
  return withDirectReads(storage, { lend, keys });
}
