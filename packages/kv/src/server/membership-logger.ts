import type { Member } from "@nic/core";
import type { Configuration, MembershipStatus, Replica } from "@nic/replica";
import type { Mesh } from "@nic/transport-ws";
import type { Logger } from "pino";
import type { MembershipReport } from "../api/membership-report.js";
import { describePromotion, describeProposed, describeRetiree } from "../dashboard/browser/membership-text.js";
import { describeChange } from "../output/configuration-text.js";
import { ROLE_TEXTS } from "../output/member-state.js";
import { reportMembership } from "./http/membership-status.js";
import type { LogThrottle } from "./log-throttle.js";

/** A promotion that keeps waiting is mentioned this often. */
const REMINDER_MS = 30_000;

/** Logs each step of a change of members. While none is under way, its poll asks the replica nothing. */
export class MembershipLogger {
  /** As it was when the epoch began. */
  private status: MembershipStatus;
  private hasNewApproval = true;
  /** Whether the retiree has yet to be said to be free to stop. */
  private awaitsRetiree: boolean;
  /** The sentences on the proposed changes that were last seen. */
  private proposed: readonly string[] = [];
  private promotion: { readonly state: string; readonly saidAt: number } | undefined;

  constructor(
    private readonly log: Logger,
    private readonly throttle: LogThrottle,
    private readonly replica: Pick<Replica, "status" | "membership">,
    private readonly mesh: Pick<Mesh, "status">,
  ) {
    this.status = replica.membership.status();
    // To the others, a retiree from before this start is no news.
    this.awaitsRetiree = this.status.role === "retiree";
    if (this.configuration.epoch > 0) this.sayEpoch();
  }

  get configuration(): Configuration {
    return this.status.configuration;
  }

  get isVoter(): boolean {
    return this.status.role === "voter";
  }

  /** The name of the member that the mesh calls `peer`. Only a founder goes by its name there. */
  nameOf(peer: string): string {
    const { voters, learner } = this.configuration;
    const members: (Member | null | undefined)[] = [...voters, learner, this.status.retiree?.member];
    return members.find((member) => member?.publicKey === peer)?.name ?? peer;
  }

  epochBegan(): void {
    const earlier = this.configuration;
    this.status = this.replica.membership.status();
    this.sayEpoch(describeChange(earlier, this.configuration));
    const stays = ({ publicKey }: Member): boolean =>
      this.configuration.voters.some((voter) => voter.publicKey === publicKey);
    this.awaitsRetiree ||= !earlier.voters.every(stays);
    this.promotion = undefined;
    this.proposed = [];
  }

  approved(): void {
    this.hasNewApproval = true;
  }

  poll(): void {
    if (!this.hasNewApproval && !this.awaitsRetiree && !this.status.promotion) return;
    this.hasNewApproval = false;
    const { name, certifiedHeight } = this.replica.status();
    const report = reportMembership(name, this.replica.membership.status(), this.mesh.status().peers);
    this.followApprovals(report);
    this.followPromotion(report, certifiedHeight);
    this.followRetiree(report);
  }

  private sayEpoch(change?: string): void {
    const { role, configuration } = this.status;
    const { epoch } = configuration;
    const voters = configuration.voters.map(({ name }) => name);
    const began = change ? `Epoch ${epoch} has begun: ${change}.` : `In epoch ${epoch}.`;
    this.log.info(
      { event: "epoch", epoch, role, voters, change },
      `${began} The voters are ${voters.join(", ")}. This replica is ${ROLE_TEXTS[role]}.`,
    );
  }

  private followApprovals({ proposed }: MembershipReport): void {
    const earlier = this.proposed;
    this.proposed = proposed.map(describeProposed);
    for (const each of proposed) {
      const message = describeProposed(each);
      if (earlier.includes(message)) continue;
      this.throttle.say("approvals", { level: "info", fields: { event: "approved", ...each }, message });
    }
  }

  private followPromotion(report: MembershipReport, height: number): void {
    const { learner, leaving, promotion } = report;
    const message = describePromotion(report, height);
    if (!promotion || !message) return;
    const state = `${learner?.connected} ${learner?.height === null} ${promotion.needed}`;
    const now = performance.now();
    const isSame = state === this.promotion?.state;
    if (isSame && now - (this.promotion?.saidAt ?? 0) < REMINDER_MS) return;
    this.promotion = { state, saidAt: now };
    const fields = { event: "promotion", learner, leaving, ...promotion };
    this.throttle.say("the promotion", { level: isSame ? "warn" : "info", fields, message });
  }

  private followRetiree({ retiree }: MembershipReport): void {
    if (!this.awaitsRetiree || retiree?.mayStop === false) return;
    this.awaitsRetiree = false;
    if (retiree) this.log.info({ event: "may-stop", retiree: retiree.name }, describeRetiree(retiree));
  }
}
