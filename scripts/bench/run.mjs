// Measures nic-kv, and etcd beside it, for docs/reference/performance.md.
import { mkdirSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { showProgress } from "../sim/progress.mjs";
import { chartOf } from "./chart.mjs";
import { compare } from "./compare.mjs";
import { etcdVersion } from "./etcd.mjs";
import { idle, soak } from "./footprint.mjs";
import { profile } from "./profile.mjs";
import { regions } from "./regions.mjs";
import { variations } from "./variations.mjs";

const PARTS = { compare, variations, regions, idle, soak, profile };

const USAGE = `Usage: pnpm bench [PART ...] [options]

  compare      etcd and nic-kv in turn, and the core beside bare WebSockets (the default; about 15 minutes)
  variations   4, 7 and 10 replicas, large values, client signatures and Deno (about 5 minutes)
  regions      50 ms between replicas, in the simulator
  idle         the CPU of a replica with nothing to do (about 3 minutes)
  soak         memory under full load
  profile      where the CPU goes; needs perf, and the right to sample the kernel

  --rounds N    how often compare runs each system (default: 4, so that each replica fails once)
  --seconds N   how long a rate is measured for, after a warm-up (default: 4)
  --minutes N   the length of the soak (default: 10)
  --out DIR     where to write PART.json and compare.svg (default: bench-results)

Example: pnpm bench compare idle --rounds 1`;

const NO_ETCD = `There is no etcd on the PATH, and compare needs it. On Debian or Ubuntu:

  sudo apt-get install etcd-server
  sudo systemctl disable --now etcd    # The benchmark starts its own.`;

function readOptions() {
  const text = { type: "string" };
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { rounds: text, seconds: text, minutes: text, out: text, help: { type: "boolean" } },
  });
  const number = (name, pattern, what, fallback) => {
    if (values[name] === undefined) return fallback;
    if (pattern.test(values[name]) && Number(values[name]) > 0) return Number(values[name]);
    throw new Error(`--${name} takes ${what} above 0 and below 1000.`);
  };
  const unknown = positionals.find((part) => !Object.hasOwn(PARTS, part));
  if (unknown !== undefined) throw new Error(`There is no part ${JSON.stringify(unknown)}.`);
  return {
    help: values.help,
    parts: positionals.length > 0 ? [...new Set(positionals)] : ["compare"],
    out: values.out ?? "bench-results",
    settings: {
      rounds: number("rounds", /^\d{1,3}$/, "a whole number", 4),
      spanMs: 1000 * number("seconds", /^\d{1,3}(\.\d+)?$/, "a number", 4),
      soakMs: 60_000 * number("minutes", /^\d{1,3}(\.\d+)?$/, "a number", 10),
      writers: 256,
      keys: 10_000,
    },
  };
}

function stop(message, status) {
  console.error(message);
  process.exit(status);
}

/** `step(what, act)` shows how far a part of `total` steps has got, and runs the next. */
function stepper(total) {
  let done = 0;
  return async (what, act) => {
    showProgress(done, total, what);
    const result = await act();
    if (++done === total) showProgress(done, total, "done");
    return result;
  };
}

/** As Markdown, in columns that also line up on a terminal. */
function print(table) {
  const widths = table[0].map((_, column) => Math.max(3, ...table.map((row) => String(row[column]).length)));
  const rule = widths.map((width) => "-".repeat(width));
  const lineOf = (row) => `| ${row.map((cell, column) => String(cell).padEnd(widths[column])).join(" | ")} |`;
  console.log(`\n${table.toSpliced(1, 0, rule).map(lineOf).join("\n")}\n`);
}

let options;
try {
  options = readOptions();
} catch (error) {
  stop(`${error.message}\n\n${USAGE}`, 2);
}
const { help, parts, out, settings } = options;
if (help) {
  console.log(USAGE);
  process.exit(0);
}
if (process.platform !== "linux" && parts.some((part) => part !== "regions")) {
  stop("This reads the processes' memory and CPU from /proc, so it needs Linux.", 1);
}
const etcd = etcdVersion();
if (parts.includes("compare") && etcd === undefined) stop(NO_ETCD, 1);
// An exit ends the clusters, where a signal would leave them running.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => process.exit(1));

const machine = { cpu: cpus()[0]?.model, cores: availableParallelism(), node: process.versions.node, etcd };
try {
  mkdirSync(out, { recursive: true });
  for (const part of parts) {
    const { table, ...results } = await PARTS[part](settings, stepper);
    print(table);
    writeFileSync(join(out, `${part}.json`), `${JSON.stringify({ machine, settings, ...results }, null, 2)}\n`);
    if (part === "compare") writeFileSync(join(out, "compare.svg"), chartOf(results.medians, machine));
  }
} catch (error) {
  stop(`\nThe benchmark failed: ${error.message}`, 1);
}
console.error(`The results are in ${out}.`);
