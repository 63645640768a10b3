import type { ClusterReport } from "../api/cluster-report.js";
import { MAX_DELAY_MS } from "../api/defaults.js";
import { formatMs } from "../output/terminal.js";
import { type Diagnosis, findingsOn } from "./finding.js";

/** d should be this many of the slowest round trips. A short measurement misses the worst pauses. */
const HEADROOM = 2;

const delay = findingsOn("delay");

/** Judges the slowest round trip that any member saw in any of the surveys. */
export function judgeDelay(surveys: readonly ClusterReport[], maxDelayMs: number): Diagnosis[] {
  let slowest: { ms: number; where: string } | undefined;
  for (const { name, report } of surveys.flatMap(({ members }) => members)) {
    for (const { name: peer, roundTripMs: ms } of report?.peers ?? []) {
      if (ms !== null && ms >= (slowest?.ms ?? 0)) slowest = { ms, where: `between ${name} and ${peer}` };
    }
  }
  return slowest ? [judgeRoundTrip(slowest.ms, slowest.where, maxDelayMs)] : [];
}

/** With no common clock, all that is known of the slower direction is that it took from half of `ms` to all of it. */
export function judgeRoundTrip(ms: number, where: string, maxDelayMs: number): Diagnosis {
  const text = `The slowest round trip, ${where}, took ${formatMs(ms)}`;
  if (HEADROOM * ms <= maxDelayMs) return delay.ok(`${text}. maxDelayMs is ${maxDelayMs}.`);
  const step = 10 ** Math.floor(Math.log10(HEADROOM * ms));
  const enough = Math.min(Math.ceil((HEADROOM * ms) / step) * step, MAX_DELAY_MS.most);
  const advice = `Set maxDelayMs to ${enough} or more at every member, or relieve that link and its two hosts.`;
  return ms > 2 * maxDelayMs
    ? delay.problem(`${text}, so one way took longer than maxDelayMs, ${maxDelayMs}.`, advice)
    : delay.warning(`${text}, which leaves little room under maxDelayMs, ${maxDelayMs}.`, advice);
}
