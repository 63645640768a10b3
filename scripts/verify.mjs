// Checks model/voting.pml with spin: the voting rules must hold in every state, and each broken rule must fail.
// Usage: node scripts/verify.mjs            CC names the C compiler, if it is not `cc`
import { execFile } from "node:child_process";
import { copyFileSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";

const MODEL = "voting.pml";
const CC = process.env.CC || "cc";

/** The sizes at which the rules are searched in full. */
const SIZES = [
  { attempts: 3, blocks: 2, unsynced: 1 },
  { attempts: 2, blocks: 3, unsynced: 3 },
];

/** The model's switch, the property that must fail, the attempts and crashes that this takes, and what is wrong. */
const BROKEN_RULES = [
  ["no_f5", "agreement", 2, 0, "the first prepare binds nobody (no F5)"],
  ["f_reports_release", "agreement", 2, 0, "f reports release the first prepare"],
  ["prepare_after_giving_up", "agreement", 2, 0, "a member prepares in the proposer's attempt after giving up"],
  ["report_before_sync", "agreement", 2, 1, "a report is signed before the sync"],
  ["prepare_before_sync", "agreement", 2, 1, "a prepare is signed before the sync"],
  ["commit_before_sync", "agreement", 2, 1, "a commit is signed before the sync"],
  ["first_lost_in_crash", "agreement", 2, 1, "the first prepare is not kept across a crash"],
  ["first_lost_in_prepare", "agreement", 3, 0, "the first prepare is not kept across a later prepare"],
  ["fast_on_quorum", "agreement", 2, 0, "n-f prepares are a certificate"],
  ["fast_in_any_attempt", "agreement", 3, 0, "all n prepares of any attempt are a certificate"],
  ["no_lock", "agreement", 2, 0, "a lock binds nobody"],
  ["older_lock_releases", "agreement", 3, 0, "a lock gives way to an older one"],
  ["commit_after_leaving", "agreement", 2, 0, "a member commits in an attempt that it has left"],
  ["runs_ignore_reports", "choice", 2, 0, "runs ignore reports"],
  ["runs_ignore_locks", "choice", 2, 0, "runs ignore locks"],
  ["offer_without_report", "choice", 2, 0, "an offer does not wait for its member's report"],
  ["reads_ignore_own_prepare", "reads", 2, 0, "a read ignores its member's first prepare"],
  ["reads_ignore_locks", "reads", 2, 0, "a read ignores locks"],
];

class Failure extends Error {}

const interrupt = new AbortController();
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => interrupt.abort());
const directory = mkdtempSync(join(tmpdir(), "nic-verify-"));

async function run(command, ...args) {
  try {
    return (await promisify(execFile)(command, args, { cwd: directory, signal: interrupt.signal })).stdout;
  } catch (error) {
    throw new Failure(interrupt.signal.aborted ? "Interrupted." : `${error.message}\n${error.stdout ?? ""}`);
  }
}

async function need(command, flag, what, install) {
  try {
    return await run(command, flag);
  } catch (error) {
    if (interrupt.signal.aborted) throw error;
    throw new Failure(`This needs ${what}, and could not run \`${command}\`. On Debian or Ubuntu: ${install}`);
  }
}

/** Spin would otherwise preprocess with gcc, whichever compiler is installed. */
const spin = (defines, ...args) => run("spin", `-P${CC} -E -x c`, ...defines.map((it) => `-D${it}`), ...args, MODEL);

async function search(defines, compilerFlags, searchFlags) {
  rmSync(join(directory, `${MODEL}.trail`), { force: true });
  await spin(defines, "-a");
  await run(CC, "-w", "-DSAFETY", "-DNOREDUCE", "-DMEMLIM=2048", ...compilerFlags, "-o", "pan", "pan.c");
  const output = await run(join(directory, "pan"), "-n", ...searchFlags);
  return {
    output,
    states: Number(/(\S+) states, stored/.exec(output)?.[1]),
    violated: output.includes("assertion violated"),
    // A search that runs out of depth or memory also reports no errors, and exits with 0.
    holds: /errors: 0$/m.test(output) && !/not completed|too small|out of memory|MEMLIM/i.test(output),
  };
}

/** Replays the trail of the last search. A line holds one member's steps, up to the messages that they lead to. */
async function schedule(defines) {
  const replay = await spin([...defines, "NAMED"], "-t", "-T");
  const [steps, violation] = replay.split("assertion violated");
  if (violation === undefined) throw new Failure(`The trail did not lead to a violation:\n${replay}`);
  const text = steps.replace(/#(\d)/g, (_, block) => (block === "0" ? "none" : "ABCD"[block - 1]));
  const lines = [];
  let last;
  for (const [, member, step] of text.matchAll(/^> (\d) (.*)$/gm)) {
    const signs = step.startsWith("signs");
    if (last?.member === member && (signs || !last.signs)) lines.push(`${lines.pop()}, ${step}`);
    else lines.push(`  member ${member} ${step}`);
    last = { member, signs };
  }
  for (const [, finding] of text.matchAll(/^! (.*)$/gm)) lines.push(`  => ${finding}`);
  return lines.join("\n");
}

async function checkRules({ attempts, blocks, unsynced }) {
  const size = `${attempts} attempts, ${blocks} blocks, unsynced changes at up to ${unsynced} of 3 correct members`;
  const defines = [`ATTEMPTS=${attempts}`, `BLOCKS=${blocks}`, `UNSYNCED=${unsynced}`];
  const { output, states, violated, holds } = await search(defines, ["-O1"], ["-m100000", "-w23"]);
  if (violated) throw new Failure(`The rules fail with ${size}:\n${await schedule(defines)}`);
  if (!holds || !(states > 0)) throw new Failure(`The search with ${size} was incomplete:\n${output}`);
  console.log(`The rules hold in all ${states.toLocaleString("en-US")} states: ${size}.`);
}

async function checkBrokenRule([name, property, attempts, crashes, description]) {
  const defines = [name, `ATTEMPTS=${attempts}`, `CRASHES=${crashes}`, `ONLY=${property}`];
  // Breadth first, so that the schedule is a shortest one.
  const { output, violated } = await search(defines, ["-O0", "-DBFS"], ["-w21"]);
  if (!violated) throw new Failure(`No counterexample to "${property}" was found if ${description}:\n${output}`);
  console.log(`\nIf ${description}, "${property}" fails:\n${await schedule(defines)}`);
}

try {
  if (process.argv.length > 2) throw new Failure("This takes no arguments.");
  console.log((await need("spin", "-V", "the model checker spin", "sudo apt-get install spin")).trim());
  await need(CC, "--version", "a C compiler", "sudo apt-get install gcc libc6-dev");
  copyFileSync(new URL(`../model/${MODEL}`, import.meta.url), join(directory, MODEL));
  for (const size of SIZES) await checkRules(size);
  console.log("\nBroken rules follow. Members 1 to 3 are correct, and the Byzantine member signs everything.");
  for (const rule of BROKEN_RULES) await checkBrokenRule(rule);
  console.log(`\nThe rules hold, and each of ${BROKEN_RULES.length} broken rules has a counterexample.`);
} catch (error) {
  if (!(error instanceof Failure)) throw error;
  console.error(error.message);
  process.exitCode = 1;
} finally {
  rmSync(directory, { recursive: true, force: true });
}
