import type { ClusterReport } from "../api/cluster-report.js";
import { nameOf } from "../client/link.js";
import type { Cluster } from "../config/cluster.js";
import { TOKEN_VARIABLE } from "../config/token.js";
import { askCluster, type NoReport } from "./ask-cluster.js";
import { adviceOnSocket, type Diagnosis, findingsOn } from "./finding.js";
import type { Access } from "./http-get.js";

const endpoint = findingsOn("endpoint");

/** An endpoint that works, and what it said. */
export interface Reporter {
  readonly url: URL;
  readonly report: ClusterReport;
}

/** Asks every endpoint. The reporter is the first of those that hear the most members. */
export async function checkEndpoints(
  urls: readonly URL[],
  access: Access,
  file: Cluster | undefined,
): Promise<{ reporter: Reporter | undefined; findings: Diagnosis[] }> {
  const answers = await Promise.all(urls.map(async (url) => ({ url, report: await askCluster(url, access) })));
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
    findings.push(endpoint.ok(`${nameOf(url)} is ${report.self}.`), ...(file ? compare(report, file) : []));
    if (!reporter || heardIn(report).length > heardIn(reporter.report).length) reporter = { url, report };
  }
  return { reporter, findings };
}

/** The members that answered. */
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
  const names = ({ members }: ClusterReport | Cluster): string => String(members.map(({ name }) => name).sort());
  const keys = (wanted: boolean): string => (wanted ? "listed" : "none");
  return [
    ["maxDelayMs", running.maxDelayMs, file.maxDelayMs],
    ["frames", running.frames, file.frames],
    ["fastPath", running.fastPath ?? false, file.fastPath ?? false],
    ["members", names(running), names(file)],
    ["clients", keys(running.wantsKeys), keys(file.clients !== undefined)],
  ]
    .filter(([, actual, written]) => actual !== written)
    .map(([field, actual, written]) =>
      endpoint.problem(
        `${running.self} runs with ${field} ${actual}, and the cluster file says ${written}.`,
        "Give every member the same file, and restart those that had another.",
      ),
    );
}
