// The comparison's medians, by system, measurement and field, as tables for the manual.
import { rounded } from "./load.mjs";
import { MEASUREMENTS } from "./measurements.mjs";

const overloadRows = (name, through) => [
  [`Writes/s, 2,560 writers, ${through}`, name, "perSecond"],
  ["That rate, % of the peak", name, "percentOfPeak"],
  ...(name === "overload"
    ? [
        ["Answers of 503", name, "refused"],
        ["Their median, ms", name, "refusedMs"],
        ["Other failures", name, "failed"],
      ]
    : []),
  ["Losses of trust", name, "trustLost"],
  ["Losses of readiness", name, "readinessLost"],
];

/** A row is a title, a measurement and a field. */
const BESIDE_ETCD = [
  ["One writer at the proposer, median ms", "write-proposer", "medianMs"],
  ["One writer at another member, median ms", "write-other", "medianMs"],
  ["A linearizable read, median ms", "read", "medianMs"],
  ["Writes/s, 256 writers, plain HTTP", "http", "perSecond"],
  ["Writes/s, 256 writers, our client", "client", "perSecond"],
  ["Writes/s, 256 writers, embedded", "embedded", "perSecond"],
  ["Writes/s, 32 writers of 64 KiB", "large", "perSecond"],
  ["Longest pause, proposer killed, ms", "kill-proposer", "pauseMs"],
  ["Longest pause, proposer frozen, ms", "freeze-proposer", "pauseMs"],
  ["Longest pause, another member killed, ms", "kill-other", "pauseMs"],
  ["Longest pause, another member frozen, ms", "freeze-other", "pauseMs"],
];

const OURS_ALONE = [
  overloadRows("overload", "plain HTTP"),
  overloadRows("overload-client", "our client"),
  [
    ["New processes' first second, % of the warm rate", "warm-up", "firstPercent"],
    ["Seconds until they have 80% of it", "warm-up", "seconds"],
    ["Writes/s while a member withholds", "withholding", "perSecond"],
    ["The first write then, ms", "withholding", "firstMs"],
    ["The core's decision, ms", "core", "decisionMs"],
    ["Six bare steps, ms", "core", "bareMs"],
  ],
];

/** A system's figures for a measurement, or for the one that takes its place there. `null` if it failed. */
export function figuresOf(medians, system, name) {
  if (system.name === "etcd") return medians.etcd?.[MEASUREMENTS[name].versus ?? name] ?? null;
  return medians[system.name]?.[system.fastPath ? name : (MEASUREMENTS[name].standIn ?? name)] ?? null;
}

function cellOf(figures, field, base) {
  if (figures === null) return "failed";
  const figure = figures[field];
  if (figure === undefined) return "-";
  if (figure === Number.POSITIVE_INFINITY) return `over ${figures.watchedSeconds}`;
  const ratio = base ? ` (${(figure / base).toLocaleString("en", { maximumSignificantDigits: 2 })}×)` : "";
  return rounded(figure) + ratio;
}

/** Only what was asked for has a row or a column. In the first table, each of our figures has its ratio to etcd's. */
export function tablesOf(medians, { systems, measurements }) {
  const etcd = systems.find(({ name }) => name === "etcd");
  const tableOf = (rows, columns) => [
    ["", ...columns.map(({ title }) => title)],
    ...rows
      .filter(([, name]) => measurements.includes(name))
      .map(([title, name, field]) => {
        const base = columns.includes(etcd) ? figuresOf(medians, etcd, name)?.[field] : undefined;
        const cells = columns.map((its) =>
          cellOf(figuresOf(medians, its, name), field, its === etcd ? undefined : base),
        );
        return [title, ...cells];
      }),
  ];
  const ours = systems.filter((system) => system !== etcd);
  const tables = [tableOf(BESIDE_ETCD, systems), ...OURS_ALONE.map((rows) => tableOf(rows, ours))];
  return tables.filter((table) => table.length > 1);
}
