import { execFile } from "node:child_process";
import { rmSync } from "node:fs";
import { promisify } from "node:util";
import { BIN } from "../sandbox.js";
import { withCluster } from "../serve-cluster.js";
import { writeOverHttp, writeWithClient } from "./drivers.mjs";
import { rounded } from "./load.mjs";
import { cpuMsOf } from "./usage.mjs";

/** A sample belongs to the first that matches its library and symbol. */
const GROUPS = [
  ["Kernel: sockets, syncs, page faults, scheduling", /^\[kernel/],
  ["Signatures, ciphers and hashes", /^sodium|sha256|SHA256|OSSL|EVP_|crypto::|node:internal\/crypto/],
  ["LMDB", /^node\.napi|^node\.abi|\/lmdb\//],
  ["V8's garbage collector and compiler", /Scaveng|Marking|Sweep|MarkCompact|Heap::|compiler::|baseline::/],
  ["Our mesh, with ws and cbor-x", /\/transport-ws\/|\/ws\/|cbor/],
  ["Our core", /packages\/core\//],
  ["Our log, with zod", /packages\/replica\/|\/zod\//],
  ["Our store and its HTTP routes", /packages\/kv\/|hono|prom-client/],
  ["Node's streams, HTTP and buffers, in JavaScript", /node:/],
  ["V8's built-ins and runtime, and Node's native code", /^/],
];

const LOADS = [
  ["256 over HTTP", (replicas, load, timing) => writeOverHttp(replicas.endpoints, load, timing)],
  ["256 with the client", writeWithClient],
  ["One writer", (replicas, load, timing) => writeOverHttp(replicas.endpoints, { ...load, writers: 1 }, timing)],
];

const perf = async (...args) => (await promisify(execFile)("perf", args, { maxBuffer: 2 ** 28 })).stdout;

/** Where four replicas spend their CPU, in all threads and in the kernel. Frames are sealed by default. */
export async function profile({ spanMs, mode, writers, keys }, stepper) {
  await perf("--version").catch(() => Promise.reject(new Error("This part needs perf: Debian's linux-perf.")));
  const step = stepper(LOADS.length);
  const command = [process.execPath, "--perf-basic-prof", "--interpreted-frames-native-stack", BIN];
  const loads = [];
  await withCluster({ ...mode, frames: mode.frames ?? "sealed", command }, async (replicas) => {
    const pids = replicas.processes.map(({ pid }) => pid);
    // V8 writes the names of compiled functions there, whatever the temporary directory is.
    process.once("exit", () => pids.map((pid) => rmSync(`/tmp/perf-${pid}.map`, { force: true })));
    for (const [name, write] of LOADS) {
      const run = (ms) => write(replicas, { writers, keys }, { warmMs: 0, spanMs: ms });
      loads.push({
        name,
        ...(await step(name, () => run(3 * spanMs).then(() => sample(replicas, pids, run, spanMs)))),
      });
    }
  });
  const rowOf = (title, cellOf) => [title, ...loads.map(cellOf)];
  const table = [
    rowOf("", ({ name }) => name),
    rowOf("CPU of all four replicas per write, µs", ({ cpuUs }) => rounded(cpuUs)),
    rowOf("Cores that they keep busy", ({ cores }) => cores.toFixed(1)),
    ...GROUPS.map(([title]) => rowOf(title, ({ percents }) => `${Math.round(percents[title])}%`)),
  ];
  return { loads, tables: [table] };
}

/** The CPU is read in a span of its own, since sampling adds to it. */
async function sample(replicas, pids, run, spanMs) {
  const usedMs = () => cpuMsOf(replicas.processes);
  const before = usedMs();
  const { perSecond } = await run(spanMs);
  const cores = (usedMs() - before) / spanMs;

  const data = replicas.box.path("perf.data");
  const flags = ["-e", "cpu-clock", "-F", "999", "-o", data, "-p", pids.join()];
  await Promise.all([run(spanMs), perf("record", ...flags, "--", "sleep", String(spanMs / 1000))]);
  const report = await perf("report", "-i", data, "--stdio", "--quiet", "--show-nr-samples", "--sort", "dso,symbol");
  const lines = [...report.matchAll(/^ *[\d.]+% +(\d+) +(.*)$/gm)];
  const total = lines.reduce((sum, [, samples]) => sum + Number(samples), 0);
  const percents = Object.fromEntries(GROUPS.map(([title]) => [title, 0]));
  for (const [, samples, where] of lines) {
    percents[GROUPS.find(([, pattern]) => pattern.test(where))[0]] += (100 * samples) / total;
  }
  return { cpuUs: (1e6 * cores) / perSecond, cores, percents };
}
