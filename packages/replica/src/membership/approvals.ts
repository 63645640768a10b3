import { equalValues, quorumsOf } from "@nic/core";
import { isBytes } from "@nic/core/internal";
import * as z from "zod";
import type { JustifiedChange } from "../block.js";
import type { Peers } from "../catch-up/peers.js";
import type { ReplicaContext } from "../context.js";
import { MAX_APPROVALS_PER_VOTER } from "../limits.js";
import type { SignedApproval } from "../messages.js";
import type { Maintenance } from "../recovery/maintenance.js";
import { Keys } from "../storage/keys.js";
import type { WriteBuffer } from "../storage/write-buffer.js";
import type { Approval, Configuration, ProposedConfiguration } from "./api.js";
import { approvalBytes } from "./approval.js";
import { decodeConfiguration, encodeConfiguration, faultOf, nextVoters, quote, refusal } from "./configuration.js";

/** What the approvals work with. */
export interface ApprovalParts {
  readonly buffer: WriteBuffer;
  readonly peers: Peers;
  readonly maintenance: Maintenance;
}

const bytes = z.custom<Uint8Array>(isBytes);
const recordSchema = z.object({
  epoch: z.int(),
  approvals: z.array(z.object({ voter: z.int().min(0), next: bytes, signature: bytes })),
});

/** The checked approvals of one epoch, at a voter: each voter's latest few (M2). They outlast a restart. */
export class Approvals {
  /** A change that n-f voters have approved. */
  approved: JustifiedChange | undefined;
  /** Oldest first. */
  private held: SignedApproval[] = [];
  private isSaved = true;
  private sentAt: number;
  private readonly context: ReplicaContext;
  private readonly parts: ApprovalParts;

  constructor(context: ReplicaContext, parts: ApprovalParts) {
    this.context = context;
    this.parts = parts;
    this.sentAt = context.clock.now();
    const stored = parts.buffer.getRecord(Keys.approvals, recordSchema);
    if (stored?.epoch === context.epoch.number) for (const approval of stored.approvals) this.add(approval);
  }

  get proposed(): ProposedConfiguration[] {
    const firsts = this.held.filter((approval) => this.of(approval.next)[0] === approval);
    return firsts.map(({ next }) => this.proposalOf(next));
  }

  /** Takes a caller's approvals, or throws `CHANGE_REFUSED` and takes none. The caller syncs. */
  submit(approvals: readonly Approval[]): ProposedConfiguration {
    const { members, quorums } = this.context;
    if (!Array.isArray(approvals) || approvals.length === 0) throw refusal("it takes a list of at least one approval");
    if (approvals.length > quorums.n) throw refusal(`there are more approvals than the ${quorums.n} voters`);
    const next = encodeConfiguration(approvals[0]?.configuration);
    const configuration = decodeConfiguration(next) as Configuration;
    const fault = faultOf(this.context.epoch.configuration, configuration) ?? this.localFaultOf(configuration);
    if (fault !== undefined) throw refusal(fault);

    const checked = approvals.map((approval: Approval, i): SignedApproval => {
      if (!equalValues(encodeConfiguration(approval?.configuration), next)) throw refusal("the approvals differ");
      const { voter: name, signature } = approval;
      const voter = members.indexOf(name);
      if (voter === -1)
        throw refusal(`${typeof name === "string" ? quote(name) : "an approval's signer"} is not a voter`);
      if (approvals.findIndex((other) => other.voter === name) < i) throw refusal(`${quote(name)} approves twice`);
      if (!isBytes(signature) || !this.isSigned({ voter, next, signature })) {
        throw refusal(`the approval of ${quote(name)} is not signed with its key, for this cluster and this change`);
      }
      return { voter, next, signature: new Uint8Array(signature) };
    });
    // Anyone can submit an approval again, so that must cost no message and no write.
    for (const approval of checked.filter((each) => !this.has(each))) {
      this.addNew(approval);
      this.isSaved = false;
      this.context.broadcast({ type: "approval", ...approval });
    }
    if (!this.isSaved) this.save();
    return this.proposalOf(next);
  }

