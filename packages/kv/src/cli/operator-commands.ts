import type { Command } from "commander";
import type { ClusterReport } from "../api/cluster-report.js";
import type { StatusReport } from "../api/status.js";
import { connect } from "../client/connect.js";
import { nameOf } from "../client/link.js";
import { DEFAULT_TIMEOUT_MS } from "../client/session.js";
import { readClusterFile } from "../config/cluster-file.js";
import { readAuthorities } from "../config/tls-files.js";
import { readToken } from "../config/token.js";
import { askCluster } from "../diagnostics/ask-cluster.js";
import type { Diagnosis } from "../diagnostics/finding.js";
import type { Access } from "../diagnostics/http-get.js";
import { describeOlderFile, NEWER_FILE_ADVICE } from "../output/member-state.js";
import { paint, print, printable } from "../output/terminal.js";
import * as parse from "./arguments.js";
import { addConnected, type ConnectionOptions, demoEndpoint, parseTimeout, withSession } from "./connection.js";
import { wholeSeconds } from "./duration.js";
import { Failure } from "./failure.js";
import { describeCluster } from "./status-view.js";

const MEASURE_S = { default: 5, most: 60 };
/** Above the longest that a survey waits. */
const DOCTOR_TIMEOUT_S = 8;
const LEVEL_COLOURS = { ok: "green", note: "green", warning: "yellow", problem: "red" } as const;
/** That of the longest level, and of the longest topic. */
const LABEL_WIDTH = 8;

interface DoctorFlags extends ConnectionOptions {
  readonly tlsCa?: string;
  readonly seconds: number;
}

/** Adds `status` and `doctor`. */
export function addOperatorCommands(program: Command): void {
  addConnected(program, "status", "show the state of every member, as one replica hears it").action(status);

  program
    .command("doctor")
    .description("check the files, the network and the clocks, and say what to change")
    .option("--cluster <FILE>", "check this cluster file, and dial its members' addresses", parse.path)
    .option("--key <FILE>", "check this key file (default: each NAME.key beside the cluster file)", parse.path)
    .option(
      "--endpoints, --endpoint <URL,...>",
      `check these replicas, and measure through one (default, if no file is given: ${demoEndpoint(0)})`,
      parse.endpoints,
    )
    .option("--token-file <FILE>", "the replicas' bearer token", parse.path)
    .option("--ca <FILE>", "the certificates to trust for https, in PEM", parse.path)
    .option("--tls-ca <FILE>", "the certificates to trust at wss:// addresses, in PEM", parse.path)
    .option("--seconds <TIME>", "how long to measure", wholeSeconds(1, MEASURE_S.most), MEASURE_S.default)
    .option("--timeout <TIME>", "how long to wait for an answer", parseTimeout, DOCTOR_TIMEOUT_S)
    .option("--json", "print JSON, one line a finding")
    .action(doctor);
}

async function accessOf({ tokenFile, ca, timeout }: ConnectionOptions): Promise<Access> {
  const timeoutMs = timeout === undefined ? DEFAULT_TIMEOUT_MS : Math.round(timeout * 1000);
  return { token: await readToken(tokenFile), ca: await readAuthorities(ca), timeoutMs };
}

async function status(flags: ConnectionOptions): Promise<void> {
  // Nothing in it is signed, so it needs neither a key nor f+1 endpoints.
  const { cluster: _cluster, key: _key, ...unsigned } = flags;
  if (flags.json) return withSession(unsigned, async (session) => print(JSON.stringify(await session.status())));

  const endpoints = flags.endpoint ?? [new URL(demoEndpoint(0))];
  const access = await accessOf(flags);
  const reasons: string[] = [];
  for (const endpoint of endpoints) {
    const survey = await askCluster(endpoint, { ...access, timeoutMs: access.timeoutMs / endpoints.length });
    if ("reason" in survey) reasons.push(`${nameOf(endpoint)}: ${survey.reason}.`);
    else {
      const lines = describeCluster(survey, await droppedAt(endpoint, access));
      return print(...lines, ...(flags.cluster === undefined ? [] : await remarksOnFile(flags.cluster, survey)));
    }
  }
  throw new Failure("unavailable", `No replica could answer. ${reasons.join(" ")}`);
}

/** The status does not depend on the file, so one that cannot be read is passed over. */
async function remarksOnFile(path: string, { cluster, membership }: ClusterReport): Promise<string[]> {
  const file = await readClusterFile(path).catch(() => undefined);
  const [own = 0, epoch = 0] = [file?.later?.shown.epoch, membership?.epoch];
  return file?.cluster === cluster && own < epoch ? [`${describeOlderFile(own, epoch)} ${NEWER_FILE_ADVICE}`] : [];
}

/** Not through `withSession`, which would read the token again, and that may have come from a pipe. */
async function droppedAt(endpoint: URL, access: Access): Promise<StatusReport["dropped"]> {
  const session = connect({ endpoints: [endpoint], ...access });
  try {
    return (await session.status()).dropped;
  } finally {
    session.close();
  }
}

async function doctor(flags: DoctorFlags): Promise<void> {
  const { examine } = await import("../diagnostics/doctor.js");
  const hasFile = flags.cluster !== undefined || flags.key !== undefined;
  let problems = 0;
  for await (const finding of examine({
    clusterPath: flags.cluster,
    keyPath: flags.key,
    endpoints: flags.endpoint ?? (hasFile ? [] : [new URL(demoEndpoint(0))]),
    access: await accessOf(flags),
    meshCa: await readAuthorities(flags.tlsCa),
    measureMs: flags.seconds * 1000,
  })) {
    if (finding.level === "problem") problems++;
    if (flags.json) print(JSON.stringify(finding));
    else printFinding(finding);
  }
  if (problems > 0)
    throw new Failure("problems-found", problems === 1 ? "Found 1 problem." : `Found ${problems} problems.`);
  if (!flags.json) print("Found no problem.");
}

function printFinding({ level, topic, text, advice }: Diagnosis): void {
  const label = paint(level.padEnd(LABEL_WIDTH), LEVEL_COLOURS[level], process.stdout.isTTY);
  // `print` would escape the colour.
  process.stdout.write(`${label} ${topic.padEnd(LABEL_WIDTH)} ${printable(text)}\n`);
  if (advice !== undefined) print(`${" ".repeat(2 * LABEL_WIDTH + 2)}-> ${advice}`);
}
