import { open, type RootDatabase, type RootDatabaseOptions } from "#lmdb";
import { growTo, PRIVATE } from "./files.js";

/** An LMDB database, with the parts that its package's types leave out. */
export type Database = RootDatabase<Uint8Array, Uint8Array> & {
  sync(done: (error?: Error) => void): void;
  readonly env: { info(): { lastTxnId: number; lastPageNumber: number } };
};

/** Holds the table of readers, of which LMDB uses the start. */
const LOCK_FILE_BYTES = 8192;

/** Opens or makes the database in `path`, for its owner alone. */
export async function openDatabase(path: string, options: RootDatabaseOptions = {}): Promise<Database> {
  // LMDB would leave a hole and write to it through a map, which on a full disk kills the process.
  growTo(`${path}-lock`, LOCK_FILE_BYTES);
  // By default a write resolves when it is visible, and is synced later. This way the commit includes the sync.
  const fixed = { path, noSubdir: true, overlappingSync: false, permissionsMode: PRIVATE };
  // In a bundle, this is the `open` of lmdb-in-bundle.ts, which returns a promise.
  return (await open({ ...options, ...fixed })) as Database;
}

export function syncDatabase(database: Database): Promise<void> {
  return new Promise((resolve, reject) => database.sync((error) => (error ? reject(error) : resolve())));
}
