import { rounded } from "./load.mjs";
import { figuresOf } from "./tables.mjs";

const PANELS = [
  ["Writes/s over HTTP (more is better)", "http", "perSecond"],
  ["Writes/s with our client (more is better)", "client", "perSecond"],
  ["One write at the proposer, ms (less is better)", "write-proposer", "medianMs"],
  ["One write at another member, ms (less is better)", "write-other", "medianMs"],
  ["Writes/s of 64 KiB (more is better)", "large", "perSecond"],
  ["One read, ms (less is better)", "read", "medianMs"],
  ["Pause, proposer killed, ms (less is better)", "kill-proposer", "pauseMs"],
  ["Pause, proposer frozen, ms (less is better)", "freeze-proposer", "pauseMs"],
  ["Pause, another member killed, ms (less is better)", "kill-other", "pauseMs"],
  ["Pause, another member frozen, ms (less is better)", "freeze-other", "pauseMs"],
];

const Size = { margin: 20, panelWidth: 400, heading: 26, gap: 18, label: 116, bar: 220, row: 22 };

const escaped = (text) => text.replace(/[<&]/g, (sign) => `&#${sign.charCodeAt(0)};`);

function barsOf([, name, field], medians, systems) {
  const figures = systems.map((system) => figuresOf(medians, system, name)?.[field]);
  const most = Math.max(...figures.map((figure) => figure ?? 0));
  return systems.map(({ title, colour }, i) => {
    const y = Size.heading + i * Size.row;
    const width = figures[i] ? Math.max(1, Math.round((Size.bar * figures[i]) / most)) : 0;
    return [
      `<text y="${y + 13}">${title}</text>`,
      `<rect x="${Size.label}" y="${y}" width="${width}" height="17" rx="2" fill="${colour}"/>`,
      `<text x="${Size.label + width + 6}" y="${y + 13}">${figures[i] === undefined ? "failed" : rounded(figures[i])}</text>`,
    ].join("");
  });
}

/** The medians as an SVG. It has a background of its own, so that it reads on a dark page too. */
export function chartOf(medians, { systems, measurements }, { cpu, cores, node, etcd }) {
  const panels = PANELS.filter(([, name]) => measurements.includes(name));
  const panelHeight = Size.heading + systems.length * Size.row + Size.gap;
  const width = 2 * (Size.margin + Size.panelWidth);
  const height = 2 * Size.margin + Math.ceil(panels.length / 2) * panelHeight + 10;
  const beside = systems.some(({ name }) => name === "etcd") ? ` and 3 of etcd ${etcd}` : "";
  const caption = `4 members of nic-kv on Node ${node}${beside}, on ${cores} cores of one ${cpu}`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" font-family="sans-serif" font-size="13" fill="#1f2733">`,
    "<title>nic-kv beside etcd</title>",
    `<rect width="${width}" height="${height}" rx="6" fill="#fff"/>`,
    ...panels.flatMap((panel, index) => [
      `<g transform="translate(${Size.margin + (index % 2) * Size.panelWidth} ${Size.margin + (index >> 1) * panelHeight})">`,
      `<text y="14" font-weight="bold">${panel[0]}</text>`,
      ...barsOf(panel, medians, systems),
      "</g>",
    ]),
    `<text x="${Size.margin}" y="${height - Size.margin}" fill="#5b6573">${escaped(caption)}</text>`,
    "</svg>\n",
  ].join("\n");
}
