import { html } from "./dom.js";
import { count, duration, timeOfDay } from "./format.js";
import { badge, hashMark, table } from "./marks.js";
import { nonVoterState, surveyorOf, voterRole } from "./membership-text.js";
import type { Report, Role, Survey } from "./wire.js";

/** A pace is measured between the first and the last of this many surveys. */
const PACE_SURVEYS = 4;
/** Beyond these bounds it is not a pace but a restart, after which a clock has a new origin. */
const PLAUSIBLE_PACE = { least: 0.01, most: 100 };
/** Less than these is the noise of measuring over a network. */
const NOTABLE = { pace: 0.2, wallMs: 5000 };

/** Each member's state and clocks. It remembers a few surveys, to tell how fast the clocks run. */
export class MemberTable {
  private recent: Survey[] = [];

  draw(survey: Survey): Element {
    this.recent = [...this.recent.filter(({ self }) => self === survey.self), survey].slice(-PACE_SURVEYS);
    const { members, nonVoters = [], membership } = survey;
    const paces = members.map(({ name }) => this.paceOf(name, survey));
    // The observer's own clock may be the odd one, so both kinds are held against the middle member's.
    const usualPace = median(paces);
    const usualWallMs = median(members.map(({ report }) => report?.wallMs));

    const rows = members.map(({ name, report }, i) => {
      const pace = paces[i];
      const views = members.flatMap((other) => other.report?.peers.filter((peer) => peer.name === name) ?? []);
      const ticks = [...new Set(views.flatMap(({ tick }) => tick ?? []))].sort((a, b) => a - b);
      const estimate = ticks.length > 1 ? `${ticks[0]}–${ticks.at(-1)}` : String(ticks[0] ?? "–");
      return [
        name,
        voterRole(name, membership),
        stateOf(report),
        ...progressOf(report),
        String(report?.tick ?? "–"),
        estimate,
        report && pace !== undefined ? paceMark(pace / usualPace) : "–",
        report ? wallMark(report.wallMs, report.wallMs - usualWallMs) : "–",
      ];
    });
    // No voter follows their clocks.
    const more = nonVoters.map(({ name, role, report }) => [
      name,
      role,
      report ? nonVoterMark(role, nonVoterState(role, report, membership)) : stateOf(report),
      ...progressOf(report),
      ...["–", "–", "–"],
      report ? wallMark(report.wallMs, report.wallMs - usualWallMs) : "–",
    ]);
    const clocks = ["Own tick", "Estimates", "Pace", "Wall clock"];
    return table(["Member", "Role", "State", "Block", "Revision", "State hash", ...clocks], [...rows, ...more]);
  }

  /** Against the observer's clock. */
  private paceOf(name: string, latest: Survey): number | undefined {
    if (latest.members.find((member) => member.name === name) === surveyorOf(latest)) return 1;
    const readings = this.recent.flatMap((survey) => {
      const own = surveyorOf(survey)?.report;
      return own?.peers.find((peer) => peer.name === name)?.clocks ?? [];
    });
    const [first, last] = [readings[0], readings.at(-1)];
    const pace = first && last ? (last.peerMs - first.peerMs) / (last.sentMs - first.sentMs) : Number.NaN;
    return pace >= PLAUSIBLE_PACE.least && pace <= PLAUSIBLE_PACE.most ? pace : undefined;
  }
}

function stateOf(report: Report | null): Element {
  if (!report) return badge("bad", "no answer");
  if (report.restoring) return badge("warn", "restoring");
  if (report.ready) return badge("good", "ready");
  return badge("warn", report.transfer ? "fetching state" : report.voting ? "not ready" : "not voting");
}

function nonVoterMark(role: Role, state: string): Element {
  return badge(role === "learner" ? "warn" : "plain", state);
}

function progressOf(report: Report | null): (Element | string)[] {
  if (!report) return ["–", "–", "–"];
  return [count(report.height), report.revision === null ? "–" : count(report.revision), hashMark(report.stateHash)];
}

function paceMark(pace: number): Element | string {
  const text = `${pace.toFixed(1)}×`;
  return Math.abs(pace - 1) > NOTABLE.pace ? badge("warn", text) : text;
}

function wallMark(wallMs: number, offMs: number): Element {
  const off = Math.abs(offMs) > NOTABLE.wallMs && badge("warn", `${offMs > 0 ? "+" : "−"}${duration(Math.abs(offMs))}`);
  return html("span", {}, `${timeOfDay(wallMs)} `, off);
}

function median(values: readonly (number | undefined)[]): number {
  const known = values.filter((value) => value !== undefined).sort((a, b) => a - b);
  return known[(known.length - 1) >> 1] ?? Number.NaN;
}
