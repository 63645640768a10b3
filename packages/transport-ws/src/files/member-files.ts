import type { Identity } from "../api.js";
import type { Cluster, ClusterMember } from "./cluster.js";
import { readClusterFile } from "./cluster-file.js";
import { readKeyFile } from "./key-file.js";

/** Reads a cluster file and a key file, and finds the member whose key that is. */
export async function readMemberFiles(
  clusterPath: string,
  keyPath: string,
): Promise<{ cluster: Cluster; identity: Identity; self: ClusterMember }> {
  const cluster = await readClusterFile(clusterPath);
  const identity = await readKeyFile(keyPath);
  const self = cluster.members.find(({ publicKey }) => publicKey === identity.publicKey);
  if (self) return { cluster, identity, self };
  const detail = `no member has the publicKey ${identity.publicKey}`;
  throw new Error(`The key in ${keyPath} is not in the cluster file ${clusterPath}: ${detail}.`);
}
