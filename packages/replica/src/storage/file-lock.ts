import { closeSync, openSync } from "node:fs";
import { createRequire } from "node:module";
import { platform } from "node:process";
import { codeOf, PRIVATE } from "./files.js";

/** An open file that can be locked. The lock belongs to it and not to the process, and ends when it is closed. */
export interface LockFile {
  tryLock(): boolean;
  close(): void;
}

interface DenoFiles {
  openSync(
    path: string,
    options: { write: true; create: true; mode: number },
  ): { tryLockSync?(exclusive: boolean): boolean; close(): void };
}

/** Opens or makes `path`. Returns nothing where the runtime has no such lock. */
export function openLockFile(path: string): LockFile | undefined {
  // Deno cannot load the addon.
  const { Deno } = globalThis as { Deno?: DenoFiles };
  if (Deno) {
    const file = Deno.openSync(path, { write: true, create: true, mode: PRIVATE });
    const tryLock = file.tryLockSync?.bind(file, true);
    if (tryLock) return { tryLock, close: () => file.close() };
    file.close();
    return undefined;
  }
  const addon = loadAddon();
  if (!addon) return undefined;
  const descriptor = openSync(path, "a+", PRIVATE);
  return {
    tryLock() {
      try {
        // Windows lets nobody read what is locked, so there it is a byte past the end. macOS locks only whole files.
        return platform === "win32" ? addon.tryLock(descriptor, 2 ** 20, 1) : addon.tryLock(descriptor);
      } catch (error) {
        // How Windows says that it is taken.
        if (codeOf(error) === "EBUSY") return false;
        throw new Error(`its file system gives no locks (${codeOf(error)}). Use a local disk.`, { cause: error });
      }
    },
    close: () => closeSync(descriptor),
  };
}

/** Its version is pinned, because 1.6.0 needs Node-API 10 and crashes Node 20 as it loads. */
function loadAddon(): { tryLock(descriptor: number, offset?: number, length?: number): boolean } | undefined {
  try {
    return createRequire(import.meta.url)("fs-native-extensions");
  } catch (error) {
    // It has no binary for some systems that LMDB runs on, such as Alpine. A lack of descriptors is not that.
    const { message, cause } = error as Error;
    if (/too many open files/i.test(`${message} ${cause}`)) throw cause ?? error;
    return undefined;
  }
}
