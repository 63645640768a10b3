// The words for a change of members, which the page, the log, the commands and the demo share.
import { count } from "./format.js";
import type { Membership, Report, Role, Survey, Surveyed } from "./wire.js";

const LIST = new Intl.ListFormat("en-GB");

/** The member that took the survey. While a key is rotated, its name alone does not tell. */
export function surveyorOf<Member extends Pick<Surveyed, "name">>(survey: {
  readonly self: string;
  readonly membership?: Pick<Membership, "role"> | undefined;
  readonly members: readonly Member[];
  readonly nonVoters?: readonly (Member & { readonly role: Role })[] | undefined;
}): Member | undefined {
  const { self, members, nonVoters = [], membership } = survey;
  if (!membership || membership.role === "voter") return members.find(({ name }) => name === self);
  return nonVoters.find(({ name, role }) => name === self && role === membership.role);
}

/** A voter's role in a table. */
export function voterRole(name: string, membership: Membership | undefined): string {
  return name === membership?.leaving ? "leaving" : "voter";
}

/** How far a member that does not vote has come, in a word or two. */
export function nonVoterState(role: Role, { transfer }: Report, membership: Membership | undefined): string {
  if (role === "retiree") return membership?.retiree?.mayStop ? "may stop" : "needed";
  if (role !== "learner") return "no member";
  if (transfer) return `fetching ${Math.floor((100 * transfer.doneBytes) / Math.max(transfer.totalBytes, 1))}%`;
  return membership?.promotion?.ready.includes(membership.learner?.name ?? "") ? "ready" : "catching up";
}

export function describeProposed({ change, approvedBy, needed }: Membership["proposed"][number]): string {
  const rest = needed === 0 ? "has all its approvals" : `needs ${needed} more approval${needed === 1 ? "" : "s"}`;
  return `Approved by ${LIST.format(approvedBy)}: ${change}. It ${rest}.`;
}

/** What the next voters wait for, if they are to change. `height` is the last block that the voters have. */
export function describePromotion({ learner, leaving, promotion }: Membership, height: number): string | undefined {
  if (!promotion) return undefined;
  const { ready, needed } = promotion;
  const tally = `${ready.length} of the next voters ${ready.length === 1 ? "is" : "are"} ready`;
  const wait = needed === 0 ? `${tally}, which is enough.` : `${tally}, and it takes ${needed} more.`;
  if (!learner) return `${leaving} is leaving. ${wait}`;
  const aim =
    leaving === null ? "become a voter" : leaving === learner.name ? "replace its old key" : `replace ${leaving}`;
  return `The learner ${learner.name} is to ${aim}. It ${progressOf(learner, ready, height)}. ${wait}`;
}

function progressOf(learner: NonNullable<Membership["learner"]>, ready: readonly string[], height: number): string {
  if (ready.includes(learner.name)) return "is ready";
  if (!learner.connected) return "is not connected";
  if (learner.height === null) return "has no state yet";
  return `has applied block ${count(learner.height)} of ${count(Math.max(height, learner.height))}`;
}

export function describeRetiree({ name, mayStop }: NonNullable<Membership["retiree"]>): string {
  return mayStop
    ? `The retiree ${name} may be stopped.`
    : `The retiree ${name} must keep running, until enough voters have stored the state without it.`;
}

/** The last block that any voter has applied. */
export function topHeightOf({ members }: { readonly members: readonly { report: Report | null }[] }): number {
  return Math.max(0, ...members.map(({ report }) => report?.height ?? 0));
}

/** The retiree, while it is needed or still runs. After that there is nothing more to say of it. */
export function activeRetireeOf({ membership, nonVoters = [] }: Survey): Membership["retiree"] {
  const retiree = membership?.retiree ?? null;
  const runs = nonVoters.some(({ role, report }) => role === "retiree" && report);
  return runs || !retiree?.mayStop ? retiree : null;
}

/** A sentence for each step of a change that is under way. There are none while the members stay as they are. */
export function describeChanges(survey: Survey): string[] {
  const { membership } = survey;
  if (!membership) return [];
  const promotion = describePromotion(membership, topHeightOf(survey));
  const retiree = activeRetireeOf(survey);
  return [
    ...membership.proposed.map(describeProposed),
    ...(promotion ? [promotion] : []),
    ...(retiree ? [describeRetiree(retiree)] : []),
  ];
}
