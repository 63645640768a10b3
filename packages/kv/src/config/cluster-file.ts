import type { Cluster } from "./cluster.js";
import type { NewFile } from "./new-files.js";

export { readClusterFile } from "@nic/transport-ws/internal";

/** A cluster file. It holds no secret. */
export function clusterFile(path: string, cluster: Cluster): NewFile {
  return { path, text: `${JSON.stringify(cluster, null, 2)}\n`, mode: 0o644 };
}
