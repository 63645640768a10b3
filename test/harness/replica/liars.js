import { encodeValue } from "@nic/core";
import { digestOf, slotsOf } from "../../../packages/replica/src/block.js";
import { D } from "./cluster.js";
import { misleadAsProposer } from "./lying-proposer.js";

const FORGED_CHUNK = encodeValue([Uint8Array.of(9), Uint8Array.of(9)]);
const FORGED_MARK = { height: 1e6, hash: "0".repeat(32) };

/** Makes `name` Byzantine from outside: two replicas that share its audience, and the lies of `lie`. */
export function corrupt(cluster, name) {
  const { sim } = cluster;
  const audience = sim.random.shuffle(sim.members);
  const split = sim.random.integer(1, audience.length - 1);
  lie(cluster, name);
  return Promise.all([
    cluster.launch(name, { reaches: audience.slice(0, split) }),
    cluster.launch(name, { reaches: audience.slice(split), twin: true }),
  ]);
}

/** Has `name` vote for anything, and withhold or doctor its messages about the log. */
export function lie(cluster, name) {
  const { sim, correct } = cluster;
  const { random } = sim;
  const [withholds, votesForAll] = [random.pick([0, 0, 0.3, 1]), random.chance(0.7)];
  const lies = random.pick([() => ({}), boasts, forgeries, baits])(cluster);
  if (cluster.options.fastPath) misleadAsProposer(cluster, name);

  cluster.on("log", (message, { from, to }) => {
    if (message.type === "vote" && votesForAll && correct.includes(from) && random.chance(0.4) && cluster.hosts[name]) {
      cluster.inject(name, random.pick(correct), cluster.forge(name, message), random.between(0, D));
    }
    // Its twins would stop voting.
    if (to === name && message.type === "yourVote") return "drop";
    if (from !== name) return lies.overhear?.(message, from);
    if (random.chance(withholds)) return "drop";
    const change = lies[message.type]?.(message, to);
    return change === "drop" ? change : change && { message: { ...message, ...change } };
  });
}

// Each of these gives, by type of message, the fields to replace or "drop".

/** It is far ahead, and yet knows and has nothing. It tells members of old votes of theirs, and of some never cast. */
function boasts({ sim }) {
  const firstVotes = new Map();
  return {
    overhear(message, from) {
      if (message.type === "vote" && !firstVotes.has(from)) firstVotes.set(from, message);
    },
    yourVote: ({ height }, to) =>
      sim.random.chance(0.5) ? { height: height + 1 } : { ...firstVotes.get(to), type: "yourVote" },
    status: () => ({ timeouts: 1e9 }),
    proof: () => ({ proof: null }),
    past: () => ({ proof: null, forgot: true }),
    holding: () => ({ floor: 1e9, marks: [] }),
    chunk: () => ({ data: new Uint8Array([0x80]) }),
    blocks: ({ blocks }) => ({ blocks: blocks.slice(0, 1) }),
  };
}

/** It offers a state and blocks of its own making, which fit their digests. */
function forgeries() {
  const forged = ({ certificate }) => ({
    certificate: { ...certificate, block: slotsOf(certificate.block).map(() => null) },
    batches: [],
  });
  return {
    holding: ({ marks, snapshots }) => ({
      marks: marks.map(({ height }) => ({ ...FORGED_MARK, height })),
      snapshots: [...snapshots.slice(-3), { ...FORGED_MARK, bytes: 2 }],
    }),
    chunk: ({ data }) => ({ digest: digestOf(FORGED_CHUNK), data: data && FORGED_CHUNK }),
    blocks: ({ blocks }) => ({ blocks: blocks.map(forged) }),
  };
}

/**
 * It lets only some members cut their logs, and tells one that fetches the state that it still has the snapshot which
 * it first offered then. It never delivers.
 */
function baits({ sim, correct, replicas }) {
  const confidants = sim.random.shuffle(correct).slice(sim.random.integer(0, 1));
  const offers = new Map();
  return {
    holding({ snapshots }, to) {
      if (!replicas[to]?.status().transfer) offers.delete(to);
      else if (!offers.has(to)) offers.set(to, snapshots);
      return { snapshots: offers.get(to) ?? (confidants.includes(to) ? snapshots : []) };
    },
    chunk: ({ data }) => (data ? "drop" : undefined),
    blocks: () => "drop",
  };
}
