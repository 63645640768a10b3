// The small pieces that several views draw.
import { type Child, html, svg } from "./dom.js";
import { shortHash } from "./format.js";

export type Tone = "good" | "warn" | "bad" | "plain";

/** A state in a word or two. The colour only repeats it. */
export function badge(tone: Tone, text: string): Element {
  return html("span", { class: `badge ${tone}` }, text);
}

/** The start of a hash, beside colours taken from it, so that equal ones are seen at a glance. */
export function hashMark(hash: string | null): Element {
  const stripes = [0, 1, 2].map((i) => {
    const hue = Math.round((Number.parseInt(hash?.slice(2 * i, 2 * i + 2) ?? "0", 16) / 256) * 360);
    return svg("rect", { x: i, width: 1, height: 1, fill: `oklch(0.72 ${hash ? 0.09 : 0} ${hue})` });
  });
  const swatch = svg("svg", { viewBox: "0 0 3 1", preserveAspectRatio: "none", "aria-hidden": "true" }, ...stripes);
  return html("span", { class: "hash" }, swatch, html("code", {}, shortHash(hash)));
}

/** One bar for each value, against `scale`. */
export function barChart(label: string, values: readonly (number | null)[], scale: number, gap = "none"): Element {
  const bars = values.map((value, i) => {
    const height = value === null ? 100 : value && Math.min(Math.max((100 * value) / scale, 4), 100);
    return svg("rect", { x: i + 0.15, width: 0.7, y: 100 - height, height, class: value === null ? gap : "bar" });
  });
  const viewBox = `0 0 ${values.length} 100`;
  return svg(
    "svg",
    { class: "chart", viewBox, preserveAspectRatio: "none", role: "img", "aria-label": label },
    ...bars,
  );
}

/** A table whose first cell in each row names that row. */
export function table(headings: readonly Child[], rows: readonly (readonly Child[])[]): Element {
  // Where a narrow screen stacks the cells, each has to show its own heading.
  const labels = headings.slice(1).map((heading) => typeof heading === "string" && heading);
  const cellOf = (cell: Child, i: number): Element => html("td", { "data-label": labels[i] }, cell);
  const line = ([name, ...cells]: readonly Child[]): Element =>
    html("tr", {}, html("th", { scope: "row" }, name), ...cells.map(cellOf));
  const head = html("tr", {}, ...headings.map((heading) => html("th", { scope: "col" }, heading)));
  return html("table", {}, html("thead", {}, head), html("tbody", {}, ...rows.map(line)));
}
