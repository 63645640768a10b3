// What running processes use, as Linux reports it.
import { readFileSync, statSync } from "node:fs";

const read = (processes, file) =>
  processes
    .filter(({ child }) => child.exitCode === null && child.signalCode === null)
    .map(({ pid }) => readFileSync(`/proc/${pid}/${file}`, "utf8"));

/** The milliseconds of CPU that the processes have used together, in steps of 10. */
export function cpuMsOf(processes) {
  const ticks = read(processes, "stat").flatMap((text) => text.slice(text.lastIndexOf(")")).split(" ").slice(12, 14));
  return ticks.reduce((sum, count) => sum + 10 * Number(count), 0);
}

/**
 * Runs `act`, and gives its `result` with the most memory that any of the processes had meanwhile, in MiB: all that was
 * `resident`, and its `own`, which leaves out mapped files.
 */
export async function withPeakMemory(processes, act) {
  const peak = { own: 0, resident: 0 };
  const sample = () => {
    for (const text of read(processes, "status")) {
      const mib = (field) => Number(new RegExp(`${field}:\\s+(\\d+)`).exec(text)?.[1] ?? 0) / 1024;
      peak.own = Math.max(peak.own, mib("RssAnon"));
      peak.resident = Math.max(peak.resident, mib("VmRSS"));
    }
  };
  const sampler = setInterval(sample, 100);
  try {
    const result = await act();
    sample();
    return { result, ...peak };
  } finally {
    clearInterval(sampler);
  }
}

export const diskMiBOf = (cluster, i) => statSync(cluster.box.path(`r${i}`, "data.mdb")).size / 2 ** 20;
