// The readers of the files that people write, which @nic/kv shares. This entry point is not public: it changes without
// notice. It loads no socket.

export { ENDPOINT_FORM, formatEndpoint, parseEndpoint } from "./endpoint.js";
export { BURST, FRAME_MODES, MAX_CLIENTS, MAX_DELAY_MS } from "./files/bounds.js";
export { type ChainedCluster, formatChainedCluster, type ShownEpoch } from "./files/chained-cluster.js";
export { addressOf, type Cluster, type ClusterMember, clusterSchema } from "./files/cluster.js";
export { parseCluster, readClusterFile } from "./files/cluster-file.js";
export { codeOf, reasonOf } from "./files/errors.js";
export { formatPath, MAX_JSON_DEPTH, MAX_JSON_NAME_LENGTH, MAX_JSON_VALUES, parseJson } from "./files/json.js";
export { readKeyFile } from "./files/key-file.js";
export { memberIn } from "./files/member-key.js";
export { decodeText, readNamedFile, readTextFile, readUpTo } from "./files/text-file.js";
