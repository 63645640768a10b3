import { Buffer } from "node:buffer";
import { randomBytes } from "node:crypto";
import {
  appendFileSync,
  chmodSync,
  closeSync,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  openSync,
  rmSync,
  statfsSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";

/** The mode of every file in a data directory. */
export const PRIVATE = 0o600;

/** More than a first start writes. */
const START_BYTES = 64 * 1024;

/** How a system says that it does not sync directories, or not this one. */
const CANNOT_SYNC = new Set(["EINVAL", "ENOTSUP", "EOPNOTSUPP", "ENOSYS", "EBADF", "EISDIR", "EPERM", "EACCES"]);

export function codeOf(error: unknown): string {
  return String((error as { code?: unknown } | undefined)?.code);
}

export function withFile<T>(path: string, flags: string, use: (descriptor: number) => T): T {
  const descriptor = openSync(path, flags, PRIVATE);
  try {
    return use(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** A new file survives a power cut only once its name does. */
export function syncDirectory(path: string): void {
  try {
    withFile(path, "r", fsyncSync);
  } catch (error) {
    if (!CANNOT_SYNC.has(codeOf(error))) throw error;
  }
}

/** A file that does not exist has 0 bytes. */
export function sizeOf(file: string): number {
  return statSync(file, { throwIfNoEntry: false })?.size ?? 0;
}

/** Appends zeros, which unlike a hole take their space on the disk now. A descriptor must be open for appending. */
export function growTo(file: string | number, bytes: number): void {
  const missing = bytes - (typeof file === "number" ? fstatSync(file).size : sizeOf(file));
  if (missing > 0) appendFileSync(file, Buffer.alloc(missing), { mode: PRIVATE });
}

/** Makes the file longer without taking space. It still fails at a limit on the size of files. */
export function growWithHole(descriptor: number, bytes: number): void {
  if (bytes > fstatSync(descriptor).size) ftruncateSync(descriptor, bytes);
}

/** The free space on the disk of `path`, or 0 if that is not known. Deno would prompt for a permission. */
export function freeBytesAt(path: string): number {
  if ("Deno" in globalThis) return 0;
  try {
    const { bavail, bsize } = statfsSync(path);
    return bavail * bsize;
  } catch {
    return 0;
  }
}

/** Throws unless the disk has room for a start. LMDB dies of SIGBUS if it finds none for its table of readers. */
export function expectRoom(directory: string): void {
  const file = join(directory, "room.tmp");
  try {
    writeFileSync(file, randomBytes(START_BYTES), { mode: PRIVATE });
  } finally {
    rmSync(file, { force: true });
  }
}

/** Closes a file that any user can read. Access that was given to its group alone was given on purpose. */
export function makePrivate(file: string): void {
  try {
    if (statSync(file).mode & 0o007) chmodSync(file, PRIVATE);
  } catch {
    // It is another user's, or the file system has no modes.
  }
}
