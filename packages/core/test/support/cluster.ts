import { createNode, multiValued, quorumsOf } from "@nic/core";
import { createSimulation } from "@nic/sim";

/** The delay bound of every test here. */
export const d = 100;

/**
 * A simulated cluster. `node` gives each member's options, and those in `absent` are left for the test to start or to
 * play by hand.
 */
export function cluster({ node = (_name, _host) => ({}), absent = [], create = createNode, ...options } = {}) {
  const sim = createSimulation({ seed: 1, maxDelayMs: d, ...options });
  const nodes = {};
  const hosts = {};
  const decisions = [];
  const errors = [];
  /** Members whose decisions are not recorded. */
  const faulty = new Set();

  function start(name, overrides = {}, startOptions = {}) {
    const host = sim.start(name, startOptions);
    const { clock, transport } = host;
    const maxDrift = options.maxDrift ?? 0.01;
    const defaults = { clock, transport, protocol: multiValued(), maxDelayMs: d, maxDrift };
    const started = create({ ...defaults, ...node(name, host), ...overrides });
    started.on("decision", (decision) => faulty.has(name) || decisions.push({ ...decision, node: name, at: sim.now }));
    started.on("error", (error) => errors.push({ node: name, error }));
    nodes[name] = started;
    hosts[name] = host;
    return started;
  }

  function crash(name) {
    sim.crash(name);
    delete nodes[name];
  }

  for (const name of sim.members) if (!absent.includes(name)) start(name);

  return {
    sim,
    nodes,
    hosts,
    decisions,
    errors,
    faulty,
    start,
    crash,
    ...quorumsOf(sim.members.length),
    ready: () => sim.settle(Promise.all(Object.values(nodes).map((each) => each.ready()))),
    /** Resolves to the decision, or to the error. */
    attempt: (name, subject, initiateOptions?) =>
      sim.settle(nodes[name].initiate(subject, initiateOptions).catch((error) => error)),
    /** The names of the nodes that delivered, sorted. */
    deciders: () => decisions.map((decision) => decision.node).sort(),
    /** Every packet that is sent from now on. */
    tap() {
      const packets = [];
      sim.intercept((packet) => void packets.push({ ...packet, at: sim.now }));
      return packets;
    },
  };
}

/** A cluster in which every running node is ready. */
export async function readyCluster(options = {}) {
  const made = cluster(options);
  await made.ready();
  return made;
}
