import type { Identity } from "../api.js";
import type { Cluster, ClusterMember } from "./cluster.js";
import { readKeyFile } from "./key-file.js";

/** Reads a key file, and finds the member whose key that is. `cluster` has been read from `clusterPath`. */
export async function readMemberKey(
  cluster: Cluster,
  clusterPath: string,
  keyPath: string,
): Promise<{ identity: Identity; self: ClusterMember }> {
  const identity = await readKeyFile(keyPath);
  const self = cluster.members.find(({ publicKey }) => publicKey === identity.publicKey);
  if (self) return { identity, self };
  const detail = `no member has the publicKey ${identity.publicKey}`;
  throw new Error(`The key in ${keyPath} is not in the cluster file ${clusterPath}: ${detail}.`);
}
