// Kills, pauses and partitions real replicas under load, and checks what their clients saw.
import { closeSync, openSync, writeFileSync } from "node:fs";
import { constants } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { createSimulation } from "../packages/sim/dist/index.js";
import { Cluster } from "../test/harness/chaos/cluster.mjs";
import { wreak } from "../test/harness/chaos/faults.mjs";
import { statusOf } from "../test/harness/chaos/http.mjs";
import { Load } from "../test/harness/chaos/load.mjs";
import { checkHistory } from "../test/harness/store-campaign/history.js";
import { countsOf, LIST_ALL } from "../test/harness/store-campaign/workload.js";
import { showProgress } from "../test/harness/terminal.mjs";

const USAGE = `Usage: pnpm chaos [options]

  --seconds N       how long the faults go on, up to 3600 (default: 60)
  --seed N          picks the faults and the requests (default: any)
  --members N       how many replicas, up to 10 (default: 4)
  --max-delay-ms N  their d (default: 200)
  --fast-path       turn the fast path on, and aim most faults at the proposer
  --history FILE    write what the clients saw to this file, as JSON

Example: pnpm chaos --seconds 180 --history history.json`;

/** Only to catch a cluster that is stuck for good, on however busy a machine. */
const PATIENCE_MS = 180_000;
const CALL_MS = 15_000;
/** A frozen replica must not hold up the next fault for long. */
const PROPOSER_LOOKUP_MS = 500;
const ANSWERS_BETWEEN_FAULTS = 20;

function readOptions() {
  const text = { type: "string" };
  const options = { seconds: text, seed: text, members: text, "max-delay-ms": text, history: text };
  const { values } = parseArgs({
    options: { ...options, help: { type: "boolean" }, "fast-path": { type: "boolean" } },
  });
  const whole = (name, least, most, fallback) => {
    const given = values[name] ?? String(fallback);
    if (/^\d+$/.test(given) && Number(given) >= least && Number(given) <= most) return Number(given);
    throw new Error(`--${name} takes a whole number from ${least} to ${most}.`);
  };
  return {
    help: values.help,
    fastPath: values["fast-path"] ?? false,
    seconds: whole("seconds", 1, 3600, 60),
    seed: whole("seed", 0, 999_999_999, Date.now() % 1e6),
    members: whole("members", 1, 10, 4),
    maxDelayMs: whole("max-delay-ms", 10, 2000, 200),
    // Opened now, so that a bad path does not cost a whole run.
    historyFile: values.history === undefined || values.help ? undefined : openSync(values.history, "w"),
  };
}

async function waitUntil(cluster, what, look) {
  for (const end = performance.now() + PATIENCE_MS; performance.now() < end; await sleep(100)) {
    if (cluster.faults.length > 0) throw new Error(`It stopped before ${what}.`);
    const found = await look();
    if (found) return found;
  }
  throw new Error(`It waited ${PATIENCE_MS / 1000} s in vain until ${what}.`);
}

/** The proposer, as the replica that is furthest ahead knows it, or `null`. */
async function proposerOf(cluster) {
  const statuses = await Promise.all(cluster.names.map((name) => statusOf(cluster.endpoint(name), PROPOSER_LOOKUP_MS)));
  return statuses.filter(Boolean).sort((a, b) => b.height - a.height)[0]?.proposer ?? null;
}

