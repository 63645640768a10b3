import type { ClusterReport } from "../api/cluster-report.js";
import { surveyorOf } from "../dashboard/browser/membership-text.js";
import { type Diagnosis, findingsOn } from "./finding.js";

/** The paper's ϑ - 1. Every replica runs with the default of `createNode`, to which a test holds this. */
export const MAX_DRIFT = 0.01;
/** Each start gives a clock a new origin, which looks like a rate beyond any clock's. */
const MAX_PLAUSIBLE_RATE = 100;

const drift = findingsOn("drift");

/** The peer's clock read `peerMs` at some moment while the asker's went from `fromMs` to `toMs`. */
interface Ping {
  readonly fromMs: number;
  readonly toMs: number;
  readonly peerMs: number;
}

/** Sure bounds on how fast a member's clock ran, with the asker's as 1. */
interface Rate {
  readonly name: string;
  readonly least: number;
  readonly most: number;
}

/** Judges how far the clocks' rates are apart. */
export function judgeDrift(surveys: readonly ClusterReport[]): Diagnosis[] {
  const [first] = surveys;
  if (!first || first.members.length < 2) return [];
  const rates = first.members.flatMap((member) => {
    const { name } = member;
    return member === surveyorOf(first) ? [{ name, least: 1, most: 1 }] : rateOf(name, pingsOf(surveys, name));
  });
  const pairs = rates.flatMap((fast) =>
    rates
      .filter((slow) => slow !== fast)
      .map((slow) => ({ fast, slow, least: fast.least / slow.most - 1, most: fast.most / slow.least - 1 })),
  );
  const [surest] = pairs.toSorted((a, b) => b.least - a.least);
  const [widest] = pairs.toSorted((a, b) => b.most - a.most);
  if (!surest || !widest) return [drift.note("Drift was not measured: no peer answered two pings in one run.")];

  const { fast, slow, least, most } = surest.least > MAX_DRIFT ? surest : widest;
  const amount = `${percent((least + most) / 2, Math.round)} ± ${percent((most - least) / 2, Math.ceil)}`;
  const assumed = `Up to ${MAX_DRIFT * 100}% is assumed.`;
  if (least > MAX_DRIFT) {
    const middle = rates.toSorted((a, b) => a.least - b.least)[rates.length >> 1]?.least ?? 1;
    const odd = fast.least - middle > middle - slow.least ? fast : slow;
    const host = rates.length > 2 ? `the host of ${odd.name}` : "both hosts";
    const advice = `Check the clock source of ${host}, and whether a time daemon is slewing it. No setting allows more.`;
    return [
      drift.problem(`The clock of ${fast.name} runs ${amount} faster than that of ${slow.name}. ${assumed}`, advice),
    ];
  }
  const text = `The rates of ${rates.length} clocks differ by ${amount} at worst. ${assumed}`;
  return [most <= MAX_DRIFT ? drift.ok(text) : drift.note(text, "The error is too large to tell. Raise --seconds.")];
}

function pingsOf(surveys: readonly ClusterReport[], peer: string): Ping[] {
  return surveys.flatMap((survey) => {
    const own = surveyorOf(survey)?.report;
    const { clocks, roundTripMs } = own?.peers.find(({ name }) => name === peer) ?? {};
    if (!clocks || typeof roundTripMs !== "number") return [];
    return [{ fromMs: clocks.sentMs, toMs: clocks.sentMs + roundTripMs, peerMs: clocks.peerMs }];
  });
}

/** From the two pings that bound it most tightly. There is none if a clock was started anew. */
function rateOf(name: string, pings: readonly Ping[]): Rate[] {
  let best: Rate | undefined;
  for (const [i, early] of pings.entries()) {
    for (const late of pings.slice(i + 1)) {
      // Two surveys can share a ping.
      if (late.fromMs >= early.fromMs && late.fromMs <= early.toMs) continue;
      const passedMs = late.peerMs - early.peerMs;
      const least = passedMs / (late.toMs - early.fromMs);
      const most = passedMs / (late.fromMs - early.toMs);
      if (passedMs <= 0 || most < 1 / MAX_PLAUSIBLE_RATE || least > MAX_PLAUSIBLE_RATE) return [];
      if (!best || most / least < best.most / best.least) best = { name, least, most };
    }
  }
  return best ? [best] : [];
}

function percent(share: number, round: (value: number) => number): string {
  return `${(round(share * 10_000) / 100).toFixed(2)}%`;
}
