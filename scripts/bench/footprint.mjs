// What a replica costs: its CPU with nothing to do, and its memory with too much.
import { setTimeout as sleep } from "node:timers/promises";
import { Replicas } from "../../test/harness/replicas.mjs";
import { writeOverHttp, writeWithClient } from "./drivers.mjs";
import { rounded } from "./load.mjs";

const SOAK_SPANS = 10;

/** It first lets the compiler and the garbage collector finish what the start gave them to do. */
export async function idle({ spanMs }, stepper) {
  const step = stepper(3);
  const replicas = await Replicas.create();
  await step("starting", () => replicas.start(...replicas.all));
  await step("settling", () => sleep(30 * spanMs));
  const [before, began] = [replicas.cpuMs(), performance.now()];
  await step("measuring", () => sleep(15 * spanMs));
  const percents = replicas.cpuMs().map((ms, i) => (100 * (ms - before[i])) / (performance.now() - began));
  await replicas.close();
  const rows = percents.map((percent, i) => [`r${i}`, percent.toFixed(2)]);
  return { percents, table: [["Idle", "% of a core"], ...rows] };
}

/** Full load, in spans that take turns between HTTP and the client. Memory is the most of any replica in a span. */
export async function soak({ soakMs, ...load }, stepper) {
  const step = stepper(SOAK_SPANS);
  const replicas = await Replicas.create();
  await replicas.start(...replicas.all);
  const timing = { warmMs: 0, spanMs: soakMs / SOAK_SPANS };
  const spans = [];
  for (let i = 0; i < SOAK_SPANS; i++) {
    const peak = { own: 0, resident: 0 };
    const sampler = setInterval(() => {
      for (const memory of replicas.memory()) for (const kind in peak) peak[kind] = Math.max(peak[kind], memory[kind]);
    }, 250);
    const through = i % 2 === 0 ? "HTTP" : "client";
    const { perSecond } = await step(`span ${i + 1} of ${SOAK_SPANS}`, () =>
      through === "HTTP" ? writeOverHttp(replicas.endpoints, load, timing) : writeWithClient(replicas, load, timing),
    );
    clearInterval(sampler);
    spans.push({ through, writes: perSecond, ...peak, diskMiB: replicas.diskMiB(0) });
  }
  await replicas.close();
  const rows = spans.map(({ through, ...figures }, i) => [i + 1, through, ...Object.values(figures).map(rounded)]);
  return { spans, table: [["Span", "Through", "Writes/s", "Own, MiB", "Resident, MiB", "Disk, MiB"], ...rows] };
}