  receive({ voter, next, signature }: SignedApproval): void {
    const approval = { voter, next, signature };
    if (this.has(approval)) return;
    const configuration = this.isSigned(approval) ? decodeConfiguration(next) : undefined;
    if (configuration === undefined || faultOf(this.context.epoch.configuration, configuration) !== undefined) {
      this.context.drop("badSignature");
      return;
    }
    this.addNew({ voter, next: new Uint8Array(next), signature: new Uint8Array(signature) });
    this.isSaved = false;
  }

  tell(peer: number): void {
    for (const approval of this.held) this.context.send(peer, { type: "approval", ...approval });
  }

  /** However many approvals a faulty voter signs, they are written once per d. */
  tick(): void {
    if (!this.isSaved) this.save();
    if (this.held.length === 0 || !this.context.waited("approvals", this.sentAt)) return;
    this.sentAt = this.context.clock.now();
    for (const peer of this.context.peers) this.tell(peer);
  }

  /** What only this replica can see to be wrong with a change (M5, M7, M9). */
  private localFaultOf(next: Configuration): string | undefined {
    const { epoch, self, maxVersion, faultOfMembers } = this.context;
    if (next.version > maxVersion)
      return `this replica runs versions up to ${maxVersion}, so upgrade every replica first`;
    // As a learner it would serve no block and no snapshot.
    const retiree = epoch.retiree === undefined ? undefined : epoch.members[epoch.retiree];
    const isNeeded = retiree !== undefined && !this.parts.maintenance.snapshotTracker.isHandedOver;
    if (isNeeded && retiree.publicKey === next.learner?.publicKey) {
      return `the voters may still need the state of the retiree ${quote(retiree.name)}, so add it once it may stop`;
    }
    const voters = nextVoters(next);
    const running = [self, ...this.parts.peers.reachable].map((member) => epoch.members[member]?.publicKey);
    // A learner is promoted only once it runs.
    const down = voters.filter((voter) => voter !== next.learner && !running.includes(voter.publicKey));

    if (down.length <= quorumsOf(voters.length).f) return faultOfMembers(voters);
    const names = down.map(({ name }) => quote(name)).join(", ");
    return `it would lose the quorum, since ${names} of the ${voters.length} next voters cannot be reached`;
  }

  private isSigned({ voter, next, signature }: SignedApproval): boolean {
    const { verifier, epoch } = this.context;
    const publicKey = epoch.members[voter]?.publicKey as string;
    return verifier.verifyKey(publicKey, approvalBytes(verifier.clusterId, next), signature);
  }

  private has({ voter, next }: SignedApproval): boolean {
    return this.held.some((held) => held.voter === voter && equalValues(held.next, next));
  }

  private of(next: Uint8Array): SignedApproval[] {
    return this.held.filter((held) => equalValues(held.next, next));
  }

  private addNew(approval: SignedApproval): void {
    this.add(approval);
    this.context.trace({ type: "approved", voter: this.context.members[approval.voter] as string });
  }

  private add(approval: SignedApproval): void {
    const { members, quorums } = this.context;
    const own = this.held.filter(({ voter }) => voter === approval.voter);
    if (own.length >= MAX_APPROVALS_PER_VOTER) this.held = this.held.filter((held) => held !== own[0]);
    this.held.push(approval);
    const equal = this.of(approval.next);
    if (equal.length < quorums.quorum) return;
    const signatures = members.map((_, member) => equal.find(({ voter }) => voter === member)?.signature ?? null);
    this.approved ??= { next: approval.next, signatures };
  }

  private proposalOf(next: Uint8Array): ProposedConfiguration {
    const { members, quorums } = this.context;
    const voters = this.of(next).map(({ voter }) => voter);
    const approvedBy = members.filter((_, member) => voters.includes(member));
    const configuration = decodeConfiguration(next) as Configuration;
    return { configuration, approvedBy, needed: Math.max(0, quorums.quorum - approvedBy.length) };
  }

  private save(): void {
    this.isSaved = true;
    this.parts.buffer.setRecord(Keys.approvals, { epoch: this.context.epoch.number, approvals: this.held });
  }
}
