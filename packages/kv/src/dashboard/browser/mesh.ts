import { html, svg } from "./dom.js";
import { duration } from "./format.js";
import { type Tone, table } from "./marks.js";
import { surveyorOf } from "./membership-text.js";
import type { Link, Survey } from "./wire.js";

const SIZE = 260;
const RING = 118;
/** With more members than this, names no longer fit in the drawing, and the table has to do. */
const MAX_DRAWN = 16;

const DISTRUST = {
  early: "a beacon came too early",
  late: "a beacon came too late",
  skipped: "a beacon was skipped",
  unbacked: "too few members back its clock",
};

/** The voters on a ring. Each link has two halves, and each half shows what the member at its end thinks. */
export function meshDrawing(survey: Survey): Element | false {
  const { members } = survey;
  const self = members.find((member) => member === surveyorOf(survey))?.name;
  const n = members.length;
  if (n > MAX_DRAWN) return false;
  const radius = n > 8 ? 17 : 25;
  const ring = n === 1 ? 0 : n === 4 ? RING + 18 : RING - radius + 8;
  const places = members.map((member, i) => {
    const angle = 2 * Math.PI * ((i - 0.5) / n - 0.25);
    return { ...member, x: ring * Math.cos(angle), y: ring * Math.sin(angle) };
  });
  const halves = places.flatMap(({ name, report, x, y }) =>
    places
      .filter((other) => other.name !== name)
      .map((other) => {
        const { tone } = standingOf(report?.peers.find((peer) => peer.name === other.name));
        return svg("line", { class: `link ${tone}`, x1: x, y1: y, x2: (x + other.x) / 2, y2: (y + other.y) / 2 });
      }),
  );
  const nodes = places.map(({ name, report, x, y }) =>
    svg(
      "g",
      { class: `node ${!report ? "bad" : report.ready ? "good" : "warn"}${name === self ? " self" : ""}` },
      svg("title", {}, name),
      svg("circle", { cx: x, cy: y, r: radius }),
      svg("text", { x, y }, name.length > 5 ? `…${name.slice(-4)}` : name),
    ),
  );
  const viewBox = `${-SIZE / 2} ${-SIZE / 2} ${SIZE} ${SIZE}`;
  return svg("svg", { viewBox, role: "img", "aria-label": "The links, as in the table" }, ...halves, ...nodes);
}

/** What each member, by row, thinks of each other one. */
export function meshTable({ members, maxDelayMs }: Survey): Element {
  const rows = members.map(({ name, report }) => [
    name,
    ...members.map((peer) =>
      peer.name === name
        ? ""
        : cellOf(
            report?.peers.find((link) => link.name === peer.name),
            maxDelayMs,
          ),
    ),
  ]);
  return table([html("span", { class: "unseen" }, "Seen by"), ...members.map(({ name }) => name)], rows);
}

/** Why the observer lacks a link to a peer, or does not trust it. */
export function meshTroubles(survey: Survey): Element[] {
  const links = surveyorOf(survey)?.report?.peers ?? [];
  return links.flatMap((link) => {
    const trouble = troubleOf(link);
    return trouble ? html("li", {}, `${survey.self} to ${link.name}: ${trouble}`) : [];
  });
}

function troubleOf({ connected, trusted, problem, lostTrust }: Link): string | undefined {
  if (!connected) return problem;
  return trusted || !lostTrust ? undefined : `Trust was lost because ${DISTRUST[lostTrust]}.`;
}

function cellOf(link: Link | undefined, maxDelayMs: number): Element {
  const { tone, text } = standingOf(link);
  // A round trip is remembered for a while after the peer has gone quiet.
  const ms = link?.reachable ? link.roundTripMs : null;
  const share = ms === null ? 0 : ms / maxDelayMs;
  const width = `${ms === null ? 0 : Math.min(Math.max(100 * share, 3), 100)}%`;
  return html(
    "div",
    { class: "cell", title: link && troubleOf(link) },
    html("span", { class: `standing ${tone}` }, text),
    html("small", {}, ms === null ? "–" : `${duration(ms)}${share > 1 ? " > d" : ""}`),
    svg(
      "svg",
      { class: `meter ${share > 2 ? "bad" : share > 1 ? "warn" : "good"}`, "aria-hidden": "true" },
      svg("rect", { width, height: "100%" }),
    ),
  );
}

function standingOf(link: Link | undefined): { tone: Tone; text: string } {
  if (!link) return { tone: "plain", text: "unknown" };
  if (!link.connected) return { tone: "bad", text: "no link" };
  if (!link.reachable) return { tone: "bad", text: "silent" };
  return link.trusted ? { tone: "good", text: "trusted" } : { tone: "warn", text: "awaited" };
}
