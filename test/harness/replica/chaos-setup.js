import { D } from "./cluster.js";
import { corrupt } from "./liars.js";

/** The delays that a seed starts with, which faults change, and the options that make a cluster follow them. */
export function networkOf(seed) {
  const weather = { delayMs: D * [0.02, 0.3, 1][seed % 3], spike: 0, syncMs: 2 };
  const network = {
    hints: seed % 5 !== 0,
    delayMs: (_from, _to, random) => random.between(0, random.chance(weather.spike) ? 30 * D : weather.delayMs),
    syncDelayMs: (_name, random) => random.between(0, weather.syncMs),
  };
  return { weather, network };
}

/** Keeps track of the correct members that are down, as all are at first. `some` picks one or more correct members. */
export function outagesOf(cluster) {
  const { correct, sim } = cluster;
  const down = new Set(correct);
  const crash = (names) => {
    for (const name of names.filter((member) => !down.has(member))) {
      cluster.crash(name);
      down.add(name);
    }
  };
  const some = () => sim.random.shuffle(correct).slice(0, sim.random.integer(1, correct.length));
  return { down, crash, some };
}

/** Starts the faulty members, and resolves with their replicas. */
export async function startLiars(cluster) {
  return (await cluster.sim.settle(Promise.all(cluster.faulty.map((name) => corrupt(cluster, name))))).flat();
}

/** Submits or reads at `name` if it runs, and at times submits at a liar too. */
export function callOnce(cluster, name, liars) {
  const { sim } = cluster;
  const { random } = sim;
  if (cluster.replicas[name]) void (random.chance(0.6) ? cluster.submit(name) : cluster.read(name));
  if (liars.length > 0 && random.chance(0.2)) {
    random
      .pick(liars)
      .submit(`lie ${sim.now}`)
      .catch(() => {});
  }
}
