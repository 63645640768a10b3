import { setTimeout as sleep } from "node:timers/promises";
import { withSystem } from "./systems.mjs";
import { cpuMsOf } from "./usage.mjs";

/**
 * The mean CPU of a member with nothing to do. All systems idle side by side, since they leave the cores nearly free.
 * Each has taken one write, and the compiler and the garbage collector get time to finish what the start gave them.
 */
export async function idle({ systems, spanMs }, stepper) {
  const step = stepper(systems.length + 2);

  async function measure(targets) {
    await step("settling", () => sleep(10 * spanMs));
    const [before, began] = [targets.map(({ processes }) => cpuMsOf(processes)), performance.now()];
    await step("measuring", () => sleep(5 * spanMs));
    const elapsedMs = performance.now() - began;
    return targets.map(({ processes }, i) => (100 * (cpuMsOf(processes) - before[i])) / processes.length / elapsedMs);
  }

  function startRest(targets) {
    const system = systems[targets.length];
    if (system === undefined) return measure(targets);
    return withSystem(system, async (target) => {
      await step(`starting ${system.title}`, () => target.recover());
      return startRest([...targets, target]);
    });
  }

  const percents = await startRest([]);
  const table = [
    ["", ...systems.map(({ title }) => title)],
    ["An idle member's CPU, % of a core", ...percents.map((percent) => percent.toFixed(2))],
  ];
  return { percents: Object.fromEntries(systems.map(({ name }, i) => [name, percents[i]])), tables: [table] };
}
