export { addressOf, type Cluster, type ClusterMember as Member, clusterSchema } from "@nic/transport-ws/internal";
