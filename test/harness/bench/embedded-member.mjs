// An application that embeds a member and writes to it. It takes the arguments of `serve`. For each line of its input,
// which is a load and its timing in JSON, it runs a closed loop and prints the figures.
import { createInterface } from "node:readline";
import { parseArgs } from "node:util";
import { openKv } from "@nic/kv";
import { closedLoop, keyOf, VALUE_BYTES } from "./load.mjs";

const text = { type: "string" };
const { cluster, key, data } = parseArgs({
  allowPositionals: true,
  options: { cluster: text, key: text, data: text, http: text },
}).values;

const kv = await openKv({ cluster, key, data });
await kv.ready({ timeoutMs: 60_000 });
const value = new Uint8Array(VALUE_BYTES).fill(120);
await kv.put(keyOf(0), value);
console.log(JSON.stringify({ ready: true }));

for await (const line of createInterface({ input: process.stdin })) {
  const { writers, keys, firstKey, ...timing } = JSON.parse(line);
  const put = (i) => kv.put(keyOf((firstKey + i) % keys), value);
  console.log(JSON.stringify(await closedLoop(Array(writers).fill(put), timing)));
}
await kv.close();
