import { readFileSync } from "node:fs";
import { BIN } from "../sandbox.js";
import { withCluster } from "../serve-cluster.js";
import { writeWithClient } from "./drivers.mjs";
import { rounded } from "./load.mjs";

const CASES = [
  ["4 replicas", {}],
  ["7 replicas", { size: 7 }],
  ["10 replicas", { size: 10 }],
  ["1 KiB values", { valueBytes: 1024 }],
  ["64 KiB values", { valueBytes: 64 * 1024 }],
  ["Client signatures", { clientKey: true }],
  ["Replicas on Deno", { deno: true }],
  ["2,048 writers", { writers: 2048 }],
];

/** One change at a time from the defaults. All use the client, since a cluster with client keys serves nobody else. */
export async function variations(settings, stepper) {
  const step = stepper(CASES.length);
  const cases = [];
  for (const [name, change] of CASES) cases.push({ name, ...(await step(name, () => measure(settings, change))) });
  const rows = cases.map(({ name, writes, loadedMs, writeMs }) => [name, ...[writes, loadedMs, writeMs].map(rounded)]);
  return { cases, tables: [[["", "Writes/s", "Their median, ms", "One writer's median, ms"], ...rows]] };
}

async function measure({ spanMs, mode, writers, keys }, { size, clientKey, deno, ...change }) {
  const command = deno ? await denoCommand() : undefined;
  return withCluster({ ...mode, size, command, init: clientKey ? ["--client", "app"] : [] }, async (cluster) => {
    const key = clientKey ? readFileSync(cluster.box.path("app.key"), "utf8") : undefined;
    const load = { writers, keys, ...change, key };
    const many = await writeWithClient(cluster, load, { warmMs: 3 * spanMs, spanMs: 2 * spanMs });
    const one = await writeWithClient(cluster, { ...load, writers: 1 }, { warmMs: spanMs, spanMs });
    return { writes: many.perSecond, loadedMs: many.medianMs, writeMs: one.medianMs };
  });
}

/** Imported late, since that unpacks Deno. */
async function denoCommand() {
  const { DENO, DENO_ENVIRONMENT } = await import("../deno.mjs");
  Object.assign(process.env, DENO_ENVIRONMENT);
  return [DENO, "run", "--allow-all", BIN];
}
