import { html, svg } from "./dom.js";
import { count, duration, scaleFor } from "./format.js";
import { badge, table } from "./marks.js";
import type { InstanceRecord } from "./wire.js";

const ROWS = 9;
const STEPS = ["initiation", "gate", "agreement", "sealing"] as const;

/** The latest instances, newest first, each as a bar from its initiation on. */
export function timeline(instances: readonly InstanceRecord[]): Element {
  const shown = instances.slice(-ROWS).reverse();
  if (shown.length === 0) {
    return html("p", { class: "empty" }, "None since this replica started. An idle cluster has nothing to decide.");
  }
  // One that never ends would soon flatten all the others.
  const scale = scaleFor(Math.max(...shown.flatMap(stepsOf).map((ms) => ms ?? 0)));
  const rows = shown.map((instance) => [
    instance.height === null ? "–" : count(instance.height),
    instance.initiator,
    barOf(instance, scale),
    outcomeOf(instance),
  ]);
  const axis = html("span", { class: "axis" }, html("span", {}, "0"), html("span", {}, duration(scale)));
  return table(["Block", "By", axis, "Verdict"], rows);
}

function stepsOf({ joinedMs, gateMs, verdictMs, appliedMs }: InstanceRecord): (number | null)[] {
  return [joinedMs, gateMs, verdictMs, appliedMs];
}

function barOf(instance: InstanceRecord, scale: number): Element {
  const percent = (ms: number): string => `${(100 * Math.min(ms, scale)) / scale}%`;
  const words: string[] = [];
  const parts: Element[] = [];
  let from = 0;
  for (const [i, to] of stepsOf(instance).entries()) {
    if (to === null || to < from) continue;
    words.push(`${STEPS[i]} ${duration(to - from)}`);
    parts.push(svg("rect", { class: STEPS[i], x: percent(from), width: percent(to - from), height: "100%" }));
    from = to;
  }
  if (instance.outcome === "open" && instance.appliedMs === null) {
    parts.push(
      svg("rect", { class: "pending", x: percent(from), width: percent(instance.ageMs - from), height: "100%" }),
    );
  }
  return svg("svg", { class: "steps", role: "img" }, svg("title", {}, words.join(", ") || "not joined"), ...parts);
}

function outcomeOf({ outcome, verdictMs, appliedMs, joinedMs, timedOut }: InstanceRecord): Element | string {
  if (verdictMs !== null) return timedOut ? badge("warn", `${duration(verdictMs)}, waited`) : duration(verdictMs);
  if (outcome !== "open") return badge(outcome === "declined" ? "plain" : "bad", outcome);
  return appliedMs !== null ? "applied" : badge("warn", joinedMs === null ? "no quorum" : "open");
}
