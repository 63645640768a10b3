// The two ways of loading nic-kv.
import { createClient } from "@nic/kv/client";
import { Connection } from "./http.mjs";
import { closedLoop, keyOf } from "./load.mjs";

/** A closed loop of `count` connections, spread over `endpoints`. */
async function overHttp(endpoints, count, call, timing) {
  const connections = Array.from({ length: count }, (_, i) => new Connection(endpoints[i % endpoints.length]));
  const callers = connections.map((connection) => (i) => call(connection, i));
  return closedLoop(callers, timing).finally(() => connections.map((connection) => connection.close()));
}

export function writeOverHttp(endpoints, { writers, keys, valueBytes = 100 }, timing) {
  const value = "x".repeat(valueBytes);
  const put = (connection, i) => connection.request("PUT", `/v1/kv/${keyOf(i % keys)}`, value);
  return overHttp(endpoints, writers, put, timing);
}

/** Reads the first key, which must hold the default value. */
export function readOverHttp(endpoints, timing) {
  const get = async (connection) => {
    const value = await connection.request("GET", `/v1/kv/${keyOf(0)}`);
    if (value !== "x".repeat(100)) throw new Error("nic-kv gave another value.");
  };
  return overHttp(endpoints, 1, get, timing);
}

/** The writers share one client. It has the cluster file, so it believes only what f+1 replicas have signed. */
export async function writeWithClient(replicas, { writers, keys, valueBytes = 100, key }, timing) {
  const client = createClient({ endpoints: replicas.endpoints, cluster: replicas.file("cluster.json"), key });
  const value = new Uint8Array(valueBytes).fill(120);
  const put = (i) => client.put(keyOf(i % keys), value);
  return closedLoop(Array(writers).fill(put), timing).finally(() => client.close());
}
