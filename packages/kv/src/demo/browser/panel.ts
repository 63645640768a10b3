import { type Child, html } from "../../dashboard/browser/dom.js";
import { count, duration, scaleFor, timeOfDay } from "../../dashboard/browser/format.js";
import { badge, barChart, hashMark } from "../../dashboard/browser/marks.js";
import { type DemoState, FAST_PACE, type Fault, faultsOnOffer, RECENT_WRITES, type ReplicaState } from "./wire.js";

const STORY_LINES = 5;
const LEAST_SCALE_MS = 50;

/** What each fault's button says before and after, and what it does. */
const BUTTONS: Readonly<Record<Fault, readonly [inflict: string, undo: string, hint: string]>> = {
  kill: ["Kill", "Restart", "End its process with SIGKILL"],
  freeze: ["Freeze", "Thaw", "Stop its process with SIGSTOP"],
  partition: ["Cut off", "Reconnect", "Partition the mesh. Replicas that are cut off still reach each other"],
  jump: ["Clock +1 h", "Set back", "Set its wall clock an hour ahead"],
  fast: [`Run ${FAST_PACE}× fast`, "Slow down", "Make its timers run too fast"],
  lie: ["Lie", "Stop lying", "Make it tell each peer something else, and forge votes"],
  censor: ["Censor", "Uncensor", "While it is the proposer, make it leave out the writes that the others took"],
};

/** The controls for faults. Each button carries the command that it sends. */
export function panelOf(state: DemoState | undefined, notice: string): Child[] {
  const remark = html("p", { "data-id": "notice", class: "notice", role: "status" }, notice);
  if (!state) return [remark];
  const { f, fastPath, verdict, replicas } = state;
  const design = fastPath
    ? "One proposes the blocks: kill it, or make it lie or censor, and see the others replace it."
    : "There is no leader to lose and no clock to trust.";
  const promise =
    f > 0
      ? `Any ${f === 1 ? "one" : f} may crash, stall or even lie, and writes go on. Break more, and they wait.`
      : "It takes four to survive the loss of one, so here writes wait until you undo what you broke.";
  const { length: n } = replicas.filter(({ role }) => role === "voter");
  const copies = n === 1 ? "One copy" : `${n} copies`;
  const isCalm = replicas.every(({ faults }) => faults.length === 0);
  return [
    html(
      "header",
      {},
      html("h2", { id: "demo-title" }, "Try to break it"),
      html("p", {}, `${copies} of one store. ${design} ${promise}`),
      html("button", { type: "button", "data-command": "undo", "aria-disabled": String(isCalm) }, "Undo everything"),
    ),
    html("p", { "data-id": "verdict", id: "verdict", class: `banner ${verdict.tone}`, role: "status" }, verdict.text),
    html("ul", { class: "replicas" }, ...replicas.map((replica) => cardOf(replica, state))),
    html("div", { class: "effects" }, backgroundWritesOf(state), storyOf(state)),
    remark,
  ];
}

function cardOf(replica: ReplicaState, { fastPath, proposer, isChanging }: DemoState): Element {
  const { name, role, faults, condition, answers, revision, stateHash, caught } = replica;
  const buttons = faultsOnOffer(fastPath).map((fault) => {
    const isOn = faults.includes(fault);
    const [inflict, undo, hint] = BUTTONS[fault];
    const attributes = {
      type: "button",
      class: isOn && "on",
      title: !isOn && hint,
      "data-command": `${isOn ? "undo " : ""}${fault} ${name}`,
      "aria-disabled": String(!isOn && faults.includes("kill")),
      "aria-label": `${name}: ${isOn ? undo : inflict}`,
    };
    return html("button", attributes, isOn ? undo : inflict);
  });
  const replace = {
    type: "button",
    class: "replace",
    title: "Put a new replica with a new key in its place, while writes go on",
    "data-command": `replace ${name}`,
    "aria-disabled": String(isChanging),
    "aria-label": `${name}: Replace`,
  };
  const fact = (term: string, value: Child): Element => html("div", {}, html("dt", {}, term), html("dd", {}, value));
  return html(
    "li",
    { class: `replica ${condition.tone}`, id: `replica-${name}`, "data-id": name },
    html(
      "div",
      { class: "name" },
      html("h3", {}, name),
      name === proposer && html("span", { class: "badge role" }, "proposer"),
      role !== "voter" && html("span", { class: "badge role" }, role),
      badge(condition.tone, condition.text),
    ),
    html(
      "dl",
      { class: !answers && "old" },
      fact("State hash", hashMark(stateHash)),
      fact("Revision", revision === null ? "–" : count(revision)),
      fact("Lies caught", count(caught)),
    ),
    html("div", { class: "actions" }, ...buttons, html("button", replace, "Replace")),
  );
}

function backgroundWritesOf({ beats, written }: DemoState): Element {
  // The slowest tenth may run off the top, or one stall would flatten the rest.
  const times = beats.filter((ms) => ms !== null).sort((a, b) => a - b);
  const scale = scaleFor(Math.max(LEAST_SCALE_MS, times[Math.floor(0.9 * (times.length - 1))] ?? 0));
  const padded = [...Array.from({ length: RECENT_WRITES - beats.length }, () => 0), ...beats];
  return html(
    "figure",
    {},
    html("figcaption", {}, html("strong", { id: "written" }, count(written)), " writes acknowledged"),
    barChart("How long each recent write took", padded, scale, "waited"),
    html(
      "div",
      { class: "axis" },
      html("span", {}, "Time per write. Shaded: waiting."),
      html("span", {}, `top: ${duration(scale)}`),
    ),
  );
}

function storyOf({ story }: DemoState): Element {
  const lines = story
    .slice(-STORY_LINES)
    .map(({ id, atMs, tone, text }) =>
      html("li", { "data-id": id, class: tone }, html("time", {}, timeOfDay(atMs)), html("span", {}, text)),
    );
  const hint = "Kill a replica, or make one lie, and watch the state hashes: equal hashes mean equal data.";
  return html(
    "ol",
    { id: "story", "aria-label": "What has happened" },
    ...lines,
    !lines[0] && html("li", { class: "empty" }, hint),
  );
}
