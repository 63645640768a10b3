// Runs many seeds of the core against the simulator's adversary, on several cores, or replays one.
import { availableParallelism } from "node:os";
import { parseArgs } from "node:util";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import * as nic from "./built.mjs";
import { scenario } from "./scenario.mjs";

const USAGE = `Usage: pnpm sim [options]

  --seeds N        how many seeds to run (default: 1000)
  --from N         the first seed (default: 0)
  --seed N         replay this one seed
  --members N      the cluster's size (default: 4 to 13, by seed)
  --attacks A,B    use only these: ${[...nic.attackNames, "scramble"].join(", ")}
  --jobs N         worker threads (default: one per core)

Example: pnpm sim --seeds 10000 --members 7`;

const MAX_FAILURES = 10;

async function runSeed(seed, filter) {
  const { options, about, members } = scenario(nic, seed, filter);
  const report = await nic
    .checkProtocol(options)
    .catch((error) => ({ ok: false, summary: `Seed ${seed} threw: ${error.cause?.stack ?? error.stack}` }));
  return { ...report, seed, about, members };
}

function readOptions() {
  const text = { type: "string" };
  const options = { seeds: text, from: text, seed: text, members: text, attacks: text, jobs: text };
  const { values } = parseArgs({ options: { ...options, help: { type: "boolean" } } });
  const whole = (name, least, fallback) => {
    if (values[name] === undefined) return fallback;
    if (/^\d{1,9}$/.test(values[name]) && Number(values[name]) >= least) return Number(values[name]);
    throw new Error(`--${name} takes a whole number from ${least} up.`);
  };
  const only = values.attacks?.split(",");
  const unknown = only?.find((name) => name !== "scramble" && !nic.attackNames.includes(name));
  if (unknown !== undefined) throw new Error(`There is no attack ${JSON.stringify(unknown)}.`);
  return {
    help: values.help,
    seed: whole("seed", 0),
    from: whole("from", 0, 0),
    seeds: whole("seeds", 1, 1000),
    jobs: whole("jobs", 1, availableParallelism()),
    filter: { members: whole("members", 1), only },
  };
}

/** Redraws a bar on a terminal. Elsewhere it prints a line for each twentieth. */
function showProgress(done, total, failures, startedAt) {
  const { isTTY } = process.stderr;
  if (done < total && done % Math.ceil(total / (isTTY ? 1000 : 20)) !== 0) return;
  const seconds = (performance.now() - startedAt) / 1000;
  const bar = "█".repeat(Math.floor((30 * done) / total)).padEnd(30, "░");
  const left = Math.round((seconds / done) * (total - done));
  const line = `${bar} ${done}/${total} seeds, ${failures} failed, ${Math.round(seconds)} s gone, ${left} s left`;
  process.stderr.write(isTTY ? `\r\x1b[K${line}${done === total ? "\n" : ""}` : `${line}\n`);
}

async function campaign({ from, seeds, jobs, filter }) {
  const startedAt = performance.now();
  const flags = `${filter.members ? ` --members ${filter.members}` : ""}${filter.only ? ` --attacks ${filter.only}` : ""}`;
  const bySize = {};
  let [next, done, failures] = [from, 0, 0];

  function record(report) {
    if (!report.ok) {
      failures++;
      console.log(
        `\n${report.summary.split("\n")[0]}\n  ${report.about}\n  Replay: pnpm sim --seed ${report.seed}${flags}`,
      );
    }
    bySize[report.members] ??= { seeds: 0, decisions: 0, "widest spread (d)": 0 };
    const row = bySize[report.members];
    row.seeds++;
    row.decisions += report.decisions ?? 0;
    row["widest spread (d)"] = Math.max(
      row["widest spread (d)"],
      Number(((report.widestSpreadMs ?? 0) / 200).toFixed(3)),
    );
    showProgress(++done, seeds, failures, startedAt);
  }

  const work = () =>
    new Promise((resolve, reject) => {
      const resourceLimits = { maxYoungGenerationSizeMb: 128 };
      const worker = new Worker(new URL(import.meta.url), { workerData: filter, resourceLimits });
      const feed = () =>
        next < from + seeds && failures < MAX_FAILURES ? worker.postMessage(next++) : worker.terminate();
      worker.on("message", (report) => {
        record(report);
        feed();
      });
      worker.on("error", reject).on("exit", resolve);
      feed();
    });
  await Promise.all(Array.from({ length: jobs }, work));

  console.table(bySize);
  console.log(`${done - failures} passed, ${failures} failed`);
  return failures === 0;
}

async function replay({ seed, filter }) {
  const report = await runSeed(seed, filter);
  console.log(`${report.about}\n${report.summary}`);
  return report.ok;
}

if (isMainThread) {
  let options;
  try {
    options = readOptions();
  } catch (error) {
    console.error(`${error.message} See pnpm sim --help.`);
    process.exit(2);
  }
  if (options.help) console.log(USAGE);
  else process.exitCode = (await (options.seed === undefined ? campaign(options) : replay(options))) ? 0 : 1;
} else {
  parentPort.on("message", async (seed) => parentPort.postMessage(await runSeed(seed, workerData)));
}
