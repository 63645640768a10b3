import { existsSync } from "node:fs";
import { approve, type Configuration, nextConfiguration } from "@nic/replica/membership";
import { generateIdentity } from "@nic/transport-ws";
import { clusterKeyring } from "@nic/transport-ws/keys";
import { reasonOf, UsageError } from "../api/errors.js";
import { toJson } from "../api/json.js";
import { APPROVALS_ROUTE, MEMBERS_ROUTE, parseMembersReport, parseProposed } from "../api/members.js";
import { failureOf } from "../client/failure.js";
import { keyPathIn } from "../config/cluster-directory.js";
import { chainIn } from "../config/epochs.js";
import { keyFile, readKeyFile } from "../config/key-file.js";
import { replaceFile } from "../config/new-files.js";
import type { Commentary } from "./commentary.js";
import type { DemoCluster } from "./demo-cluster.js";
import type { DemoReplica } from "./demo-replica.js";
import { httpRequest } from "./http-request.js";
import { findMeshAddress } from "./ports.js";

/** Approvals come this far apart, and a retiree stays this long, so that a person can follow the steps. */
const STEP_MS = 1200;
const REQUEST_MS = 3000;

/** A change whose approvals are being given. */
interface Proposal {
  readonly next: Configuration;
  /** The voters that are yet to approve. */
  readonly approvers: DemoReplica[];
}

/** Replaces a replica while the cluster runs. It acts as each voter's operator in turn, and tells of every step. */
export class MemberReplacer {
  private proposal: Proposal | undefined;
  private steppedAt = 0;
  /** Whether the last step failed, which is told only once. */
  private hasFailed = false;

  constructor(
    private readonly cluster: DemoCluster,
    private readonly story: Commentary,
  ) {}

  /** Prepares the change, which the next steps carry out. Rejects with a `UsageError` if it cannot begin. */
  async begin(old: DemoReplica): Promise<void> {
    const { cluster } = this;
    const { configuration, quorums, working, voters, files } = cluster;
    if (cluster.isChanging) throw new UsageError("A replacement is under way. One voter changes at a time.");
    cluster.checkOwn(old);
    if (working.length < quorums.quorum) {
      throw new UsageError(`A replacement is a write, and needs ${quorums.quorum} sound replicas. Undo a fault first.`);
    }
    const name = `n${1 + Math.max(0, ...voters.map((voter) => Number(voter.name.slice(1)) || 0))}`;
    const identity = generateIdentity();
    const add = { name, publicKey: identity.publicKey, address: await findMeshAddress() };
    const approvers = working.toSorted((a, b) => Number(a === old) - Number(b === old)).slice(0, quorums.quorum);
    this.proposal = { next: nextConfiguration(configuration, { remove: old.name, add }), approvers };
    cluster.hasProposal = true;
    replaceFile(keyFile(keyPathIn(files.directory, name), identity));
    const rule = `It takes the approval of ${quorums.quorum} of the ${quorums.n} voters, and none approves by itself.`;
    this.story.tell("plain", `Made a key for ${name}, which is to replace ${old.name}. ${rule}`);
  }

  /** Takes the next step, if one is due. One that fails, as when too many replicas are down, is tried again. */
  async step(): Promise<void> {
    try {
      await this.followEpochs();
      await this.startNewcomers();
      if (performance.now() - this.steppedAt < STEP_MS) return;
      if (this.proposal?.approvers.length) await this.approveNext(this.proposal);
      else await this.stopRetiree();
      this.hasFailed = false;
    } catch (error) {
      if (!this.hasFailed) this.story.tell("warn", `The replacement waits. ${reasonOf(error)}`);
      this.hasFailed = true;
    }
  }

