import { nextExpiry } from "../../../packages/kv/src/state-machine/expiry.js";
import { readHead } from "../../../packages/kv/src/state-machine/records.js";
import { D } from "../replica/cluster.js";
import { hostsOf } from "./changing-stores.js";
import { MAX_HOLDER_TTL_S } from "./holders.js";
import { LIST_ALL, MAX_TTL_S } from "./workload.js";

// What a cluster must get done once its faults are over.

/** S7, from the moment that all is mended. It is the bound that `checkStateMachine` holds the log to. */
const RECOVERY_MS = 100 * D;
/** For each handover: that, and then a run that is lost and a transfer of the state. The log's own trials allow as much. */
const HANDOVER_MS = 150 * D;

/** A promise of progress was broken, and the run cannot go on. */
export class Stuck extends Error {}

export const highest = (cluster, names) =>
  names.toSorted((a, b) => cluster.status(b).height - cluster.status(a).height)[0];

/** Looks once per d, since a look costs more than an event. */
async function demandBy(cluster, deadline, rule, what, isDone) {
  const { sim, checker, correct, replicas } = cluster;
  while (!isDone()) {
    if (sim.now >= deadline) {
      const states = correct.map((host) => {
        if (!replicas[host]) return `${host} is down`;
        const { peers: _peers, dropped: _dropped, ...status } = replicas[host].status();
        return `${host}: ${JSON.stringify({ ...status, ...(cluster.founders && cluster.membership(host)) })}`;
      });
      checker.expect(false, rule, [`${what} in time`, ...states].join("\n  "));
      throw new Stuck();
    }
    await sim.run(D);
  }
}

/** Every change comes to an end, and the cluster can still make one more. Returns those of `running` that then vote. */
export async function demandLastEpoch(cluster, operators, running) {
  const { sim, checker } = cluster;
  for (let hasEnded = false; !hasEnded; ) {
    const { length } = checker.epochs;
    await demandBy(cluster, sim.now + HANDOVER_MS, "M4", "a change did not end", () => {
      hasEnded = operators.finish(running);
      return hasEnded || checker.epochs.length > length;
    });
  }
  const voters = hostsOf(cluster.configuration.voters).filter((host) => running.includes(host));
  const haveAll = () => voters.every((host) => cluster.voters.includes(host));
  await demandBy(cluster, sim.now + HANDOVER_MS, "M6", "not all voters reached the last epoch", haveAll);
  return voters;
}

/** The last retiree may stop, and a client that knows only the founders reads all that is there. */
export async function demandChain(cluster, verifying, [voter]) {
  const { sim, correct, replicas } = cluster;
  const retiree = cluster.membership(voter).retiree?.member.publicKey;
  const hasGone = () => !correct.includes(retiree) || !replicas[retiree] || cluster.membership(retiree).mayStop;
  await demandBy(cluster, sim.now + HANDOVER_MS, "M7", "the retiree was not told that it may stop", hasGone);

  const session = verifying.connect();
  let isAnswered = false;
  const ask = async () => {
    isAnswered = (await verifying.call(session, LIST_ALL)).outcome === "ok";
    if (!isAnswered) sim.after(D, ask);
  };
  void ask();
  await demandBy(cluster, sim.now + RECOVERY_MS, "M6", "a client of epoch 0 got no answer", () => isAnswered);
}

export async function demandProgress(cluster, clients, holders, alive) {
  const { sim, checker } = cluster;
  const { random } = sim;
  let deadline = sim.now + RECOVERY_MS;

  const demand = (rule, what, isDone) => demandBy(cluster, deadline, rule, what, isDone);

  function persist(name, request) {
    const effort = { done: false };
    const again = async () => {
      effort.done = (await clients.call(name, request)).outcome === "ok";
      if (!effort.done) sim.after(D, again);
    };
    void again();
    return effort;
  }

  const isReady = (name) => cluster.replicas[name]?.status().ready;
  await demand("S7", "not all were ready", () => alive.every(isReady));
  const first = persist(random.pick(alive), { op: "put", key: "end", value: "end", id: "end" });
  await demand("S7", "no write was committed", () => first.done);

  deadline = sim.now + RECOVERY_MS;
  const isWell = (name) => isReady(name) && cluster.isSound(name);
  await demand("repair", "not all had a good state", () => alive.every(isWell));

  if (random.chance(0.4)) {
    deadline = sim.now + RECOVERY_MS;
    const certified = Math.max(...alive.map((name) => cluster.status(name).certifiedHeight));
    const probe = cluster.submit(random.pick(alive), "Any command will do.");
    await demand("S6", "a command was not applied", () => probe.height !== undefined);
    // A proposer may make any number of blocks until its timeout, which the deadline above bounds.
    const heights = Array.from({ length: probe.height - certified }, (_, i) => certified + 1 + i);
    const blocks = heights.filter((height) => cluster.paths.get(height) === "run").length;
    checker.expect(blocks <= 3, "S6", `a command waited for ${blocks} blocks`);
    cluster.count("probes of S6");
  }

  // They take their turns one after another, and each takes several calls.
  deadline = sim.now + holders.running * 2 * RECOVERY_MS;
  await demand("handover", "not every waiter had its turn", () => holders.running === 0);

  deadline = sim.now + Math.max(MAX_TTL_S, MAX_HOLDER_TTL_S) * 1000 + RECOVERY_MS;
  const isTiming = (state) => nextExpiry(state, 1, 0) !== undefined || readHead(state).leases > 0;
  const isSwept = (name) => isWell(name) && !cluster.replicas[name].readLocal(isTiming);
  await demand("expiry", "a key or a lease did not expire", () => isSwept(highest(cluster, alive)));

  // S3: the history's checker holds these against all that was ever acknowledged.
  deadline = sim.now + RECOVERY_MS;
  const lists = alive.map((name) => persist(name, LIST_ALL));
  await demand("S7", "not all answered a read", () => lists.every(({ done }) => done));
  await demand("repair", "not all had a good state", () => alive.every(isWell));
}
