import { html, svg } from "./dom.js";
import { count } from "./format.js";
import { describeBlocks, describeProposer, PATH_TEXTS, PATHS } from "./proposer-text.js";
import type { BlockPath, BlockRecord } from "./wire.js";

/** As many as a replica reports. */
const SLOTS = 64;
/** A slower way stands taller, so that the colour only repeats it. */
const HEIGHTS: Readonly<Record<BlockPath, number>> = { oneRound: 1, twoRounds: 2, run: 3 };

/** The proposer, and a mark for each of the latest blocks that shows how it became final. */
export function proposerView(proposer: string | null, blocks: readonly BlockRecord[]): Element[] {
  const counts = { oneRound: 0, twoRounds: 0, run: 0 };
  for (const { path } of blocks) counts[path]++;
  const marks = blocks.map(({ height, path, proposer }, i) => {
    const place = { x: SLOTS - blocks.length + i + 0.1, width: 0.8, y: 3 - HEIGHTS[path], height: HEIGHTS[path] };
    const title = `Block ${count(height)}${proposer ? ` of ${proposer}` : ""} became final ${PATH_TEXTS[path]}.`;
    return svg("rect", { class: path, ...place }, svg("title", {}, title));
  });
  const label = `The latest blocks became final: ${describeBlocks(counts) || "none yet"}.`;
  const strip = { class: "blocks", viewBox: `0 0 ${SLOTS} 3`, preserveAspectRatio: "none", role: "img" };
  return [
    html(
      "p",
      { class: "hint" },
      html("strong", { class: "proposer" }, describeProposer(proposer)),
      " If it is slow, silent or unfair, any member initiates a run that replaces it.",
    ),
    svg("svg", { ...strip, "aria-label": label }, ...marks),
    html(
      "ul",
      { class: "legend swatches" },
      html("li", { class: "lead" }, "The latest blocks, final"),
      ...PATHS.map((path) => html("li", { class: path }, PATH_TEXTS[path])),
    ),
  ];
}
