import { median } from "./load.mjs";
import { ClusterRun, MEASUREMENTS } from "./measurements.mjs";
import { withSystem } from "./systems.mjs";
import { tablesOf } from "./tables.mjs";

const DEFAULT_ROUNDS = 3;

/** Which of the `wanted` measurements a system needs, in the order in which they run. */
function neededBy(system, wanted) {
  const needed = wanted.flatMap((name) => {
    const { ours, standIn, versus } = MEASUREMENTS[name];
    if (system.name === "etcd") return versus ? [versus] : ours ? [] : [name];
    return [system.fastPath ? name : (standIn ?? name)];
  });
  return Object.keys(MEASUREMENTS).filter((name) => needed.includes(name));
}

/** The clusters to start. Their order changes by round, so that a slow spell of the machine meets all systems. */
export function planOf({ systems, measurements, rounds }) {
  return Array.from({ length: rounds ?? DEFAULT_ROUNDS }, (_, round) => {
    const wanted = measurements.filter((name) => rounds !== undefined || round === 0 || MEASUREMENTS[name].repeats);
    return systems
      .map((_, turn) => systems[(2 * round + turn) % systems.length])
      .map((system) => ({ round, system, names: neededBy(system, wanted) }));
  })
    .flat()
    .filter(({ names }) => names.length > 0);
}

/** A measurement that fails is listed in `failures` and has no figures, and the others go on. */
export async function compare(settings, stepper) {
  const plan = planOf(settings);
  const step = stepper(plan.reduce((sum, { names }) => sum + names.length, 0));
  const runs = Object.fromEntries(settings.systems.map(({ name }) => [name, {}]));
  const failures = [];
  for (const { round, system, names } of plan) {
    const where = `round ${round + 1}, ${system.title}`;
    const fail = (name, error) => failures.push(`${where}, ${name}: ${error.message}`);
    await withSystem(system, async (target) => {
      const run = new ClusterRun(target, system, settings);
      await run.warmUp(names.includes("warm-up"));
      for (const name of names) {
        runs[system.name][name] ??= [];
        await step(`${where}: ${name}`, () =>
          MEASUREMENTS[name].measure(run).then(
            (figures) => runs[system.name][name].push(figures),
            (error) => fail(name, error),
          ),
        );
      }
    }).catch((error) => fail("start", error));
  }
  const medians = mapValues(runs, (byName) => mapValues(byName, mediansOf));
  return { medians, runs, failures, tables: tablesOf(medians, settings) };
}

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));

/** `null` if every run failed. */
function mediansOf(runs) {
  if (runs.length === 0) return null;
  const valuesOf = (field) => runs.map((run) => run[field]).filter((value) => typeof value === "number");
  const fields = [...new Set(runs.flatMap(Object.keys))].filter((field) => valuesOf(field).length > 0);
  return Object.fromEntries(fields.map((field) => [field, median(valuesOf(field))]));
}
