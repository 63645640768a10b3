import { randomBytes } from "node:crypto";
import {
  type BigIntStats,
  existsSync,
  fsyncSync,
  readdirSync,
  readFileSync,
  statSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { type FileHandle, open, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { PRIVATE, sizeOf, syncDirectory, withFile } from "./files.js";

// The file `place` tells a copy in another directory, by its number and time of birth. A copy that is put back over
// the original can keep both. That shows in the marker: a file that gets a new name at each opening and each closing,
// and holds its own identity and the number of LMDB's latest transaction. A marker that is put back is either a new
// file or an overwritten one, and one that stays is ahead of the data. Then `place` gets new content.

const MARKER_NAME = /^marker-[0-9a-f]{16}$/;
const MARKER_TEXT = /^(\d{16}) (open|closed) (.*)\n$/;
const TOKEN_BYTES = 16;
/** Enough to outlast one tick of the clock that stamps files. */
const BIRTH_TRIES = 12;
const [MILLISECOND, SECOND] = [10n ** 6n, 10n ** 9n];

/** Where a directory is, and the record that will show whether an older copy has replaced it. */
export interface Place {
  /** For `Storage.place`. */
  readonly name: string;
  /** Notes that `transaction` is on disk. The note itself is not synced, so it may lag but is never ahead. */
  advance(transaction: number): Promise<void>;
  /** Call it after the last write. It never rejects. */
  close(): Promise<void>;
}

/** Whether the directory once had a whole data file. */
export function wasUsed(directory: string): boolean {
  return existsSync(join(directory, "place")) || markersIn(directory).length > 0;
}

/** Finds the place of `directory`, whose `dataFile` is on disk up to `transaction`. */
export async function openPlace(directory: string, dataFile: string, transaction: number): Promise<Place> {
  const file = join(directory, "place");
  const earlier = markersIn(directory);
  if (!existsSync(file)) writeSynced(file, transaction > 0 ? newToken() : "");
  else if (wasPutBack(earlier, file, dataFile, transaction)) writeSynced(file, newToken());

  const marker = await createMarker(directory, file, "open", transaction);
  try {
    for (const path of earlier) await removeMarker(path);
    const name = nameOf(file);
    let latest = transaction;
    return {
      name,
      async advance(next) {
        latest = Math.max(latest, next);
        // This changes a cached page, just after the disk has answered. To hand it to a thread takes far longer.
        writeSync(marker.handle.fd, digitsOf(latest), 0);
      },
      async close() {
        try {
          await marker.handle.close();
          await (await createMarker(directory, file, "closed", latest)).handle.close();
          await removeMarker(marker.path);
        } catch {
          // As on a full disk. The next start finds what a crash would have left.
        }
      },
    };
  } catch (error) {
    await marker.handle.close();
    throw error;
  }
}

function wasPutBack(markers: readonly string[], placeFile: string, dataFile: string, transaction: number): boolean {
  // One without text was being made when the process or the power went.
  const written = markers
    .map((path) => ({ path, text: readFileSync(path, "latin1") }))
    .filter(({ text }) => /[^\0]/.test(text));
  // Version 0.1.0 keeps no marker.
  if (written.length === 0) return transaction > 0 && changedAfterWrite(statOf(dataFile));

  return written.some(({ path, text }) => {
    const [, reached, state, identity] = MARKER_TEXT.exec(text) ?? [];
    const withBirth = !identity?.endsWith(" 0");
    if (identity !== identityOf(path, placeFile, withBirth) || Number(reached) > transaction) return true;
    // A copy taken during a run that then crashed has a marker of the same name. And without a time of birth, a new
    // file with a reused number looks like the old one. In these two cases chown cannot be told from cp.
    return (state === "open" || !withBirth) && changedAfterWrite(statOf(path));
  });
}

async function createMarker(
  directory: string,
  placeFile: string,
  state: "open" | "closed",
  transaction: number,
): Promise<{ path: string; handle: FileHandle }> {
  const path = join(directory, `marker-${randomBytes(8).toString("hex")}`);
  const handle = await open(path, "wx", PRIVATE);
  try {
    const identity = identityOf(path, placeFile, await hasBirth(handle, path));
    await handle.write(`${digitsOf(transaction)} ${state} ${identity}\n`, 0);
    await handle.sync();
    syncDirectory(directory);
    return { path, handle };
  } catch (error) {
    await handle.close();
    await rm(path, { force: true });
    throw error;
  }
}

/** A backup made of hard links has the very same file, so that is made invalid, once it is gone from here for good. */
async function removeMarker(path: string): Promise<void> {
  const shared = statSync(path).nlink > 1 ? await open(path, "r+") : undefined;
  try {
    await rm(path);
    syncDirectory(dirname(path));
    await shared?.writeFile("replaced\n");
  } finally {
    await shared?.close();
  }
}

function markersIn(directory: string): string[] {
  return readdirSync(directory).flatMap((name) => (MARKER_NAME.test(name) ? [join(directory, name)] : []));
}

/** While the file is empty, this is the name that version 0.1.0 gives the place. */
function nameOf(file: string): string {
  const { ino, birthtimeMs } = statSync(file);
  const token = sizeOf(file) > 0 ? ` ${readFileSync(file, "latin1").slice(0, 2 * TOKEN_BYTES)}` : "";
  // Runtimes differ in what they keep of the milliseconds.
  return `${ino} ${Math.floor(birthtimeMs / 1000)}${token}`;
}

/** It includes when `place` was written, which shows a copy that was put back without its times. */
function identityOf(marker: string, placeFile: string, withBirth: boolean): string {
  const { ino, birthtimeNs } = statOf(marker);
  return `${ino} ${statOf(placeFile).mtimeNs / MILLISECOND} ${withBirth ? birthtimeNs / MILLISECOND : 0}`;
}

/** Where there is no time of birth, a runtime gives 0 or `ctime`. So this changes the new `file`'s times, and looks. */
async function hasBirth(file: FileHandle, path: string): Promise<boolean> {
  for (let tries = 0; tries < BIRTH_TRIES; tries++) {
    const { birthtimeNs, mtimeNs } = statOf(path);
    if (birthtimeNs === 0n) return false;
    if (mtimeNs - birthtimeNs >= MILLISECOND) return true;
    await delay(2);
    await file.write("\0", 0);
  }
  return false;
}

/** A write sets both times. Whatever puts an old time of writing back, or changes owner or mode, moves `ctime` on. */
function changedAfterWrite({ ctimeNs, mtimeNs }: BigIntStats): boolean {
  // Deno gives `ctime` in whole seconds.
  return ctimeNs !== mtimeNs && ctimeNs !== mtimeNs - (mtimeNs % SECOND);
}

function statOf(path: string): BigIntStats {
  return statSync(path, { bigint: true });
}

function digitsOf(transaction: number): string {
  return String(transaction).padStart(16, "0");
}

function newToken(): string {
  return randomBytes(TOKEN_BYTES).toString("hex");
}

function writeSynced(file: string, text: string): void {
  withFile(file, "w", (descriptor) => {
    writeFileSync(descriptor, text);
    fsyncSync(descriptor);
  });
}
