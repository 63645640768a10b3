import { existsSync } from "node:fs";
import { stat } from "node:fs/promises";
import { dirname } from "node:path";
import { type Member as Holder, quorumsOf } from "@nic/core";
import { reasonOf } from "../api/errors.js";
import { isPublicKey } from "../api/signatures.js";
import { isLoopback, SECURE } from "../config/address.js";
import { addressOf, type Cluster, dialledIn, type Member } from "../config/cluster.js";
import { keyPathIn } from "../config/cluster-directory.js";
import { readClusterFile } from "../config/cluster-file.js";
import { readKeyFile } from "../config/key-file.js";
import { type Diagnosis, findingsOn, listed } from "./finding.js";

const file = findingsOn("file");
const key = findingsOn("key");

export async function readCluster(path: string): Promise<{ cluster?: Cluster; findings: Diagnosis[] }> {
  try {
    return { cluster: await readClusterFile(path), findings: [] };
  } catch (error) {
    return { findings: [file.problem(reasonOf(error), "Correct that, or copy the file again from a member.")] };
  }
}

/** Judges `cluster`, which is the file at `path` or a later epoch of it. */
export async function checkCluster(cluster: Cluster, path: string): Promise<Diagnosis[]> {
  const findings = [...judgeCluster(cluster)];
  if ((await modeOf(path)) & 0o002) {
    findings.push(file.problem(`Any user can change ${path}, and so who is a member.`, `Run: chmod o-w ${path}`));
  }
  return findings;
}

/** The voters, learner and clients of the file's own epoch. */
function holdersIn({
  members,
  clients = [],
  later,
}: Cluster): Record<"member" | "learner" | "client", readonly Holder[]> {
  if (!later) return { member: members, learner: [], client: clients };
  const { shown } = later;
  return { member: shown.members, learner: shown.learner ? [shown.learner] : [], client: shown.clients ?? [] };
}

function* judgeCluster(given: Cluster): Iterable<Diagnosis> {
  const { cluster, maxDelayMs, frames } = given;
  const members = given.later?.shown.members ?? given.members;
  const dialled = dialledIn(given);
  const { n, f } = quorumsOf(members.length);
  yield file.ok(`The cluster ${cluster} has ${n === 1 ? "1 member" : `${n} members`}, and maxDelayMs ${maxDelayMs}.`);
  for (const { name } of members.filter(({ publicKey }) => !isPublicKey(publicKey))) {
    yield file.problem(`The publicKey of ${name} fails its checksum.`, "Copy it again from where it was made.");
  }
  if (f === 0) yield file.warning("No member may fail.", "It takes 4 members to outlast one that crashes or lies.");
  else if (n > 3 * f + 1) yield file.note(`${n} members outlast ${f} faulty, as ${3 * f + 1} would.`);

  const local = dialled.filter((member) => isLoopback(addressOf(member))).map(({ name }) => name);
  if (local.length === n) return;
  if (local.length > 0) {
    const advice = "Unless a tunnel leads there, list an address that the others can dial.";
    yield file.warning(`Other hosts cannot reach ${listed(local)} at a loopback address.`, advice);
  }
  for (const host of new Set(dialled.map((member) => addressOf(member).host))) {
    const there = dialled.filter((member) => addressOf(member).host === host).map(({ name }) => name);
    if (there.length <= Math.max(f, 1)) continue;
    const text = `${listed(there)} share the host ${host}, so losing it stops the cluster.`;
    yield file.warning(text, "Give each member a host of its own.");
  }
  if (frames === "signed" && dialled.some(({ address }) => !address.startsWith(SECURE))) {
    yield file.note("Traffic between members is not encrypted.", 'For that, set "frames" to "sealed" at every member.');
  }
}

/** Checks a key file. `member` is the one whose key it is, if any. */
export async function checkKeyFile(
  path: string,
  cluster: Cluster | undefined,
): Promise<{ member?: Member | undefined; findings: Diagnosis[] }> {
  let publicKey: string;
  try {
    ({ publicKey } = await readKeyFile(path));
  } catch (error) {
    return { findings: [key.problem(reasonOf(error), "Give the file that keygen or init wrote, as its owner.")] };
  }
  const findings: Diagnosis[] = [];
  const has = (holder: Holder): boolean => holder.publicKey === publicKey;
  const member = cluster && [...dialledIn(cluster), ...dialledLearnerIn(cluster)].find(has);
  const [holder] = Object.entries(cluster ? holdersIn(cluster) : {}).flatMap(([kind, all]) =>
    all.filter(has).map(({ name }) => `${kind} ${name}`),
  );
  const former = cluster && [...cluster.members, ...(cluster.clients ?? [])].find(has);
  if (holder) findings.push(key.ok(`${path} is the key of the ${holder}.`));
  else if (former) {
    const advice = "Destroy it, once no retiree runs with it. Old keys can mislead a client that has an old file.";
    findings.push(key.warning(`${path} was the key of ${former.name}, and is no longer in use.`, advice));
  } else if (!cluster) findings.push(key.ok(`${path} holds the key of ${publicKey}.`));
  else {
    const advice = `Use the key that was made for this cluster, or give --endpoint if it was added later. This one's public half is ${publicKey}.`;
    findings.push(key.problem(`${path} is the key of no member or client in the cluster file.`, advice));
  }
  const mode = await modeOf(path);
  if (mode & 0o077) {
    findings.push(key.problem(`${path} is open to other users: mode ${mode.toString(8)}.`, `Run: chmod 600 ${path}`));
  }
  return { member, findings };
}

/** The key files that `init` wrote beside a cluster file, as far as they are still there. */
export function keysBeside(clusterPath: string, cluster: Cluster): string[] {
  const holders = [...cluster.members, ...(cluster.clients ?? []), ...Object.values(holdersIn(cluster)).flat()];
  return [...new Set(holders.map(({ name }) => keyPathIn(dirname(clusterPath), name)))].filter(existsSync);
}

/** The learner of the file's own epoch, if there is one and it has an address. */
export function dialledLearnerIn({ later }: Cluster): Member[] {
  const learner = later?.shown.learner;
  return learner?.address === undefined ? [] : [{ ...learner, address: learner.address }];
}

/** The permission bits, or none where they mean nothing: on Windows, and for a pipe. */
async function modeOf(path: string): Promise<number> {
  const stats = await stat(path);
  return process.platform === "win32" || !stats.isFile() ? 0 : stats.mode & 0o777;
}