  private async approveNext({ next, approvers }: Proposal): Promise<void> {
    const { cluster, directory } = this.cluster.files;
    const { name } = approvers[0] as DemoReplica;
    const identity = await readKeyFile(keyPathIn(directory, name));
    const body = toJson({ approvals: [approve(next, clusterKeyring({ ...cluster, identity }))] });
    const at = this.cluster.working.find(({ isReady }) => isReady);
    const { needed } = await ask(at, APPROVALS_ROUTE, parseProposed, body);
    approvers.shift();
    this.steppedAt = performance.now();
    const rest = needed > 0 ? `It needs ${needed} more.` : "That is enough, so the change goes into a block.";
    this.story.tell("plain", `The operator of ${name} signed the change with its key. ${rest}`);
  }

  private async followEpochs(): Promise<void> {
    const { cluster } = this;
    const { epoch } = cluster.configuration;
    const ahead = cluster.working.find(({ answers, status }) => answers && (status?.membership?.epoch ?? 0) > epoch);
    if (!ahead) return;
    const { handovers } = await ask(ahead, `${MEMBERS_ROUTE}?after=${epoch}`, parseMembersReport);
    this.proposal = undefined;
    cluster.hasProposal = false;
    for (const handover of handovers) {
      const earlier = cluster.configuration;
      cluster.follow([...chainIn(cluster.files.cluster), handover]);
      this.tellOfEpoch(earlier, cluster.configuration);
    }
    this.steppedAt = performance.now();
  }

  private tellOfEpoch(earlier: Configuration, { epoch, learner, voters }: Configuration): void {
    const { story } = this;
    if (learner && learner.publicKey !== earlier.learner?.publicKey) {
      const task = "It starts with an empty disk, fetches the state, and counts in no quorum yet.";
      story.tell("plain", `Epoch ${epoch}: ${learner.name} is a learner. ${task}`);
    } else if (voters.some(({ publicKey }) => publicKey === earlier.learner?.publicKey)) {
      const swap = earlier.leaving ? ` in place of ${earlier.leaving}, whose votes count for nothing from now on` : "";
      story.tell("good", `Epoch ${epoch}: ${earlier.learner?.name} has caught up, and votes${swap}.`);
    } else story.tell("plain", `Epoch ${epoch} has begun, by a change from outside the demo.`);
  }

  /** Also one that an earlier run of the demo left halfway. A member whose key is elsewhere is not the demo's to start. */
  private async startNewcomers(): Promise<void> {
    const { cluster } = this;
    const { voters, learner } = cluster.configuration;
    for (const member of learner ? [...voters, learner] : voters) {
      const runs = cluster.replicas.some(({ name }) => name === member.name);
      if (!runs && existsSync(keyPathIn(cluster.files.directory, member.name))) await cluster.add(member);
    }
  }

  private async stopRetiree(): Promise<void> {
    const { cluster } = this;
    const retiree = cluster.replicas.find(({ role }) => role === "retiree");
    // Not on its own word, since it may be the liar.
    const isFree = ({ status }: DemoReplica): boolean =>
      status?.membership?.epoch === cluster.configuration.epoch && status.membership.retiree?.mayStop !== false;
    if (!retiree || !cluster.working.some(isFree)) return;
    await cluster.remove(retiree);
    const done = "The demo stopped it, and destroyed its key and data.";
    this.story.tell("good", `The new voters have stored the state, so ${retiree.name} may be stopped. ${done}`);
  }
}

async function ask<T>(
  at: DemoReplica | undefined,
  path: string,
  parse: (text: string) => T | undefined,
  body?: string,
): Promise<T> {
  if (!at) throw new Error("No sound replica is ready.");
  const options = { signal: AbortSignal.timeout(REQUEST_MS), ...(body !== undefined && { method: "POST", body }) };
  const reply = await httpRequest(`${at.child.endpoint}${path}`, options);
  const answer = reply.status === 200 ? parse(reply.text) : undefined;
  if (answer === undefined) throw new Error(`${at.name} says: ${failureOf(reply).reason}.`);
  return answer;
}
