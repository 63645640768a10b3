import { type BackupRecord, weightOfItem } from "../api/commands.js";
import { MAX_LOAD_RECORDS, MAX_WRITE_BYTES } from "../api/limits.js";
import { ClientError } from "../client/errors.js";
import type { Session } from "../client/session.js";
import { type Backup, readBackup, verifyBackup } from "./file.js";

/** Loads a backup into a cluster that has never been written. It goes on from wherever an earlier run stopped. */
export async function restoreBackup(
  session: Session,
  path: string,
  onProgress: (loaded: number, total: number) => void = () => {},
): Promise<Backup> {
  const backup = await verifyBackup(path);
  const { id, revision, stateHash, records: total, clusterId } = backup;
  if (session.trust.self && session.trust.cluster?.signatures.clusterId === clusterId) {
    const risk = "so a faulty replica could replay writes that were signed for the old one";
    throw new Error(`This cluster has the name and keys of the one that was backed up, ${risk}. Give it a new name.`);
  }

  /** Resolves with how many records are in, or `undefined` once the restore is done. */
  async function load(offset: number, records: BackupRecord[]): Promise<number | undefined> {
    for (;;) {
      const step = { op: "restore", backup: { id, revision, stateHash, records: total }, offset, records } as const;
      const outcome = await session.write(step).catch(explain);
      if (outcome.kind !== "restore") throw new Error("The cluster's answer does not fit the restore.");
      if (outcome.phase === "done") return undefined;
      if (outcome.phase === "loading") return outcome.loaded;
      if (outcome.phase === "not-empty") {
        throw new Error("The cluster has been written to. A backup can only be restored into a new one.");
      }
      if (outcome.phase === "mismatch") {
        throw new Error(`The keys in ${path} do not add up to its state hash. The cluster waits for a good backup.`);
      }
    }
  }

  let loaded = await load(0, []);
  if (loaded === undefined) return backup;
  for await (const records of chunksOf(path, loaded)) {
    const expected: number = loaded + records.length;
    loaded = await load(loaded, records);
    if (loaded === undefined) return backup;
    if (loaded !== expected) break;
    onProgress(loaded, total);
  }
  throw new Error("Another restore is running, or the file has changed. Run this one again.");
}

/** The records after the first `skip`, as many at a time as a command holds. */
async function* chunksOf(path: string, skip: number): AsyncGenerator<BackupRecord[]> {
  let chunk: BackupRecord[] = [];
  let [seen, bytes] = [0, 0];
  for await (const record of readBackup(path)) {
    if (seen++ < skip) continue;
    if (chunk.length === MAX_LOAD_RECORDS || bytes + weightOfItem(record) > MAX_WRITE_BYTES) {
      yield chunk;
      [chunk, bytes] = [[], 0];
    }
    chunk.push(record);
    bytes += weightOfItem(record);
  }
  yield chunk;
}

function explain(error: unknown): never {
  if (!(error instanceof ClientError) || error.code === "refused") throw error;
  throw new Error(`The restore was cut off, and goes on if it is run again. ${error.message}`, { cause: error });
}
