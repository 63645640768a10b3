// The ways of loading nic-kv.
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { createClient } from "@nic/kv/client";
import { Connection } from "./http.mjs";
import { closedLoop, keyOf, median, NOT_DONE, VALUE_BYTES } from "./load.mjs";

/** What the Retry-After of every 503 says. */
const RETRY_AFTER_MS = 1000;

/** A closed loop of `count` connections, spread over `endpoints`. */
async function overHttp(endpoints, count, call, timing) {
  const connections = Array.from({ length: count }, (_, i) => new Connection(endpoints[i % endpoints.length]));
  const callers = connections.map((connection) => (i) => call(connection, i));
  return closedLoop(callers, timing).finally(() => connections.map((connection) => connection.close()));
}

export function writeOverHttp(endpoints, { writers, keys, valueBytes = VALUE_BYTES }, timing) {
  const value = "x".repeat(valueBytes);
  const put = (connection, i) => connection.request("PUT", `/v1/kv/${keyOf(i % keys)}`, value);
  return overHttp(endpoints, writers, put, timing);
}

/** Writers that outlast failures: they count each, wait for a second, and go on. The counts include the warm-up. */
export async function overloadOverHttp({ endpoints }, { writers, keys }, timing) {
  const value = "x".repeat(VALUE_BYTES);
  const connect = (writer) => new Connection(endpoints[writer % endpoints.length]);
  const connections = Array.from({ length: writers }, (_, writer) => connect(writer));
  const refusalsMs = [];
  let failed = 0;
  const callers = connections.map((_, writer) => async (i) => {
    if (connections[writer].isClosed) connections[writer] = connect(writer);
    const began = performance.now();
    try {
      return await connections[writer].request("PUT", `/v1/kv/${keyOf(i % keys)}`, value);
    } catch ({ status }) {
      if (status === 503) refusalsMs.push(performance.now() - began);
      else failed++;
      return sleep(RETRY_AFTER_MS, NOT_DONE);
    }
  });
  const figures = await closedLoop(callers, timing).finally(() => connections.map((connection) => connection.close()));
  const refusedMs = refusalsMs.length > 0 ? median(refusalsMs) : undefined;
  return { ...figures, refused: refusalsMs.length, refusedMs, failed };
}

/** Reads the first key, which must hold the default value. */
export function readOverHttp(endpoints, timing) {
  const get = async (connection) => {
    const value = await connection.request("GET", `/v1/kv/${keyOf(0)}`);
    if (value !== "x".repeat(VALUE_BYTES)) throw new Error("nic-kv gave another value.");
  };
  return overHttp(endpoints, 1, get, timing);
}

/** The writers share one client. It has the cluster file, so it believes only what f+1 replicas have signed. */
export async function writeWithClient(cluster, { writers, keys, valueBytes = VALUE_BYTES, key }, timing) {
  const file = readFileSync(cluster.box.path("cluster.json"), "utf8");
  const client = createClient({ endpoints: cluster.endpoints, cluster: file, key });
  const value = new Uint8Array(valueBytes).fill(120);
  const put = (i) => client.put(keyOf(i % keys), value);
  return closedLoop(Array(writers).fill(put), timing).finally(() => client.close());
}
