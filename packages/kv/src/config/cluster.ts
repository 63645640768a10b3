import type { ChainedCluster as Cluster, ClusterMember as Member } from "@nic/transport-ws/internal";

export { addressOf, clusterSchema, memberIn, parseCluster } from "@nic/transport-ws/internal";
export type { Cluster, Member };

/** The voters of the file's own epoch that have an address. Only one that began as a cluster of one can lack it. */
export function dialledIn({ members, later }: Cluster): Member[] {
  return (later?.shown.members ?? members).filter((member): member is Member => member.address !== undefined);
}
