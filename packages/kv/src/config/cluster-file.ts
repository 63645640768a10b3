import { readClusterFile as readUnverified } from "@nic/transport-ws/internal";
import { reasonOf } from "../api/errors.js";
import type { Cluster } from "./cluster.js";
import type { NewFile } from "./new-files.js";

/** Reads a cluster file of any epoch, and verifies its chain. An error names the file, the field and the reason. */
export async function readClusterFile(path: string): Promise<Cluster> {
  const cluster = await readUnverified(path);
  if (!cluster.later) return cluster;
  const { checkChain } = await import("./epochs.js");
  try {
    return checkChain(cluster);
  } catch (cause) {
    throw new Error(`The cluster file ${path} ${reasonOf(cause)}`, { cause });
  }
}

/** The cluster file of epoch 0. It holds no secret. */
export function clusterFile(path: string, cluster: Cluster): NewFile {
  return { path, text: `${JSON.stringify(cluster, null, 2)}\n`, mode: 0o644 };
}
