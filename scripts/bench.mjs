// Measures nic-kv, and etcd beside it, for docs/reference/performance.md.
import { mkdirSync, writeFileSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { chartOf } from "../test/harness/bench/chart.mjs";
import { compare, planOf } from "../test/harness/bench/compare.mjs";
import { etcdVersion } from "../test/harness/bench/etcd.mjs";
import { idle } from "../test/harness/bench/idle.mjs";
import { MEASUREMENTS } from "../test/harness/bench/measurements.mjs";
import { profile } from "../test/harness/bench/profile.mjs";
import { regions } from "../test/harness/bench/regions.mjs";
import { soak } from "../test/harness/bench/soak.mjs";
import { SYSTEMS } from "../test/harness/bench/systems.mjs";
import { variations } from "../test/harness/bench/variations.mjs";
import { exitOnSignals, printTable, showProgress, stop } from "../test/harness/terminal.mjs";

const PARTS = { compare, idle, regions, variations, soak, profile };
const DEFAULT_PARTS = ["compare", "idle", "regions"];

const rowLines = Object.entries(MEASUREMENTS).map(
  ([name, { about, optional }]) => `  ${name.padEnd(17)}${about}${optional ? " (only if named)" : ""}`,
);

const USAGE = `Usage: pnpm bench [PART or ROW ...] [options]

With nothing named, it runs compare, idle and regions, in about 12 minutes.

Parts:
  compare          etcd, and nic-kv in both modes with both kinds of frames: the rows below
  idle             the CPU of a member with nothing to do
  regions          50 ms between replicas, in the simulator
  variations       4, 7 and 10 replicas, large values, client signatures and Deno
  soak             memory under full load
  profile          where the CPU goes; needs perf, and the right to sample the kernel
The last three measure one mode: the default one, unless --mode says otherwise.

Rows of compare, which can each run alone:
${rowLines.join("\n")}

Options:
  --mode MODE      only default, or only fast-path
  --frames MODE    only signed, or only sealed
  --no-etcd        leave etcd out, and with it the ratios
  --rounds N       how often each row is measured (default: 3 for rates and latencies, 1 for the rest)
  --seconds N      how long a rate is measured for; warm-ups and other spans scale with it (default: 3)
  --minutes N      the length of the soak (default: 10)
  --out DIR        where to write PART.json and compare.svg (default: bench-results)

Example: pnpm bench http --mode fast-path --frames sealed --no-etcd --rounds 1`;

const NO_ETCD = `There is no etcd on the PATH. Leave it out with --no-etcd, or on Debian or Ubuntu:

  sudo apt-get install etcd-server
  sudo systemctl disable --now etcd    # The benchmark starts its own.`;

function readOptions() {
  const [text, flag] = [{ type: "string" }, { type: "boolean" }];
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      mode: text,
      frames: text,
      "no-etcd": flag,
      rounds: text,
      seconds: text,
      minutes: text,
      out: text,
      help: flag,
    },
  });
  const number = (name, pattern, what, fallback) => {
    if (values[name] === undefined) return fallback;
    if (pattern.test(values[name]) && Number(values[name]) > 0) return Number(values[name]);
    throw new Error(`--${name} takes ${what} above 0 and below 1000.`);
  };
  const choice = (name, ...choices) => {
    if (values[name] === undefined || choices.includes(values[name])) return values[name];
    throw new Error(`--${name} takes ${choices.join(" or ")}.`);
  };
  const named = positionals.length > 0 ? positionals : DEFAULT_PARTS;
  const isRow = (name) => Object.hasOwn(MEASUREMENTS, name);
  const unknown = named.find((name) => !Object.hasOwn(PARTS, name) && !isRow(name));
  if (unknown !== undefined) throw new Error(`There is no part or row ${JSON.stringify(unknown)}.`);
  const [mode, frames] = [choice("mode", "default", "fast-path"), choice("frames", "signed", "sealed")];
  const fastPath = mode === "fast-path";
  const isWanted = (system) =>
    system.name === "etcd"
      ? !values["no-etcd"]
      : (!mode || system.fastPath === fastPath) && (!frames || system.frames === frames);
  return {
    help: values.help,
    parts: [...new Set(named.map((name) => (isRow(name) ? "compare" : name)))],
    out: values.out ?? "bench-results",
    settings: {
      systems: SYSTEMS.filter(isWanted),
      mode: { fastPath, frames },
      measurements: Object.keys(MEASUREMENTS).filter(
        (name) => named.includes(name) || (named.includes("compare") && !MEASUREMENTS[name].optional),
      ),
      rounds: number("rounds", /^\d{1,3}$/, "a whole number"),
      spanMs: 1000 * number("seconds", /^\d{1,3}(\.\d+)?$/, "a number", 3),
      soakMs: 60_000 * number("minutes", /^\d{1,3}(\.\d+)?$/, "a number", 10),
      writers: 256,
      keys: 10_000,
    },
  };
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
const started = [...planOf(settings).map(({ system }) => system), ...(parts.includes("idle") ? settings.systems : [])];
if (etcd === undefined && started.some(({ name }) => name === "etcd")) stop(NO_ETCD, 1);
exitOnSignals();

const machine = { cpu: cpus()[0]?.model, cores: availableParallelism(), node: process.versions.node, etcd };
const problems = [];
for (const part of parts) {
  try {
    mkdirSync(out, { recursive: true });
    const { tables, ...results } = await PARTS[part](settings, stepper);
    for (const table of tables) printTable(table);
    writeFileSync(join(out, `${part}.json`), `${JSON.stringify({ machine, settings, ...results }, null, 2)}\n`);
    if (part === "compare") writeFileSync(join(out, "compare.svg"), chartOf(results.medians, settings, machine));
    problems.push(...(results.failures ?? []));
  } catch (error) {
    problems.push(`${part}: ${error.message}`);
  }
}
for (const problem of problems) console.error(`FAILED: ${problem}`);
console.error(`It took ${(performance.now() / 60_000).toFixed(1)} minutes. The results are in ${out}.`);
process.exitCode = problems.length === 0 ? 0 : 1;
