import type { ClusterReport } from "../api/cluster-report.js";
import { nameOf } from "../client/link.js";
import type { Cluster } from "../config/cluster.js";
import { TOKEN_VARIABLE } from "../config/token.js";
import { askCluster, type NoReport } from "./ask-cluster.js";
import { type Finding, findingsOn } from "./finding.js";
import type { Access } from "./http-get.js";
import { adviceOnSocket } from "./socket-advice.js";

const endpoint = findingsOn("endpoint");

/** An endpoint that works, and what it said. */
export interface Witness {
  readonly url: URL;
  readonly report: ClusterReport;
}

/** Asks every endpoint. The witness is the first of those that hear the most members. */
export async function checkEndpoints(
  urls: readonly URL[],
  access: Access,
  file: Cluster | undefined,
): Promise<{ witness: Witness | undefined; findings: Finding[] }> {
  const answers = await Promise.all(urls.map(async (url) => ({ url, report: await askCluster(url, access) })));
  const findings: Finding[] = [];
  let witness: Witness | undefined;
  for (const { url, report } of answers) {
    if ("reason" in report) {
      findings.push(endpoint.problem(`${nameOf(url)}: ${report.reason}.`, adviceOn(report)));
      continue;
    }
    const expected = file?.cluster ?? witness?.report.cluster ?? report.cluster;
    if (report.cluster !== expected) {
      const text = `${nameOf(url)} serves the cluster ${report.cluster}, and not ${expected}.`;
      findings.push(endpoint.problem(text, "Give the endpoints and the file of one cluster."));
      continue;
    }
    findings.push(endpoint.ok(`${nameOf(url)} is ${report.self}.`), ...(file ? compare(report, file) : []));
    if (!witness || heardIn(report).length > heardIn(witness.report).length) witness = { url, report };
  }
  return { witness, findings };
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

function compare(running: ClusterReport, file: Cluster): Finding[] {
  const names = ({ members }: ClusterReport | Cluster): string => String(members.map(({ name }) => name).sort());
  const keys = (wanted: boolean): string => (wanted ? "listed" : "none");
  return [
    ["maxDelayMs", running.maxDelayMs, file.maxDelayMs],
    ["frames", running.frames, file.frames],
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
