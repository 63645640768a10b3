import * as nic from "../built.mjs";
import { openNode } from "../core/open-node.mjs";
import { weigh } from "../core/weigh.mjs";
import { d, startCluster } from "./cluster.mjs";

const whole = (number) => Math.round(number).toLocaleString("en");

export async function calmTraffic(n) {
  const cluster = await startCluster(n);
  const all = cluster.meter();
  await cluster.sim.run(200 * d);
  const idle = all.bytes / 200;
  const runs = cluster.meter(({ type }) => type !== "beacon");
  for (let i = 0; i < 20; i++) await cluster.decide();
  return {
    "Idle, per d": whole(idle),
    "The same in bits, over n² log₂ n": ((8 * idle) / (n * n * Math.log2(n))).toFixed(1),
    "Per decision, as its initiator": whole(runs.bytes / 20),
    "The same, over n": whole(runs.bytes / 20 / n),
  };
}

/** How many windows of T each of the two measured spans lasts. */
const SPAN = 20;

/** Each faulty member sends `times` labels per T, with an echo and a vote for each, where `burst` allows one. */
async function flood(n, times, warm) {
  const cluster = await startCluster(n, { create: (options) => openNode(nic, options), burst: 1 });
  const { sim, faulty, correct, nodes, timing } = cluster;
  const { engine, config } = nodes[correct.at(-1)];
  const windowMs = timing.initiationWindowMs;
  let sequence = 0;

  function send(from) {
    const { tick } = nodes[from].status();
    const label = { initiator: faulty.indexOf(from), tick, sequence: sequence++, subject: sequence, merge: false };
    const vote = { type: "round", stage: "gate", id: nic.labelId(label), round: 1, body: true };
    for (const message of [{ type: "init", label }, { type: "echo", label }, vote]) {
      for (const to of sim.members) sim.inject({ from, to, message });
    }
  }
  async function run(windows) {
    const meter = cluster.meter();
    const probe = nodes[correct[0]].initiate("probe");
    let entries = 0;
    for (let window = 0; window < windows; window++) {
      for (let i = 0; i < times; i++) sim.after((i * windowMs) / times, () => faulty.forEach(send));
      await sim.run(windowMs);
      if (windows === SPAN) entries = Math.max(entries, weigh(engine));
    }
    await sim.settle(probe, 0);
    return { bytes: meter.bytes / ((windows * windowMs) / d), entries };
  }

  // Memory is full only once the longest of its entries has begun to expire.
  await run(warm ? Math.ceil(config.timeouts.echoMemoryMs / windowMs) + SPAN : SPAN + 1);
  return [await run(SPAN), await run(SPAN)];
}

export async function floodTraffic(n) {
  const [allowed] = await flood(n, 1, false);
  const [first, second] = await flood(n, 100, true);
  const { f } = nic.quorumsOf(n);
  return {
    "Sent per d, at the allowed rate": whole(allowed.bytes),
    "Sent per d at 100 times that, first span": whole(first.bytes),
    "Sent per d, second span": whole(second.bytes),
    "The same, over f n": whole(second.bytes / f / n),
    "Most entries in memory, first span": whole(first.entries),
    "Most entries, second span": whole(second.entries),
  };
}