/** Puts the cluster through its faults, and leaves the history complete. */
async function play(cluster, load, faults, { seconds, random, fastPath }) {
  const statuses = () => Promise.all(cluster.names.map((name) => statusOf(cluster.endpoint(name), CALL_MS)));
  const allReady = () =>
    waitUntil(cluster, "all replicas were ready", async () => (await statuses()).every((status) => status?.ready));
  const persist = (name, request) =>
    waitUntil(cluster, `${name} answered`, async () => (await load.call("last", name, request, CALL_MS)).response);

  for (const name of cluster.names) cluster.start(name);
  await allReady();
  await persist(cluster.names[0], { op: "put", key: "start", value: "start", id: "start" });
  load.start();
  if (fastPath) await waitUntil(cluster, "there was a proposer", () => proposerOf(cluster));

  const end = performance.now() + seconds * 1000;
  let shown = 0;
  const ticker = setInterval(() => {
    if (++shown > seconds || faults.length === 0) return;
    const { kind, replicas } = faults.at(-1);
    showProgress(shown, seconds, `${shown}/${seconds} s, ${load.answered} answers, last: ${kind} ${replicas}`);
  }, 1000);
  await wreak(cluster, random, {
    wait: (ms) => sleep(Math.min(ms, (seconds * 1000) / 6)),
    recover() {
      const goal = load.answered + ANSWERS_BETWEEN_FAULTS;
      return waitUntil(cluster, "calls were answered again", () => load.answered >= goal);
    },
    isOver: () => performance.now() >= end || cluster.faults.length > 0,
    findProposer: fastPath ? () => proposerOf(cluster) : undefined,
    tell: (fault) => faults.push({ ...fault, start: performance.now() }),
  }).finally(() => clearInterval(ticker));

  await Promise.all([load.stop(), allReady()]);
  await Promise.all(cluster.names.map((name) => persist(name, { op: "put", key: "end", value: name, id: name })));
  const pages = await Promise.all(cluster.names.map((name) => persist(name, LIST_ALL)));
  const last = await waitUntil(cluster, "all replicas had one revision", async () => {
    const all = await statuses();
    return all.every((status) => status?.ready && status.revision === all[0].revision) && all;
  });
  if (last.some(({ stateHash }) => stateHash !== last[0].stateHash)) throw new Error("The replicas' states differ.");
  const revision = Math.max(...[...pages, ...last].map((each) => each.revision));
  await waitUntil(cluster, "the watch had every change", () => load.isFedUpTo(revision));
}

async function chaos({ seconds, seed, members, maxDelayMs, fastPath, historyFile }) {
  const { random } = createSimulation({ seed });
  const interrupted = new Promise((resolve) => {
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => resolve(signal));
  });

  const cluster = await Cluster.create({ size: members, maxDelayMs, fastPath });
  const load = new Load(cluster, random.fork());
  console.log(`Seed ${seed}: ${members} replicas${fastPath ? " with the fast path" : ""} for ${seconds} s.`);
  const faults = [];
  const played = play(cluster, load, faults, { seconds, random, fastPath });
  const explained = async ({ message }) => {
    const statuses = await Promise.all(cluster.names.map((name) => statusOf(cluster.endpoint(name), CALL_MS)));
    return new Error([message, ...statuses.map((status) => JSON.stringify(status ?? "no status"))].join("\n  "));
  };
  const ending = await Promise.race([played.catch(explained), interrupted]);
  load.close();
  const history = structuredClone({ ...load.history, seed, faults });
  await cluster.close();
  if (historyFile !== undefined) {
    writeFileSync(historyFile, `${JSON.stringify({ ...history, complete: ending === undefined })}\n`);
    closeSync(historyFile);
  }
  if (typeof ending === "string") {
    console.error("\nInterrupted. Nothing was checked.");
    return 128 + constants.signals[ending];
  }

  // The changes of a run that broke off may lack some that its callers saw.
  const broken = ending ? [ending.message] : checkHistory(history).map(({ rule, what }) => `${rule}: ${what}`);
  const kinds = {};
  for (const { kind } of faults) kinds[`${kind}s`] = (kinds[`${kind}s`] ?? 0) + 1;
  if (fastPath) {
    const proposers = faults.map(({ proposer }) => proposer).filter(Boolean);
    kinds["faults at the proposer"] = faults.filter(({ replicas, proposer }) => replicas.includes(proposer)).length;
    kinds["changes of proposer seen"] = proposers.filter((name, i) => i > 0 && name !== proposers[i - 1]).length;
  }
  console.table({ ...kinds, ...countsOf(history), changes: history.changes.length });
  const problems = [...cluster.faults, ...broken];
  for (const problem of problems) console.log(`FAILED: ${problem}`);
  if (problems.length === 0) console.log("The history is linearizable, and all replicas ended in one state.");
  return problems.length === 0 ? 0 : 1;
}

let options;
try {
  options = readOptions();
} catch (error) {
  console.error(`${error.message} See pnpm chaos --help.`);
  process.exit(2);
}
if (options.help) console.log(USAGE);
// Calls may still be waiting for replicas that are gone.
else process.exit(await chaos(options));
