import { html } from "./dom.js";
import { count, duration, scaleFor } from "./format.js";
import { barChart } from "./marks.js";
import type { SecondRecord } from "./wire.js";

/** The figures above the charts are means over this many seconds. */
const LATELY = 5;

/** Block rate and latency over the last minute. A proposer's blocks have no initiation to time them from. */
export function rates(seconds: readonly SecondRecord[], fastPath: boolean): Element[] {
  const latencyOf = ({ meanMs, commitMs }: SecondRecord): number | null => (fastPath ? commitMs : meanMs);
  const lately = seconds.slice(-LATELY);
  const blocks = mean(lately.map((second) => second.blocks));
  const commands = mean(lately.map((second) => second.commands));
  const times = lately.flatMap((second) => latencyOf(second) ?? []);
  return [
    figure(
      count(blocks),
      `blocks a second, with ${count(commands)} commands`,
      seconds.map((second) => second.blocks),
      (scale) => `${count(scale)} a second`,
    ),
    figure(
      times.length > 0 ? duration(mean(times)) : "–",
      fastPath ? "from a write's arrival here until applied" : "from initiation until applied",
      seconds.map((second) => latencyOf(second) ?? 0),
      duration,
    ),
  ];
}

function figure(now: string, what: string, values: readonly number[], unit: (scale: number) => string): Element {
  const scale = scaleFor(Math.max(...values));
  return html(
    "figure",
    {},
    html("figcaption", {}, html("strong", {}, now), ` ${what}`),
    barChart(`The last minute, on a scale up to ${unit(scale)}`, values, scale),
    html("div", { class: "axis" }, html("span", {}, "last minute"), html("span", {}, `top: ${unit(scale)}`)),
  );
}

function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}
