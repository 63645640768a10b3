import { type Configuration, type Handover, verifyChain } from "@nic/replica/membership";
import { clusterKeyring } from "@nic/transport-ws/keys";
import { reasonOf } from "../api/errors.js";
import { MEMBERS_ROUTE, parseMembersReport } from "../api/members.js";
import { failureOf } from "../client/failure.js";
import { nameOf, urlOf } from "../client/link.js";
import { type Cluster, parseCluster } from "../config/cluster.js";
import { chainIn, clusterFileAfter, configurationIn } from "../config/epochs.js";
import { describeOlderFile, NEWER_FILE_ADVICE } from "../output/member-state.js";
import type { Answer } from "./endpoints.js";
import { type Diagnosis, findingsOn } from "./finding.js";
import { type Access, httpGet } from "./http-get.js";

const file = findingsOn("file");
const endpoint = findingsOn("endpoint");

/** The newest cluster file that the endpoints can prove, starting from `given`. */
export async function followEpochs(
  given: Cluster,
  answers: readonly Answer[],
  access: Access,
): Promise<{ cluster: Cluster; findings: Diagnosis[] }> {
  const findings: Diagnosis[] = [];
  const chain = [...chainIn(given)];
  const { length: ownEpoch } = chain;
  let known: Configuration | undefined;
  for (const { url, report } of answers) {
    if ("reason" in report || report.cluster !== given.cluster) continue;
    const claimed = report.membership?.epoch ?? 0;
    try {
      // Each page must hold at least one true handover, so no endpoint can keep this going.
      while (chain.length < claimed) {
        const page = await pageAfter(url, chain.length, access);
        known = verifyChain(known ?? configurationIn(given), page, clusterKeyring(given));
        chain.push(...page);
      }
    } catch (error) {
      const text = `${nameOf(url)} says that it is in epoch ${claimed}, but does not prove it. ${reasonOf(error)}`;
      findings.push(endpoint.problem(text, "Either it is faulty, or the cluster file has other members' keys."));
    }
  }
  if (!known) return { cluster: given, findings };
  const older = file.note(`${describeOlderFile(ownEpoch, known.epoch)} The newer one is checked.`, NEWER_FILE_ADVICE);
  return { cluster: parseCluster(JSON.parse(clusterFileAfter(given, chain))), findings: [older, ...findings] };
}

async function pageAfter(url: URL, epoch: number, access: Access): Promise<readonly Handover[]> {
  const reply = await httpGet(urlOf(url, `${MEMBERS_ROUTE}?after=${epoch}`), access);
  if ("reason" in reply) throw new Error(`Asking for the chain failed: ${reply.reason}.`);
  const handovers = reply.status === 200 ? parseMembersReport(reply.text)?.handovers : undefined;
  if (!handovers) throw new Error(`Asking for the chain failed: ${failureOf(reply).reason}.`);
  if (handovers.length === 0) throw new Error(`It has no handover after epoch ${epoch}.`);
  return handovers;
}
