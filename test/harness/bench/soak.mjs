import { withCluster } from "../serve-cluster.js";
import { writeOverHttp, writeWithClient } from "./drivers.mjs";
import { rounded } from "./load.mjs";
import { diskMiBOf, withPeakMemory } from "./usage.mjs";

const SPANS = 10;

/** Full load, in spans that take turns between HTTP and the client. Memory is the most of any replica in a span. */
export function soak({ soakMs, mode, writers, keys }, stepper) {
  const step = stepper(SPANS);
  const [load, timing] = [
    { writers, keys },
    { warmMs: 0, spanMs: soakMs / SPANS },
  ];
  return withCluster(mode, async (cluster) => {
    const spans = [];
    for (let i = 0; i < SPANS; i++) {
      const through = i % 2 === 0 ? "HTTP" : "client";
      const write = () =>
        through === "HTTP" ? writeOverHttp(cluster.endpoints, load, timing) : writeWithClient(cluster, load, timing);
      const { result, ...peak } = await step(`span ${i + 1} of ${SPANS}`, () =>
        withPeakMemory(cluster.processes, write),
      );
      spans.push({ through, writes: result.perSecond, ...peak, diskMiB: diskMiBOf(cluster, 0) });
    }
    const rows = spans.map(({ through, ...figures }, i) => [i + 1, through, ...Object.values(figures).map(rounded)]);
    return { spans, tables: [[["Span", "Through", "Writes/s", "Own, MiB", "Resident, MiB", "Disk, MiB"], ...rows]] };
  });
}
