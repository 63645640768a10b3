import { once } from "node:events";
import { createServer } from "node:net";
import { codeOf } from "../api/errors.js";
import { formatAddress } from "../config/address.js";
import { addressOf, type Cluster, dialledIn, type Member } from "../config/cluster.js";
import { judgeRoundTrip } from "./delay.js";
import { dialledLearnerIn } from "./files.js";
import { adviceOnSocket, type Diagnosis, findingsOn } from "./finding.js";
import { type Access, type HttpResponse, httpGet } from "./http-get.js";

/** What a mesh port answers to plain HTTP. Such a request needs no key, and leaves no line in the member's log. */
const UPGRADE_REQUIRED = 426;
/** The first connection of a process also pays for loading code. */
const TRIES = 3;

const mesh = findingsOn("mesh");

/**
 * Dials every member's address from this machine. `answering` are those that a survey has heard from, or `undefined`
 * if there was none, in which case the cluster may be yet to start.
 */
export async function checkMesh(
  cluster: Cluster,
  access: Access,
  answering: readonly string[] | undefined,
): Promise<Diagnosis[]> {
  const { maxDelayMs } = cluster;
  const learners = dialledLearnerIn(cluster);
  const members = [...dialledIn(cluster), ...learners];
  const probes = await Promise.all(members.map(async (member) => ({ member, answer: await probe(member, access) })));
  const running = answering !== undefined || probes.some(({ answer }) => isMesh(answer));
  const findings = probes.map(({ member, answer }) => {
    const finding = judge(member, answer, running);
    // The cluster does not depend on a learner.
    if (finding.level === "problem" && learners.includes(member)) return { ...finding, level: "warning" as const };
    if (finding.level !== "problem" || !answering?.includes(member.name)) return finding;
    return mesh.warning(finding.text, "The member runs. If only members may reach that port, all is well.");
  });

  const [slowest] = probes.toSorted((a, b) => (b.answer.connectMs ?? -1) - (a.answer.connectMs ?? -1));
  // A survey measures the members' own links, which is better.
  if (answering || slowest?.answer.connectMs === undefined) return findings;
  return [...findings, judgeRoundTrip(slowest.answer.connectMs, `from here to ${slowest.member.name}`, maxDelayMs)];
}

async function probe(member: Member, access: Access): Promise<HttpResponse> {
  const address = addressOf(member);
  const text = `${address.secure ? "https" : "http"}://${formatAddress(address)}${address.path}`;
  let answer = await httpGet(new URL(text), access);
  for (let i = 1; i < TRIES && (isMesh(answer) || isRefusal(answer)); i++) {
    const again = await httpGet(new URL(text), access);
    if ((again.connectMs ?? Number.NaN) < (answer.connectMs ?? 0)) answer = again;
  }
  return answer;
}

function isMesh(answer: HttpResponse): boolean {
  return "status" in answer && answer.status === UPGRADE_REQUIRED;
}

function isRefusal(answer: HttpResponse): boolean {
  return "code" in answer && answer.code === "ECONNREFUSED";
}

function judge({ name, address }: Member, answer: HttpResponse, running: boolean): Diagnosis {
  const who = `${name} at ${address}`;
  if (isMesh(answer)) return mesh.ok(`${who} listens.`);
  if ("status" in answer) {
    const advice = "Free that port, or list another. The mesh and --http each need their own.";
    return mesh.problem(`${who}: what answers is no mesh port, but HTTP with status ${answer.status}.`, advice);
  }
  if (!isRefusal(answer)) return mesh.problem(`${who}: ${answer.reason}.`, adviceOnSocket(answer.code, "--tls-ca"));
  if (!running) return mesh.note(`${who} does not run yet, but its host answers.`);
  return mesh.problem(`${who} does not listen, and others do.`, `Start ${name}, or correct its address.`);
}

/** Whether `serve` could bind the member's address on this machine. Any free port tells, so the member may be running. */
export async function checkOwnAddress(member: Member): Promise<Diagnosis[]> {
  const { host, port } = addressOf(member);
  const server = createServer();
  try {
    await once(server.listen(0, host), "listening");
    return [];
  } catch (error) {
    // Any other failure shows when the address is dialled.
    if (codeOf(error) !== "EADDRNOTAVAIL") return [];
    const advice = `If ${member.name} is to run here, correct that, or behind NAT give serve --listen 0.0.0.0:${port}.`;
    return [mesh.warning(`${host}, the address of ${member.name}, is not one of this machine's.`, advice)];
  } finally {
    server.close();
  }
}
