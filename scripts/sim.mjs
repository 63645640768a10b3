// Runs many seeds of the core, or of the store, against the simulator's adversary, on several cores, or replays one.
import { register } from "node:module";
import { availableParallelism } from "node:os";
import { parseArgs } from "node:util";
import { isMainThread, parentPort, Worker, workerData } from "node:worker_threads";
import * as nic from "../test/harness/built.mjs";
import { scenario } from "../test/harness/core/scenario.mjs";
import { showProgress } from "../test/harness/terminal.mjs";

const USAGE = `Usage: pnpm sim [options]

  --store          run the replicated log and nic-kv's store, in place of the core alone
  --fixed-members  with --store: no seed changes the members
  --seeds N        how many seeds to run (default: 1000)
  --from N         the first seed (default: 0)
  --seed N         replay this one seed
  --members N      the cluster's size (default: 4 to 13 by seed, or 4 to 7 with --store)
  --attacks A,B    use only these: ${[...nic.attackNames, "scramble"].join(", ")}
  --jobs N         worker threads (default: one per core)

Example: pnpm sim --seeds 10000 --members 7`;

const MAX_FAILURES = 10;

let storeTrial;

async function runStoreSeed(seed, filter) {
  if (storeTrial === undefined) {
    register("../test/harness/from-dist.mjs", import.meta.url);
    storeTrial = await import("../test/harness/store-campaign/trial.js");
  }
  return { ...(await storeTrial.runTrial(seed, filter)), seed };
}

async function runSeed(seed, filter) {
  if (filter.store) return runStoreSeed(seed, filter);
  const { options, about, members } = scenario(nic, seed, filter);
  const report = await nic
    .checkProtocol(options)
    .catch((error) => ({ ok: false, summary: `Seed ${seed} threw: ${error.cause?.stack ?? error.stack}` }));
  return { ...report, seed, about, members };
}

function readOptions() {
  const text = { type: "string" };
  const options = { seeds: text, from: text, seed: text, members: text, attacks: text, jobs: text };
  const flag = { type: "boolean" };
  const { values } = parseArgs({ options: { ...options, help: flag, store: flag, "fixed-members": flag } });
  const whole = (name, least, fallback) => {
    if (values[name] === undefined) return fallback;
    if (/^\d{1,9}$/.test(values[name]) && Number(values[name]) >= least) return Number(values[name]);
    throw new Error(`--${name} takes a whole number from ${least} up.`);
  };
  const only = values.attacks?.split(",");
  const unknown = only?.find((name) => name !== "scramble" && !nic.attackNames.includes(name));
  if (unknown !== undefined) throw new Error(`There is no attack ${JSON.stringify(unknown)}.`);
  if (values.store && only?.includes("scramble")) throw new Error("Only the core can be scrambled.");
  return {
    help: values.help,
    seed: whole("seed", 0),
    from: whole("from", 0, 0),
    seeds: whole("seeds", 1, 1000),
    jobs: whole("jobs", 1, availableParallelism()),
    filter: {
      members: whole("members", 1),
      only,
      store: values.store,
      ...(values["fixed-members"] && { changes: false }),
    },
  };
}

function showSeeds(done, total, failures, startedAt) {
  const seconds = (performance.now() - startedAt) / 1000;
  const left = Math.round((seconds / done) * (total - done));
  showProgress(
    done,
    total,
    `${done}/${total} seeds, ${failures} failed, ${Math.round(seconds)} s gone, ${left} s left`,
  );
}

async function campaign({ from, seeds, jobs, filter }) {
  const startedAt = performance.now();
  const flags = `${filter.store ? " --store" : ""}${filter.changes === false ? " --fixed-members" : ""}${filter.members ? ` --members ${filter.members}` : ""}${filter.only ? ` --attacks ${filter.only}` : ""}`;
  const [bySize, exercised] = [{}, {}];
  let [next, done, failures] = [from, 0, 0];

  // Ctrl-C lets the seeds in hand finish, and still gives the tables. A second one ends it at once.
  let end = from + seeds;
  process.once("SIGINT", () => {
    end = next;
  });

  function record(report) {
    if (!report.ok) {
      failures++;
      console.log(
        `\n${report.summary.split("\n")[0]}\n  ${report.about}\n  Replay: pnpm sim --seed ${report.seed}${flags}`,
      );
    }
    if (filter.store) countStore(report);
    else countCore(report);
    showSeeds(++done, seeds, failures, startedAt);
  }

  function countStore({ members, counts }) {
    bySize[members] ??= { seeds: 0 };
    bySize[members].seeds++;
    for (const [what, count] of Object.entries(counts)) {
      exercised[what] ??= { total: 0, "in seeds": 0 };
      exercised[what].total += count;
      if (count > 0) exercised[what]["in seeds"]++;
    }
  }

  function countCore(report) {
    bySize[report.members] ??= { seeds: 0, decisions: 0, "widest spread (d)": 0 };
    const row = bySize[report.members];
    row.seeds++;
    row.decisions += report.decisions ?? 0;
    row["widest spread (d)"] = Math.max(
      row["widest spread (d)"],
      Number(((report.widestSpreadMs ?? 0) / 200).toFixed(3)),
    );
  }

  const work = () =>
    new Promise((resolve, reject) => {
      const resourceLimits = { maxYoungGenerationSizeMb: 128 };
      const worker = new Worker(new URL(import.meta.url), { workerData: filter, resourceLimits });
      const feed = () => (next < end && failures < MAX_FAILURES ? worker.postMessage(next++) : worker.terminate());
      worker.on("message", (report) => {
        record(report);
        feed();
      });
      worker.on("error", reject).on("exit", resolve);
      feed();
    });
  await Promise.all(Array.from({ length: jobs }, work));

  console.table(bySize);
  if (filter.store) console.table(Object.fromEntries(Object.entries(exercised).sort()));
  console.log(`${done - failures} passed, ${failures} failed${done < seeds ? `, ${seeds - done} not run` : ""}`);
  return failures === 0 && done === seeds;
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
