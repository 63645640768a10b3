import type { ClusterReport } from "../api/cluster-report.js";
import { nameOf } from "../client/link.js";
import type { Cluster } from "../config/cluster.js";
import { TOKEN_VARIABLE } from "../config/token.js";
import { ROLE_TEXTS } from "../output/member-state.js";
import { askCluster, type NoReport } from "./ask-cluster.js";
import { adviceOnSocket, type Diagnosis, findingsOn } from "./finding.js";
import type { Access } from "./http-get.js";

const endpoint = findingsOn("endpoint");

/** An endpoint that works, and what it said. */
export interface Reporter {
  readonly url: URL;
  readonly report: ClusterReport;
}

/** What one endpoint said, or why it said nothing. */
export interface Answer {
  readonly url: URL;
  readonly report: ClusterReport | NoReport;
}

export function askEndpoints(urls: readonly URL[], access: Access): Promise<Answer[]> {
  return Promise.all(urls.map(async (url) => ({ url, report: await askCluster(url, access) })));
}

/** The reporter is the first of those that hear the most voters, and a voter itself if any of those is. */
export function judgeEndpoints(
  answers: readonly Answer[],
  file: Cluster | undefined,
): { reporter: Reporter | undefined; findings: Diagnosis[] } {
  const findings: Diagnosis[] = [];
  let reporter: Reporter | undefined;
  for (const { url, report } of answers) {
    if ("reason" in report) {
      findings.push(endpoint.problem(`${nameOf(url)}: ${report.reason}.`, adviceOn(report)));
      continue;
    }
    const expected = file?.cluster ?? reporter?.report.cluster ?? report.cluster;
    if (report.cluster !== expected) {
      const text = `${nameOf(url)} serves the cluster ${report.cluster}, and not ${expected}.`;
      findings.push(endpoint.problem(text, "Give the endpoints and the file of one cluster."));
      continue;
    }
    findings.push(judgeRole(nameOf(url), report), ...(file ? compare(report, file) : []));
    if (!reporter || rankOf(report) > rankOf(reporter.report)) reporter = { url, report };
  }
  return { reporter, findings };
}

function rankOf(report: ClusterReport): number {
  return heardIn(report).length + ((report.membership?.role ?? "voter") === "voter" ? 0.5 : 0);
}

function judgeRole(where: string, { self, membership }: ClusterReport): Diagnosis {
  if (!membership || membership.role === "voter") {
    return endpoint.ok(`${where} is ${self}${membership?.epoch ? `, in epoch ${membership.epoch}` : ""}.`);
  }
  const text = `${where} is ${self}, which is ${ROLE_TEXTS[membership.role]} in epoch ${membership.epoch}.`;
  return endpoint.warning(text, "It serves no data. Give clients the voters' endpoints.");
}

/** The voters that answered. */
export function heardIn({ members }: ClusterReport): string[] {
  return members.filter(({ report }) => report).map(({ name }) => name);
}

function adviceOn({ status, code }: NoReport): string {
  if (status === undefined) return adviceOnSocket(code, "--ca");
  if (status === 401) return `Give the replica's token, by --token-file or ${TOKEN_VARIABLE}.`;
  if (status === 404)
    return "Give the replica's --http address, with a path only if a proxy serves it under that prefix.";
  return "Give the address that the replica has as --http. That is not its address in the cluster file.";
}

function compare(running: ClusterReport, file: Cluster): Diagnosis[] {
  const shown = file.later?.shown ?? { ...file, epoch: 0 };
  const names = ({ members }: { members: readonly { name: string }[] }): string =>
    String(members.map(({ name }) => name).sort());
  const keys = (wanted: boolean): string => (wanted ? "listed" : "none");
  const ofEpoch = [
    ["fastPath", running.fastPath ?? false, shown.fastPath ?? false],
    ["members", names(running), names(shown)],
    ["clients", keys(running.wantsKeys), keys(shown.clients !== undefined)],
  ];
  return [
    ["maxDelayMs", running.maxDelayMs, file.maxDelayMs],
    ["frames", running.frames, file.frames],
    ...((running.membership?.epoch ?? 0) === shown.epoch ? ofEpoch : []),
  ]
    .filter(([, actual, written]) => actual !== written)
    .map(([field, actual, written]) =>
      endpoint.problem(
        `${running.self} runs with ${field} ${actual}, and the cluster file says ${written}.`,
        "Give every member the same file, and restart those that had another.",
      ),
    );
}
