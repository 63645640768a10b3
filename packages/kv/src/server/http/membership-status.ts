import type { MembershipStatus } from "@nic/replica";
import type { MeshStatus } from "@nic/transport-ws";
import { MAX_PROPOSED, type MembershipReport } from "../../api/membership-report.js";
import { describeChange } from "../../output/configuration-text.js";

/** What the replica called `self` knows of the members. */
export function reportMembership(self: string, status: MembershipStatus, links: MeshStatus["peers"]): MembershipReport {
  const { configuration, role, maxVersion, proposed, promotion, retiree, mayStop } = status;
  const { epoch, version, voters, learner, leaving } = configuration;
  // The mesh lists the learner after the voters, one of which has the same name while its key is rotated.
  const link = links.findLast(({ name }) => name === learner?.name);
  const latestRetiree = retiree && { name: retiree.member.name, mayStop: retiree.mayStop };
  return {
    ...{ epoch, role, version, maxVersion },
    voters: voters.map(({ name }) => name),
    proposed: proposed
      .toSorted((a, b) => a.needed - b.needed)
      .slice(0, MAX_PROPOSED)
      .map(({ configuration: next, approvedBy, needed }) => ({
        change: describeChange(configuration, next),
        approvedBy,
        needed,
      })),
    learner: learner && {
      name: learner.name,
      connected: role === "learner" || (link?.connected ?? false),
      height: promotion?.learnerHeight ?? null,
    },
    leaving,
    promotion: promotion && { ready: promotion.ready, needed: promotion.needed },
    retiree: role === "retiree" ? { name: self, mayStop } : latestRetiree,
  };
}
