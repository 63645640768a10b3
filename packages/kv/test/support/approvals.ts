import { readFileSync } from "node:fs";
import { approve, nextConfiguration } from "@nic/replica/membership";
import { clusterKeyring, identityFromSecretKey } from "@nic/transport-ws/keys";
import { toJson } from "../../src/api/json.js";
import { parseMembersReport } from "../../src/api/members.js";

/** What the member at `endpoint` says of the members, with its whole chain. */
export async function reportAt(endpoint: string) {
  return parseMembersReport(await (await fetch(`${endpoint}/v1/members?after=0`)).text());
}

/** The approvals of `next` by the holders of these key files. `cluster` is the file of epoch 0, parsed. */
export function approvalsOf(cluster, next, keyFiles: string[]) {
  return keyFiles.map((file) => {
    const identity = identityFromSecretKey(readFileSync(file, "utf8"));
    return approve(next, clusterKeyring({ ...cluster, identity }));
  });
}

export async function postApprovals(endpoint: string, approvals) {
  const reply = await fetch(`${endpoint}/v1/members/approvals`, { method: "POST", body: toJson({ approvals }) });
  return { status: reply.status, ...(await reply.json()) };
}

/** Approves `change` of the current configuration over plain HTTP. */
export async function changeAt(endpoint: string, cluster, change, keyFiles: string[]) {
  const next = nextConfiguration((await reportAt(endpoint)).status.configuration, change);
  return postApprovals(endpoint, approvalsOf(cluster, next, keyFiles));
}
