import * as nic from "../built.mjs";

export const d = 200;
/** Just inside the model, whose delays stay below d. */
export const SLOWEST = 0.999 * d;

/** A ready cluster in virtual time, running `multiValued()`. The first f members, the first kings, are the faulty ones. */
export async function startCluster(n, { create = nic.createNode, burst, ...options } = {}) {
  const sim = nic.createSimulation({ seed: 1, members: n, maxDelayMs: d, ...options });
  const { f } = nic.quorumsOf(n);
  const [faulty, correct] = [sim.members.slice(0, f), sim.members.slice(f)];
  const nodes = {};
  /** By subject, when each correct node delivered it. */
  const deliveries = new Map();
  for (const name of sim.members) {
    const { clock, transport } = sim.start(name);
    nodes[name] = create({ clock, transport, protocol: nic.multiValued(), burst });
    nodes[name].on("error", () => {});
    nodes[name].on("decision", ({ subject }) => {
      if (correct.includes(name)) deliveries.set(subject, [...(deliveries.get(subject) ?? []), sim.now]);
    });
  }
  await sim.run(20 * d);

  return {
    sim,
    faulty,
    correct,
    nodes,
    deliveries,
    timing: nodes.n0.timing,
    /** Has the last member initiate. Returns the time to the last correct node's delivery, and from the first one's. */
    async decide(subject = "16 bytes of text") {
      const began = sim.now;
      deliveries.delete(subject);
      await sim.settle(nodes[correct.at(-1)].initiate(subject));
      await sim.runUntil(() => deliveries.get(subject).length === correct.length);
      const times = deliveries.get(subject);
      return { time: times.at(-1) - began, spread: times.at(-1) - times[0] };
    },
    /** Adds up the encoded size of what the last member sends from now on. */
    meter(counts = () => true) {
      const meter = { bytes: 0 };
      sim.intercept(({ from, message }) => {
        if (from === correct.at(-1) && counts(message)) meter.bytes += nic.encodeValue(message).length;
      });
      return meter;
    },
  };
}
