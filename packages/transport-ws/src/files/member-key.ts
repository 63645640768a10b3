import type { Member } from "@nic/core";
import type { Identity } from "../api.js";
import type { ChainedCluster } from "./chained-cluster.js";
import { readKeyFile } from "./key-file.js";

/** The member that has this key in the file's own epoch, or else among the founders. */
export function memberIn({ members, later }: ChainedCluster, publicKey: string): Member | undefined {
  const { members: voters = [], learner } = later?.shown ?? {};
  return [...voters, learner, ...members].find((member) => member?.publicKey === publicKey);
}

/** Reads a key file, and finds the member whose key that is. `cluster` has been read from `clusterPath`. */
export async function readMemberKey(
  cluster: ChainedCluster,
  clusterPath: string,
  keyPath: string,
): Promise<{ identity: Identity; self: Member }> {
  const identity = await readKeyFile(keyPath);
  const self = memberIn(cluster, identity.publicKey);
  if (self) return { identity, self };
  const detail = `no member has the publicKey ${identity.publicKey}`;
  throw new Error(`The key in ${keyPath} is not in the cluster file ${clusterPath}: ${detail}.`);
}
