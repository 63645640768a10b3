// A replica that sends its beacons and withholds all else. It takes the arguments of `serve`.
import { parseArgs } from "node:util";
import { parseAddress } from "../../../packages/kv/dist/config/address.js";
import { readClusterFile } from "../../../packages/kv/dist/config/cluster-file.js";
import { runMember } from "../../../packages/kv/dist/server/member.js";

const text = { type: "string" };
const { cluster, key, data, http } = parseArgs({
  allowPositionals: true,
  options: { cluster: text, key: text, data: text, http: text },
}).values;
const files = { clusterPath: cluster, keyPath: key, dataPath: data };

await runMember(
  { ...files, cluster: await readClusterFile(cluster), http: parseAddress(http) },
  {
    stop: new AbortController().signal,
    transportOn: (mesh) => ({
      ...mesh,
      send() {},
      broadcast: (message) => message[1]?.type === "beacon" && mesh.broadcast(message),
    }),
  },
);
