import { quorumsOf } from "@nic/core";
import type { ClusterReport, LinkReport, MemberReport } from "../api/cluster-report.js";
import { surveyorOf } from "../dashboard/browser/membership-text.js";
import { DISTRUST_CAUSES, describeProgress, TRANSFER_CAUSES } from "../output/member-state.js";
import { type Diagnosis, findingsOn, listed } from "./finding.js";

/** A healthy disk is sometimes caught in the middle of a write. */
const STALLED_MS = 1000;
const TIMING_ADVICE = "After a start this passes in seconds. If it stays, look for pauses there, or raise maxDelayMs.";

const { ok, warning, problem } = findingsOn("members");

/** What one member says of its link to another. */
interface View extends LinkReport {
  readonly from: string;
}

/** What the others say of their links to `member`. */
export function viewsOf({ members }: ClusterReport, member: string): View[] {
  return members.flatMap(({ name: from, report }) =>
    (report?.peers ?? []).filter(({ name }) => name === member).map((link) => ({ ...link, from })),
  );
}

/** How many members are ready, against how many it takes. */
export function judgeQuorum({ members, self }: ClusterReport): Diagnosis {
  const { n, quorum } = quorumsOf(members.length);
  const ready = members.filter(({ report }) => report?.ready).length;
  const text = `As ${self} sees it, ${ready} of ${n} members are ready. A write needs ${quorum}.`;
  if (ready < quorum)
    return problem(text, "Mend what follows. Members that run but are not heard here may still commit.");
  return ready === n ? ok(text) : warning(text);
}

/** What is amiss with each member. It is empty for a healthy cluster. */
export function judgeMembers(survey: ClusterReport): Diagnosis[] {
  // Without a quorum nobody is ready or confirmed. To say so of each member would bury the cause.
  const quorate = survey.members.filter(({ report }) => report).length >= quorumsOf(survey.members.length).quorum;
  return [
    ...survey.members.flatMap(({ name, report, details }) => {
      const views = viewsOf(survey, name);
      if (!report) return [judgeAbsence(name, survey, views)];
      const [own = 0, epoch = 0] = [details?.epoch, survey.membership?.epoch];
      if (own !== epoch) {
        const advice = "After a change this passes at once. If it stays, read the log of the one that is behind.";
        return [warning(`${name} is in epoch ${own}, and ${survey.self} in epoch ${epoch}.`, advice)];
      }
      const telling = views.filter(({ connected }) => quorate || !connected);
      const warned = details?.warning ? [problem(`${name} warns: ${details.warning}`, "Read its log.")] : [];
      // A warning is why the member is not ready, so it needs no other cause.
      return [...warned, ...judgeState(report, quorate && warned.length === 0), ...judgeLinks(name, telling)];
    }),
    ...judgeHashes(survey),
  ];
}

/** Trust that came and went during the surveys, which the last one alone would not show. */
export function judgeSteadiness(surveys: readonly ClusterReport[]): Diagnosis[] {
  const last = surveys.at(-1);
  return (last?.members ?? []).flatMap(({ name, report }) => {
    const history = surveys.map((survey) => viewsOf(survey, name));
    if (!report || history.at(-1)?.some(({ trusted }) => !trusted)) return [];
    const lost = history.flat().find(({ connected, trusted, lostTrust }) => connected && !trusted && lostTrust);
    return lost ? [warning(`For a while ${lost.from} did not trust ${name}${causeOf(lost)}.`, TIMING_ADVICE)] : [];
  });
}

function judgeAbsence(name: string, survey: ClusterReport, views: readonly View[]): Diagnosis {
  const { self } = survey;
  const own = surveyorOf(survey)?.report?.peers.find((peer) => peer.name === name);
  if (own?.connected) {
    const advice = "It is frozen or overloaded, or its messages are lost or very slow. Look at its host.";
    return problem(`${name} is connected to ${self}, but does not answer.`, advice);
  }
  const others = views.filter(({ connected }) => connected).map(({ from }) => from);
  const text = `${self} has no link to ${name}${own?.problem ? `: ${own.problem}` : ""}.`;
  return others.length > 0
    ? problem(text, `It runs, and is linked to ${listed(others)}. Check the addresses and firewalls of the two.`)
    : problem(text, `Start ${name}. If it runs, see whether it is frozen or cut off, and compare the cluster files.`);
}

function* judgeState(report: MemberReport, quorate: boolean): Iterable<Diagnosis> {
  const { name, transfer, stalledMs, height, certifiedHeight } = report;
  if (report.restoring) {
    yield warning(
      `${name} has a backup partly loaded, and serves no key.`,
      "If the restore was cut off, run it again.",
    );
  }
  if (stalledMs >= STALLED_MS) {
    yield problem(`The disk of ${name} has been busy with one write for ${stalledMs} ms.`, "Look at that disk.");
  } else if (transfer) {
    const text = `${name} fetches the state, because ${TRANSFER_CAUSES[transfer.reason]}: ${describeProgress(transfer)}.`;
    yield warning(text, transfer.reason === "behind" ? "Wait for it." : "Wait for it, and check its disk and memory.");
  } else if (!report.voting) {
    const advice = "It votes once enough others have answered and gone on without it. Count it as faulty until then.";
    yield warning(`${name} does not vote yet: its disk is new or a copy.`, advice);
  } else if (!report.ready && certifiedHeight > height) {
    yield warning(`${name} is catching up, from height ${height} to ${certifiedHeight}.`, "Wait for it.");
  } else if (!report.ready && quorate) {
    yield problem(`${name} cannot commit: it is in step with too few members.`, TIMING_ADVICE);
  }
}

function* judgeLinks(name: string, views: readonly View[]): Iterable<Diagnosis> {
  const who = (some: readonly View[]): string => listed(some.map(({ from }) => from));
  const down = views.filter(({ connected }) => !connected);
  const doubting = views.filter(({ connected, trusted }) => connected && !trusted);
  const ignoring = views.filter(({ connected, trusted, reachable }) => connected && trusted && !reachable);
  if (down[0]) {
    const why = down[0].problem ? `: ${down[0].problem}` : "";
    yield problem(`${name} has no link from ${who(down)}${why}.`, "Check their addresses and firewalls.");
  }
  if (doubting[0]) yield problem(`${name} is not trusted by ${who(doubting)}${causeOf(doubting[0])}.`, TIMING_ADVICE);
  if (ignoring[0]) {
    yield warning(`${name} sends beacons, but is not waited for by ${who(ignoring)}.`, "Read its log.");
  }
}

function causeOf({ lostTrust }: LinkReport): string {
  return lostTrust ? `: ${DISTRUST_CAUSES[lostTrust]}` : "";
}

function* judgeHashes({ members }: ClusterReport): Iterable<Diagnosis> {
  const reports = members.flatMap(({ report }) => (report?.stateHash ? [report] : []));
  for (const revision of new Set(reports.map((report) => report.revision))) {
    const level = reports.filter((report) => report.revision === revision);
    const camps = [...new Set(level.map(({ stateHash }) => stateHash))].map((hash) =>
      listed(level.filter(({ stateHash }) => stateHash === hash).map(({ name }) => name)),
    );
    if (camps.length < 2) continue;
    const advice = "The odd one is damaged or lies. If it does not repair itself, give it an empty data directory.";
    yield problem(`The state hashes at revision ${revision} differ: ${camps.join(", against ")}.`, advice);
  }
}
