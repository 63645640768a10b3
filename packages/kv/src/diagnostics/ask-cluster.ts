import { tryParse } from "@nic/core/internal";
import { CLUSTER_ROUTE, type ClusterReport, clusterReportSchema } from "../api/cluster-report.js";
import { fromUntrustedJson } from "../api/json.js";
import { failureOf } from "../client/failure.js";
import { urlOf } from "../client/link.js";
import { type Access, httpGet } from "./http-get.js";

/** Fields and list items in all. The report of a hundred members has about 123,000. */
const MAX_ITEMS = 2 ** 17;

/** Why an endpoint gave no report. */
export interface NoReport {
  readonly reason: string;
  /** That of its answer, if there was one. */
  readonly status?: number | undefined;
  /** That of the socket's error, if there was one. */
  readonly code?: string | undefined;
}

/** Has the replica at `endpoint` survey its cluster. It never rejects. */
export async function askCluster(endpoint: URL, access: Access): Promise<ClusterReport | NoReport> {
  const reply = await httpGet(urlOf(endpoint, CLUSTER_ROUTE), access);
  if ("reason" in reply) return reply;
  const report = reply.status === 200 && parseClusterReport(reply.text);
  return report || { reason: failureOf(reply).reason, status: reply.status };
}

/** The report that `text` is, if any. */
export function parseClusterReport(text: string): ClusterReport | undefined {
  return tryParse(clusterReportSchema, fromUntrustedJson(text, MAX_ITEMS));
}
