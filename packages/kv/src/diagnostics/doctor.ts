import type { ClusterReport } from "../api/cluster-report.js";
import { nameOf } from "../client/link.js";
import type { Cluster } from "../config/cluster.js";
import { askCluster } from "./ask-cluster.js";
import { judgeChanges } from "./changes.js";
import { judgeDelay } from "./delay.js";
import { judgeDrift } from "./drift.js";
import { askEndpoints, heardIn, judgeEndpoints, type Reporter } from "./endpoints.js";
import { followEpochs } from "./epochs.js";
import { checkCluster, checkKeyFile, keysBeside, readCluster } from "./files.js";
import { type Diagnosis, findingsOn } from "./finding.js";
import type { Access } from "./http-get.js";
import { judgeMembers, judgeQuorum, judgeSteadiness } from "./members.js";
import { checkMesh, checkOwnAddress } from "./mesh.js";

/** A replica spaces its surveys, so the longest measurement takes fewer. This stops one that answers at once. */
const MAX_SURVEYS = 256;
/** The surveys that are kept report on no more links than this, and one survey's. A hundred members have 9,900. */
const MAX_LINKS = 50_000;

const NO_FILE = { cluster: undefined, findings: [] };

export interface Examination {
  readonly clusterPath: string | undefined;
  readonly keyPath: string | undefined;
  readonly endpoints: readonly URL[];
  readonly access: Access;
  /** The certificates to trust at `wss://` addresses. */
  readonly meshCa: string | undefined;
  readonly measureMs: number;
}

/** Checks whatever it is given, and yields each finding as soon as it is known. It changes nothing. */
export async function* examine(examination: Examination): AsyncIterable<Diagnosis> {
  const { clusterPath, keyPath, endpoints, access, meshCa, measureMs } = examination;
  const { cluster: given, findings: unreadable } = clusterPath === undefined ? NO_FILE : await readCluster(clusterPath);
  yield* unreadable;
  const answers = await askEndpoints(endpoints, access);
  let cluster: Cluster | undefined;
  if (clusterPath !== undefined && given) {
    const newest = await followEpochs(given, answers, access);
    cluster = newest.cluster;
    yield* newest.findings;
    yield* await checkCluster(cluster, clusterPath);
  }
  if (keyPath !== undefined) {
    const { member, findings } = await checkKeyFile(keyPath, cluster);
    yield* findings;
    if (member) yield* await checkOwnAddress(member);
  } else if (clusterPath !== undefined && cluster) {
    for (const path of keysBeside(clusterPath, cluster)) yield* (await checkKeyFile(path, cluster)).findings;
  }

  const { reporter, findings } = judgeEndpoints(answers, cluster);
  // The token is for the endpoints alone.
  const meshAccess = { ca: meshCa, timeoutMs: access.timeoutMs };
  if (cluster) yield* await checkMesh(cluster, meshAccess, reporter && heardIn(reporter.report));
  yield* findings;
  if (reporter) yield* measure(reporter, access, measureMs);
  else if (cluster && endpoints.length === 0) {
    const advice = "Once the cluster runs, add --endpoint with any replica's HTTP address.";
    yield findingsOn("drift").note("The members' own links and clocks were not measured.", advice);
  }
}

async function* measure({ url, report }: Reporter, access: Access, measureMs: number): AsyncIterable<Diagnosis> {
  const surveys = [report];
  let last = report;
  let links = linksIn(report);
  const until = performance.now() + measureMs;
  while (performance.now() < until && surveys.length < MAX_SURVEYS && links < MAX_LINKS) {
    const next = await askCluster(url, access);
    if ("reason" in next) {
      yield findingsOn("endpoint").problem(`${nameOf(url)} stopped answering: ${next.reason}.`, "Read its log.");
      break;
    }
    surveys.push(next);
    links += linksIn(next);
    last = next;
  }
  yield judgeQuorum(last);
  yield* judgeMembers(last);
  yield* judgeChanges(last);
  yield* judgeSteadiness(surveys);
  yield* judgeDelay(surveys, last.maxDelayMs);
  yield* judgeDrift(surveys);
}

function linksIn({ members }: ClusterReport): number {
  return members.reduce((sum, { report }) => sum + (report?.peers.length ?? 0), 0);
}
