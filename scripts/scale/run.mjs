// Measures time, memory and disk of four real replicas, for the tables of docs/operating/faults.md. Linux only.
// Usage: pnpm scale [KEYS ...]   (default: 100000 1000000; 0 runs the overload alone).
import { execFile } from "node:child_process";
import { Agent, request } from "node:http";
import { join } from "node:path";
import { promisify } from "node:util";
import { createClient } from "@nic/kv/client";
import { BIN, Replicas } from "../../test/harness/replicas.mjs";
import { keyOf } from "../bench/load.mjs";

const VALUE = new Uint8Array(100).fill(120);

async function withReplicas(measure) {
  const replicas = await Replicas.create();
  await replicas.start(...replicas.all);
  const client = createClient({ endpoints: replicas.endpoints.slice(0, 3), timeoutMs: 120_000 });
  await measure(replicas, client);
  client.close();
  await replicas.close();
}

async function step(replicas, what, act) {
  let peak = 0;
  // The pages of the mapped file are the system's to drop.
  const sampler = setInterval(() => {
    peak = Math.max(peak, ...replicas.memory().map(({ own }) => own));
  }, 100);
  const began = performance.now();
  const note = (await act()) ?? "";
  clearInterval(sampler);
  console.log(`| ${what} | ${((performance.now() - began) / 1000).toFixed(1)} s | ${Math.round(peak)} MiB | ${note} |`);
}

/** Runs `act` while 64 writers overwrite keys, and then checks that r3 has the others' state. */
async function underLoad(replicas, client, keys, act) {
  let [going, writes] = [true, 0];
  const writers = Array.from({ length: 64 }, async () => {
    while (going) await client.put(keyOf(writes++ % keys), VALUE);
  });
  await act();
  going = false;
  await Promise.all(writers);
  const last = await client.put(keyOf(0), VALUE);
  const [own, others] = await Promise.all([3, 0].map((i) => replicas.until(i, ({ revision }) => revision === last)));
  if (own.stateHash !== others.stateHash) throw new Error("The replica has caught up with another state.");
  return `${writes.toLocaleString("en")} writes meanwhile`;
}

async function size(replicas, client, keys) {
  console.log(`\n| ${keys.toLocaleString("en")} keys | Time | Peak memory | |\n|---|--:|--:|---|`);
  await replicas.kill(3);
  await step(replicas, "Writing them, with one replica down", async () => {
    let next = 0;
    const writer = async () => {
      while (next < keys) await client.put(keyOf(next++), VALUE);
    };
    await Promise.all(Array.from({ length: 2048 }, writer));
    return `${replicas.diskMiB(0)} MiB on disk`;
  });
  const comeBack = () => underLoad(replicas, client, keys, () => replicas.start(3));
  await step(replicas, "That replica catches up, under load", comeBack);
  await replicas.kill(3);
  replicas.wipe(3);
  await step(replicas, "The same from an empty disk", comeBack);
  await replicas.kill(3);
  await step(replicas, "A restart after kill -9, until ready", () => replicas.start(3));
  await step(replicas, "A backup", async () => {
    const args = [BIN, "backup", join(replicas.directory, "backup"), "--endpoint", replicas.endpoints[0]];
    await promisify(execFile)(process.execPath, args);
  });
}

/** Callers that ignore Retry-After, with far more bytes in flight than a replica takes. */
async function overload(replicas) {
  console.log("\n| 1,000 callers put 256 KiB each at one replica | Time | Peak memory | Answers |\n|---|--:|--:|---|");
  const agent = new Agent({ keepAlive: true });
  const body = new Uint8Array(256 * 1024);
  const put = (i) =>
    new Promise((resolve) => {
      const answered = (response) => response.resume().on("end", () => resolve(response.statusCode));
      const outgoing = request(`${replicas.endpoints[0]}/v1/kv/${i % 50}`, { method: "PUT", agent }, answered);
      outgoing.on("error", () => resolve("none")).end(body);
    });
  for (const span of ["First", "Second", "Third"]) {
    await step(replicas, `${span} span`, async () => {
      const [answers, end] = [{}, performance.now() + 15_000];
      const caller = async (_, i) => {
        while (performance.now() < end) {
          const status = await put(i);
          answers[status] = (answers[status] ?? 0) + 1;
        }
      };
      await Promise.all(Array.from({ length: 1000 }, caller));
      return Object.entries(answers)
        .map(([status, count]) => `${status}: ${count.toLocaleString("en")}`)
        .join("; ");
    });
  }
  agent.destroy();
}

const sizes = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [100_000, 1_000_000, 0];
if (process.platform !== "linux" || !sizes.every((keys) => Number.isInteger(keys) && keys >= 0 && keys <= 1e8)) {
  console.error("This runs on Linux, and each argument must be a number of keys up to 100000000.");
  process.exit(2);
}
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));
for (const keys of sizes)
  await withReplicas(keys === 0 ? overload : (replicas, client) => size(replicas, client, keys));
