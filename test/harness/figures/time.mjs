import * as nic from "../built.mjs";
import { scrambler } from "../core/scramble.mjs";
import { d, SLOWEST, startCluster } from "./cluster.mjs";

const inD = (ms) => (ms / d).toFixed(1);

/** The faulty members dissent in every round, just before its timeout, so that nobody decides early. */
function dragOut({ sim, faulty }) {
  sim.intercept(({ from, to, message }) => {
    if (faulty.includes(from)) return message.type === "beacon" ? undefined : "drop";
    if (!faulty.includes(to) || message.type !== "round") return undefined;
    const { stage, round } = message;
    const body = stage === "main" && round <= 2 ? [] : false;
    const delayMs = (round > 1 ? 3.99 : stage === "gate" ? 6.99 : 2.99) * d;
    sim.inject({ from: to, to: from, message: { ...message, body }, delayMs });
  });
}

export async function decisionTimes(n) {
  const slow = { delayMs: SLOWEST, hints: false };
  const calm = await startCluster(n, slow);
  const crashed = await startCluster(n, slow);
  for (const name of crashed.faulty) crashed.sim.crash(name);
  const [justNow, earlier] = [await crashed.decide(), await crashed.decide()];
  const attacked = await startCluster(n, slow);
  dragOut(attacked);
  const dragged = await attacked.decide();

  const attacks = nic.attackNames.filter((name) => !/partitions|pauses|congestion|powerCuts/.test(name));
  const input = (random) => random.pick(["a", "a", "b"]);
  const seeded = await nic.checkProtocol({ protocol: nic.multiValued(), input, members: n, attacks, seeds: 50 });
  if (!seeded.ok) throw new Error(seeded.summary);

  return {
    Calm: inD((await calm.decide()).time),
    "f crashed earlier": inD(earlier.time),
    "f crash at the call, unannounced": inD(justNow.time),
    "Slowest in 50 seeds of the simulator's adversary": inD(seeded.slowestMs),
    "f dissent at the last moment of every round": inD(dragged.time),
    "The bound, `decisionMs`": inD(calm.timing.decisionMs),
    "Widest spread in all of these (bound: 2)": (Math.max(seeded.widestSpreadMs, dragged.spread) / d).toFixed(3),
  };
}

const SCRAMBLES = 21;
/** The cluster counts as stable once so many probes in a row have been decided everywhere. */
const GOOD_PROBES = 20;

/** From a scramble until every correct node has delivered the first of an unbroken row of probes, one per 2 d. */
async function recover(n, seed) {
  const { createNode, strike } = scrambler(nic);
  const { sim, correct, nodes, deliveries, timing } = await startCluster(n, { seed, create: createNode });
  const initiate = (subject) => nodes[sim.random.pick(correct)].initiate(subject).catch(() => {});
  for (let i = 0; i < 4; i++) sim.after(i * d, () => initiate(`before ${i}`));
  strike({ sim, random: sim.random.fork(), correct, maxDelayMs: d, note() {} }, 4 * d);
  await sim.run(4 * d);

  const struckAt = sim.now;
  const isGood = (probe) => deliveries.get(probe)?.length === correct.length;
  for (let probes = 0; probes * 2 * d < timing.stabilizationMs; probes++) {
    initiate(probes);
    await sim.run(2 * d);
    let first = 0;
    for (let probe = 0; probe <= probes; probe++) {
      if (!isGood(probe)) first = probe + 1;
      else if (probe - first + 1 === GOOD_PROBES) return deliveries.get(first).at(-1) - struckAt;
    }
  }
  throw new Error(`Seed ${seed} with ${n} members did not stabilize.`);
}

export async function stabilizationTimes(n) {
  const times = [];
  for (let seed = 0; seed < SCRAMBLES; seed++) times.push(await recover(n, seed));
  times.sort((a, b) => a - b);
  return {
    [`Median of ${SCRAMBLES} scrambles`]: inD(times[(SCRAMBLES - 1) / 2]),
    Longest: inD(times.at(-1)),
    "The bound, `stabilizationMs`": inD((await startCluster(n)).timing.stabilizationMs),
  };
}
