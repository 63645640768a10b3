import { open, rename } from "node:fs/promises";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { Replica } from "@nic/replica";
import { reasonOf } from "../api/errors.js";
import { settingsOf } from "../api/members.js";
import { Signatures } from "../api/signatures.js";
import type { Cluster } from "../config/cluster.js";
import { readClusterFile } from "../config/cluster-file.js";
import { chainIn, clusterFileOf } from "../config/epochs.js";

// From epoch 1 on a member keeps the current cluster file in its data directory. It needs its address and the client keys
// before its replica runs. The replica's storage has the chain too, so a member that has lost this file writes it again.

export const LATEST_CLUSTER_FILE = "latest-cluster.json";

/** What a member runs on. */
export interface KnownCluster {
  readonly cluster: Cluster;
  /** Whether the data directory has been in a later epoch than 0. */
  readonly wasKept: boolean;
  /** The fields of the given file that have been edited since epoch 0 ended, to no effect. */
  readonly edited: readonly string[];
}

/** `given`, with what the data directory knows better. The settings that no epoch changes stay those of `given`. */
export async function withLatestCluster(given: Cluster, dataPath: string): Promise<KnownCluster> {
  const kept = await readClusterFile(join(dataPath, LATEST_CLUSTER_FILE)).catch(() => undefined);
  // The replica refuses another cluster's storage, and says so.
  if (!kept || new Signatures(kept).clusterId !== new Signatures(given).clusterId) {
    return { cluster: given, wasKept: false, edited: [] };
  }
  const { members, clients, fastPath } = kept;
  const later = chainIn(given).length > chainIn(kept).length ? given.later : kept.later;
  const [before, now] = [changeableIn(kept), changeableIn(given)];
  const edited = Object.keys(now).filter((field) => !isDeepStrictEqual(before[field], now[field]));
  return { cluster: { ...given, members, clients, fastPath, later }, wasKept: true, edited };
}

function changeableIn({ members, clients, fastPath = false }: Cluster): Record<string, unknown> {
  return { members: new Map(members.map(({ name, address }) => [name, address])), ...settingsOf(clients), fastPath };
}

/**
 * Writes the file whenever the replica enters an epoch. `report` hears of a failure, once for each epoch. The function
 * that it returns resolves when the writes so far have ended.
 */
export function keepLatestCluster(
  replica: Replica,
  cluster: Cluster,
  dataPath: string,
  report: (message: string) => void,
): () => Promise<void> {
  const path = join(dataPath, LATEST_CLUSTER_FILE);
  let writing = Promise.resolve();
  /** The newest text, until its write begins. */
  let waiting: string | undefined;
  let isWritten = false;
  function write(): void {
    // A replica without a block may have been started on a file that the others refuse, and must be able to take another.
    if (isWritten || replica.status().height === 0) return;
    isWritten = true;
    const { configuration } = replica.membership.status();
    if (configuration.epoch === 0) return;
    waiting = clusterFileOf(cluster, configuration, replica.membership.chain());
    writing = writing.then(async () => {
      const text = waiting;
      waiting = undefined;
      if (text === undefined) return;
      await replaceText(path, text).catch((error: unknown) => {
        report(
          `Cannot write ${path}: ${reasonOf(error)}. If it stays so, restart this member with the option to join.`,
        );
      });
    });
  }
  replica.on("block", write);
  replica.on("restored", write);
  replica.on("configuration", () => {
    isWritten = false;
    write();
  });
  write();
  return () => writing;
}

/** Not synchronous: a sync can take longer than d, and all members do this at the same moment. */
async function replaceText(path: string, text: string): Promise<void> {
  const draft = await open(`${path}.new`, "w", 0o644);
  try {
    await draft.writeFile(text);
    await draft.sync();
  } finally {
    await draft.close();
  }
  await rename(`${path}.new`, path);
}
