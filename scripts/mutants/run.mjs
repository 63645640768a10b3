// Shows that the tests can fail: breaks one rule at a time in a copy of the tree, and runs the test that guards it.
// Usage: pnpm mutants [TEXT]   runs the mutants whose package or name contains TEXT
//        pnpm mutants --check  only checks that every edit still applies
import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import apply from "./apply.mjs";
import campaign from "./campaign.mjs";
import cli from "./cli.mjs";
import client from "./client.mjs";
import core from "./core.mjs";
import embedded from "./embedded.mjs";
import fastPath from "./fast-path.mjs";
import following from "./following.mjs";
import joining from "./joining.mjs";
import kv from "./kv.mjs";
import leases from "./leases.mjs";
import links from "./links.mjs";
import locks from "./locks.mjs";
import machine from "./machine.mjs";
import membership from "./membership.mjs";
import observing from "./observing.mjs";
import replica from "./replica.mjs";
import storeEpochs from "./store-epochs.mjs";
import transportWs from "./transport-ws.mjs";

const root = fileURLToPath(new URL("../..", import.meta.url));
const [argument = ""] = process.argv.slice(2);
const stale = [];
const mutants = Object.entries({
  apply,
  campaign,
  cli,
  client,
  following,
  core,
  embedded,
  "fast-path": fastPath,
  joining,
  kv,
  leases,
  links,
  machine,
  locks,
  membership,
  observing,
  replica,
  "store-epochs": storeEpochs,
  "transport-ws": transportWs,
})
  .flatMap(([pack, list]) => list.map((mutant) => ({ pack, ...mutant, title: `${pack} ${mutant.name}` })))
  .map((mutant) => ({ ...mutant, files: mutate(mutant) }))
  .filter(({ title }) => argument === "--check" || title.includes(argument));

/** The new text of each file that a mutant edits. */
function mutate({ title, pack, edits }) {
  const files = new Map();
  for (const [file, before, after] of edits) {
    const path = join("packages", pack, "src", file);
    const parts = (files.get(path) ?? readFileSync(join(root, path), "utf8")).split(before);
    if (parts.length !== 2)
      stale.push(`${title}: ${JSON.stringify(before)} stands ${parts.length - 1} times in ${path}`);
    files.set(path, parts.join(after));
  }
  return files;
}

function stop(reason) {
  console.error(reason);
  process.exit(1);
}

function copyTree() {
  const copy = mkdtempSync(join(tmpdir(), "nic-mutants-"));
  process.on("exit", () => rmSync(copy, { recursive: true, force: true }));
  const packages = readdirSync(join(root, "packages")).map((name) => join("packages", name));
  const configs = [
    "package.json",
    "tsconfig.json",
    "tsconfig.base.json",
    "vitest.config.js",
    "docs",
    "scripts",
    "test",
  ];
  for (const path of [...configs, ...packages]) {
    cpSync(join(root, path), join(copy, path), { recursive: true, filter: (from) => !from.endsWith("node_modules") });
  }
  for (const path of [".", ...packages])
    symlinkSync(join(root, path, "node_modules"), join(copy, path, "node_modules"));
  return copy;
}

/**
 * How many of a mutant's tests pass and fail, and the part of a failure's message that the mutant `says` it must have.
 * A file that does not even load counts as neither.
 */
function runTests(copy, { pack, test: [file, pattern, testPack = pack], env, says }) {
  const report = join(copy, "report.json");
  rmSync(report, { force: true });
  const vitest = join(root, "node_modules/vitest/vitest.mjs");
  const args = [
    "run",
    `packages/${testPack}/test/${file}.test.ts`,
    "-t",
    pattern,
    "--reporter=json",
    `--outputFile=${report}`,
    // Compiling the source costs more than most tests. The cache goes by each file's content.
    "--experimental.fsModuleCache",
    `--experimental.fsModuleCachePath=${join(copy, "cache")}`,
    // Unless a certain message is wanted, the first failure settles it.
    ...(says ? [] : ["--bail=1"]),
  ];
  spawnSync(process.execPath, [vitest, ...args], { cwd: copy, env: { ...process.env, ...env }, stdio: "ignore" });
  const { numPassedTests, numFailedTests, testResults } = JSON.parse(readFileSync(report, "utf8"));
  const failures = testResults.flatMap((result) => result.assertionResults).filter(({ status }) => status === "failed");
  const found = failures.map(({ failureMessages }) => (says ?? /^/).exec(failureMessages.join("\n"))).find(Boolean);
  return { passed: numPassedTests, failed: numFailedTests, finding: found?.[0] };
}

const baselines = new Map();

function judge(copy, mutant) {
  const name = JSON.stringify([mutant.test[2] ?? mutant.pack, mutant.test, mutant.env]);
  const intact = baselines.get(name) ?? runTests(copy, mutant);
  baselines.set(name, intact);
  if (intact.passed === 0 || intact.failed > 0) return ["NO BASELINE"];
  for (const [path, text] of mutant.files) writeFileSync(join(copy, path), text);
  const broken = runTests(copy, mutant);
  for (const path of mutant.files.keys()) cpSync(join(root, path), join(copy, path));
  return broken.finding === undefined ? ["SURVIVED"] : ["caught", broken.finding];
}

if (stale.length > 0) stop(stale.join("\n"));
if (mutants.length === 0) stop(`No mutant matches ${JSON.stringify(argument)}.`);
if (argument === "--check") console.log(`All ${mutants.length} mutants apply.`);
else {
  const copy = copyTree();
  let caught = 0;
  for (const mutant of mutants) {
    const [verdict, finding] = judge(copy, mutant);
    if (verdict === "caught") caught++;
    console.log(`${verdict.padEnd(11)} ${mutant.title}${finding ? ` (${finding})` : ""}`);
  }
  console.log(`${caught} of ${mutants.length} mutants were caught.`);
  process.exitCode = caught === mutants.length ? 0 : 1;
}
