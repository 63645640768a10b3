import { closeSync, fsyncSync, linkSync, mkdirSync, openSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { codeOf, reasonOf } from "../api/errors.js";

/** How a system says that a file system lacks a feature, or that we may not use it here. */
const UNSUPPORTED = new Set<unknown>([
  "EINVAL",
  "ENOTSUP",
  "EOPNOTSUPP",
  "ENOSYS",
  "EBADF",
  "EISDIR",
  "EPERM",
  "EACCES",
]);

/** A file to create. */
export interface NewFile {
  readonly path: string;
  readonly text: string;
  readonly mode: number;
}

/** Creates all the files or none of them, and never touches one that exists. */
export function createFiles(files: readonly NewFile[]): void {
  const created: string[] = [];
  for (const { path, text, mode } of files) {
    try {
      makeDirectory(dirname(path));
      // The mode is set as the file is made, so there is no moment at which others could open a key.
      const descriptor = openSync(path, "wx", mode);
      created.push(path);
      try {
        writeFileSync(descriptor, text);
        fsyncSync(descriptor);
      } finally {
        closeSync(descriptor);
      }
      syncDirectory(dirname(path));
    } catch (error) {
      for (const made of created) rmSync(made, { force: true });
      throw cannotCreate(path, error);
    }
  }
}

/** Gives the finished and synced `draft` the name `path`, durably, unless that exists. The caller removes the draft. */
export function publishFile(draft: string, path: string): void {
  try {
    linkSync(draft, path);
  } catch (error) {
    if (codeOf(error) === "EEXIST") throw error;
    // Some file systems have no hard links. A rename would replace a file, so an empty one takes the name first.
    closeSync(openSync(path, "wx", 0o600));
    try {
      renameSync(draft, path);
    } catch (cause) {
      rmSync(path, { force: true });
      throw cause;
    }
  }
  syncDirectory(dirname(path));
}

/** Puts a new file in the place of any that has its path: wholly, or not at all. */
export function replaceFile(file: NewFile): void {
  const draft = `${file.path}.new`;
  rmSync(draft, { force: true });
  createFiles([{ ...file, path: draft }]);
  try {
    renameSync(draft, file.path);
    syncDirectory(dirname(file.path));
  } catch (error) {
    rmSync(draft, { force: true });
    throw cannotCreate(file.path, error);
  }
}

/** The error for a new file that could not be made. */
export function cannotCreate(path: string, cause: unknown): Error {
  const reason = codeOf(cause) === "EEXIST" ? "it exists already, and is never overwritten" : reasonOf(cause);
  return new Error(`Cannot create ${path}: ${reason}.`, { cause });
}

function makeDirectory(path: string): void {
  let firstMade: string | undefined;
  try {
    firstMade = mkdirSync(resolve(path), { recursive: true });
  } catch (error) {
    throw codeOf(error) === "EEXIST" ? new Error(`${path} is not a directory`) : error;
  }
  if (firstMade === undefined) return;
  for (let made = resolve(path); made.length >= firstMade.length && made !== dirname(made); made = dirname(made)) {
    syncDirectory(dirname(made));
  }
}

/** A new file survives a power cut only once its name does. Windows and some file systems cannot be asked for that. */
function syncDirectory(path: string): void {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, "r");
    fsyncSync(descriptor);
  } catch (error) {
    if (!UNSUPPORTED.has(codeOf(error))) throw error;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
