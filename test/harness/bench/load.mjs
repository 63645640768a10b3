// The loads and what is measured of them. Every system gets the same ones.
import { setTimeout as sleep } from "node:timers/promises";

/** The size of a value, unless a load says otherwise. */
export const VALUE_BYTES = 100;

const DEADLINE_MS = 100;
const PAUSE_LIMIT_MS = 20_000;

/** Spreads neighbouring numbers over the whole range of keys, which is the hard case for a B-tree. */
export const keyOf = (i) => `key/${(Math.imul(i, 0x9e3779b1) >>> 0).toString(16).padStart(8, "0")}`;

export function median(numbers) {
  const sorted = Float64Array.from(numbers).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** Three significant digits, which is more than two runs share. */
export const rounded = (figure) => figure.toLocaleString("en", { maximumSignificantDigits: 3 });

export const NOT_DONE = Symbol("not done");

/**
 * Each caller makes its next call when the last is answered, with the number of calls so far. Only answers inside the
 * measured span count, and `NOT_DONE` never does. A call that rejects fails the loop, and so does a span without
 * answers, unless it `mayStall`. `bySecond` has the answers of each whole second.
 */
export async function closedLoop(callers, { warmMs, spanMs, mayStall = false, now = () => performance.now() }) {
  const from = now() + warmMs;
  const until = from + spanMs;
  const latencies = [];
  const bySecond = Array(Math.floor(spanMs / 1000)).fill(0);
  let calls = 0;
  await Promise.all(
    callers.map(async (call) => {
      for (let began = now(); began < until; ) {
        const answer = await call(calls++);
        const ended = now();
        if (answer !== NOT_DONE && ended >= from && ended < until) {
          latencies.push(ended - began);
          const second = Math.floor((ended - from) / 1000);
          if (second < bySecond.length) bySecond[second]++;
        }
        began = ended;
      }
    }),
  );
  if (latencies.length === 0 && !mayStall) throw new Error(`No call was answered in ${spanMs} ms.`);
  return { perSecond: (1000 * latencies.length) / spanMs, medianMs: median(latencies), bySecond };
}

/** The end of the first second that has `rate` answers or more, or infinity if none has. */
export function secondsToReach(rate, bySecond) {
  const second = bySecond.findIndex((answers) => answers >= rate);
  return second < 0 ? Number.POSITIVE_INFINITY : second + 1;
}

/**
 * The longest that any writer went without an answer around `fault`. One starts at each member, and turns to the next
 * member after a failure or 100 ms. `write(member, signal)` must reject when the signal aborts.
 */
export async function longestPause(members, write, fault, afterMs) {
  let [longest, faultAt] = [0, Number.POSITIVE_INFINITY];
  const writer = async (first) => {
    let [member, answeredAt] = [first, performance.now()];
    while (answeredAt < faultAt + afterMs) {
      if (performance.now() - answeredAt > PAUSE_LIMIT_MS) throw new Error("Writes did not resume.");
      try {
        await write(member, AbortSignal.timeout(DEADLINE_MS));
        if (performance.now() > faultAt) longest = Math.max(longest, performance.now() - answeredAt);
        answeredAt = performance.now();
      } catch {
        member = (member + 1) % members;
        await sleep(1);
      }
    }
  };
  const strike = async () => {
    // The spread keeps the fault from always meeting the same phase of a heartbeat.
    await sleep(afterMs * (0.25 + Math.random() / 2));
    faultAt = performance.now();
    await fault();
  };
  await Promise.all([strike(), ...Array.from({ length: members }, (_, member) => writer(member))]);
  return longest;
}
