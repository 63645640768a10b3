import type { ClusterReport, MemberReport } from "../api/cluster-report.js";
import type { StatusReport } from "../api/status.js";
import { describeChanges, nonVoterState, surveyorOf, voterRole } from "../dashboard/browser/membership-text.js";
import { describeBlocks, describeProposer, describeReplacement } from "../dashboard/browser/proposer-text.js";
import { judgeMembers, judgeQuorum, viewsOf } from "../diagnostics/members.js";
import { columns, formatMs } from "../output/terminal.js";

/** Enough to compare by eye. `--json` has all of it. */
const HASH_DIGITS = 12;
const HEADINGS = ["MEMBER", "STATE", "HEIGHT", "REVISION", "STATE HASH", "TRUSTED BY", "ROUND TRIP", "ROLE"];

/** Every member, as lines for a person. `dropped` is that of the replica which was asked. */
export function describeCluster(survey: ClusterReport, dropped: StatusReport["dropped"]): string[] {
  const { members, nonVoters = [], membership } = survey;
  const rows = members.map(({ name, report }) => {
    const views = viewsOf(survey, name);
    const trips = views.flatMap(({ roundTripMs }) => roundTripMs ?? []);
    return [
      name,
      report ? stateOf(report) : absenceOf(views.some(({ connected }) => connected)),
      ...progressOf(report),
      views.length > 0 ? `${views.filter(({ trusted }) => trusted).length} of ${views.length}` : "-",
      trips.length > 0 ? formatMs(Math.max(...trips)) : "-",
      voterRole(name, membership),
    ];
  });
  for (const { name, role, report } of nonVoters) {
    const state = report ? nonVoterState(role, report, membership) : absenceOf(membership?.learner?.connected);
    rows.push([name, state, ...progressOf(report), "-", "-", role]);
  }
  const drops = (["handshakes", "frames", "messages"] as const).flatMap((kind) =>
    Object.entries(dropped[kind]).map(([reason, count]) => `${count} ${kind} (${reason})`),
  );
  const troubles = judgeMembers(survey).map(({ text }) => text);
  return [
    `Cluster ${survey.cluster}, with maxDelayMs ${survey.maxDelayMs}${survey.fastPath ? " and the fast path" : ""}. Epoch ${membership?.epoch ?? 0}.`,
    "",
    ...columns([HEADINGS, ...rows]),
    "",
    judgeQuorum(survey).text,
    ...describeChanges(survey),
    ...describeFastPath(survey),
    ...troubles,
    ...(drops.length > 0 ? [`Since its start, ${survey.self} has dropped ${drops.join(", ")}.`] : []),
    ...(troubles.length > 0 ? ["nic-kv doctor says what to do."] : []),
  ];
}

/** What the member that took the survey says of the proposer. */
function describeFastPath(survey: ClusterReport): string[] {
  const { fastPath, self } = survey;
  const details = surveyorOf(survey)?.details;
  if (!fastPath || !details) return [];
  const blocks = describeBlocks(details.blocks);
  return [
    describeProposer(details.proposer),
    ...(blocks ? [`Blocks that became final since ${self} started: ${blocks}.`] : []),
    ...(details.lastReplacement ? [describeReplacement(details.lastReplacement)] : []),
  ];
}

function progressOf(report: MemberReport | null): string[] {
  return [
    String(report?.height ?? "-"),
    String(report?.revision ?? "-"),
    report?.stateHash?.slice(0, HASH_DIGITS) ?? "-",
  ];
}

function absenceOf(isConnected: boolean | undefined): string {
  return isConnected ? "no answer" : "down";
}

function stateOf({ ready, voting, restoring, transfer, height, certifiedHeight }: MemberReport): string {
  if (transfer) return "fetching";
  if (restoring) return "restoring";
  if (ready) return "ready";
  if (!voting) return "not voting";
  return certifiedHeight > height ? "catching up" : "not ready";
}
