import { type Child, html, svg } from "./dom.js";
import { count, duration, scaleFor } from "./format.js";
import { badge, table } from "./marks.js";
import { describeBlocks, describeReplacement } from "./proposer-text.js";
import type { ActivityReport, InstanceRecord, ReplacementRecord, TurnRecord } from "./wire.js";

const ROWS = 9;
const STEPS = ["initiation", "gate", "agreement", "votes"] as const;

/**
 * What happened lately, newest first. An instance is a bar from its initiation on. A proposer's blocks have no
 * instance, and share one row.
 */
export function timeline({ instances, turns, replacements }: ActivityReport): Element {
  const shown = [...instances, ...turns, ...replacements]
    .reverse()
    .sort((a, b) => a.ageMs - b.ageMs)
    .slice(0, ROWS);
  if (shown.length === 0) {
    return html("p", { class: "empty" }, "None since this replica started. An idle cluster has nothing to decide.");
  }
  // One that never ends would soon flatten all the others.
  const times = shown.flatMap((each) => ("initiator" in each ? stepsOf(each) : []));
  const scale = scaleFor(Math.max(...times.map((ms) => ms ?? 0)));
  const rows = shown.map((each) => {
    if ("initiator" in each) return instanceRow(each, scale);
    return "reason" in each ? replacementRow(each) : turnRow(each);
  });
  const axis = html("span", { class: "axis" }, html("span", {}, "0"), html("span", {}, duration(scale)));
  return table(["Block", "By", times.length > 0 && axis, "Verdict"], rows);
}

function instanceRow(instance: InstanceRecord, scale: number): Child[] {
  const { height, initiator } = instance;
  return [height === null ? "–" : count(height), initiator, barOf(instance, scale), outcomeOf(instance)];
}

function turnRow({ proposer, firstHeight, lastHeight, blocks }: TurnRecord): Child[] {
  const heights = firstHeight === lastHeight ? count(lastHeight) : `${count(firstHeight)}–\u200b${count(lastHeight)}`;
  const text = html("span", { class: "remark" }, `Final: ${describeBlocks(blocks)}.`);
  return [html("span", { class: "heights" }, heights), proposer, text, badge("good", "proposed")];
}

function replacementRow(replacement: ReplacementRecord): Child[] {
  const text = html("span", { class: "remark" }, describeReplacement(replacement));
  return [count(replacement.height), "–", text, badge("warn", "replaced")];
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
