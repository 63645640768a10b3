import { Replicas } from "../../test/harness/replicas.mjs";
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
  return { cases, table: [["", "Writes/s", "Their median, ms", "One writer's median, ms"], ...rows] };
}

async function measure({ spanMs, ...settings }, { size, clientKey, deno, ...change }) {
  const runtime = deno ? await denoRuntime() : undefined;
  const replicas = await Replicas.create({ size, runtime, init: clientKey ? ["--client", "app"] : [] });
  await replicas.start(...replicas.all);
  const load = { ...settings, ...change, key: clientKey ? replicas.file("app.key") : undefined };
  const many = await writeWithClient(replicas, load, { warmMs: 3 * spanMs, spanMs: 2 * spanMs });
  const one = await writeWithClient(replicas, { ...load, writers: 1 }, { warmMs: spanMs, spanMs });
  await replicas.close();
  return { writes: many.perSecond, loadedMs: many.medianMs, writeMs: one.medianMs };
}

/** Imported late, since that unpacks Deno. */
async function denoRuntime() {
  const { DENO, DENO_ENVIRONMENT } = await import("../../test/harness/deno.mjs");
  Object.assign(process.env, DENO_ENVIRONMENT);
  return [DENO, "run", "--allow-all"];
}
