import { tryParse } from "@nic/core/internal";
import {
  type MemberDetails,
  memberDetailsSchema,
  memberReportSchema,
  type SurveyedMember,
} from "../../api/cluster-report.js";
import type { Roster, RosterEntry } from "./roster.js";

/** What `sender` says of itself, if that is well formed. In the roster's own epoch it must also fit the voters. */
export function checkReport(
  roster: Roster,
  sender: RosterEntry,
  raw: unknown,
  rawDetails: unknown,
): SurveyedMember | undefined {
  const report = tryParse(memberReportSchema, raw);
  const details = tryParse(memberDetailsSchema, rawDetails);
  if (!report || !details) return undefined;
  const { name, role } = sender;
  // A newcomer may not know its name before it has the epoch that adds it.
  if ((details.epoch ?? 0) !== roster.epoch) return { name, report: { ...report, name }, details };
  const others = roster.voters.filter((voter) => role !== "voter" || voter !== name);
  const fits =
    report.name === name &&
    report.peers.length === others.length &&
    report.peers.every((peer, i) => peer.name === others[i]) &&
    namesIn(details).every((each) => roster.voters.includes(each));
  return fits ? { name, report, details } : undefined;
}

/** Leaves out what a member of another epoch says of those that are no voters in this one. */
export function amongVoters(voters: readonly string[], member: SurveyedMember): SurveyedMember {
  const { name, report, details } = member;
  if (!report || !details) return member;
  const peers = report.peers.filter((peer) => voters.includes(peer.name));
  return { name, report: { ...report, peers }, details: detailsAmong(voters, details) };
}

/** Leaves out a proposer, or a replacement of one, that names a member which has left. */
export function detailsAmong(voters: readonly string[], details: MemberDetails): MemberDetails {
  const stays = (some: Partial<MemberDetails>): boolean => namesIn(some).every((name) => voters.includes(name));
  const { proposer, lastReplacement } = details;
  return {
    ...details,
    proposer: stays({ proposer }) ? proposer : null,
    lastReplacement: stays({ lastReplacement }) ? lastReplacement : null,
  };
}

function namesIn({ proposer, lastReplacement }: Partial<MemberDetails>): string[] {
  return [proposer, lastReplacement?.proposer, lastReplacement?.successor].filter((name) => typeof name === "string");
}
