// Members that try to slow the log down, and the rate of writes that the others keep.
import { quorumsOf } from "@nic/core";
import { digestOf, encodeBatch } from "../../../packages/replica/src/block.js";
import { proposedBlock } from "../../../packages/replica/src/fast-path/proposals.js";
import { batchBytes } from "../../../packages/replica/src/voting/signer.js";
import { Cluster, D } from "./cluster.js";
import { dissent } from "./dissent.js";

/** A batch that the faulty member `name` has signed at the height `after`, as a message. */
export function signedBatchOf(cluster, name, after, batch) {
  const { keyring } = cluster.hosts[name];
  const signature = keyring.sign(batchBytes(keyring.clusterId, after, digestOf(batch)));
  return { type: "signedBatch", author: cluster.sim.members.indexOf(name), after, signature, batch };
}

/** `proposal` without the batches of the authors that `drops` picks. */
export function without(proposal, drops) {
  const slots = proposal.block.slots.map((digest, author) => (drops(author) ? null : digest));
  return { ...proposal, block: proposedBlock(proposal.certificate, proposal.block.proposer, slots) };
}

/** Calls `act` with the last final height, whenever `bad` sends a prepare to `to`. */
function eachBlock(cluster, bad, act) {
  cluster.on("log", (message, { from, to }) => {
    if (from === bad && message.phase === "prepare") act(message.height, to);
  });
}

/** Each makes the member `bad` misbehave from now on. */
export const BEHAVIOURS = {
  crashed: (cluster, bad) => cluster.crash(bad),
  silent: (cluster, bad) => cluster.sim.intercept(({ from }) => (from === bad ? "drop" : undefined)),
  "beacons only": (cluster, bad) =>
    cluster.sim.intercept(({ from, message }) => (from === bad && message[1].type !== "beacon" ? "drop" : undefined)),
  "0.9 d late": (cluster, bad) =>
    cluster.sim.intercept(({ from }) => (from === bad ? { delayMs: 0.9 * D } : undefined)),
  "ever later"({ sim }, bad) {
    const began = sim.now;
    sim.intercept(({ from }) =>
      from === bad ? { delayMs: Math.min(1 + (sim.now - began) / 100, 0.9 * D) } : undefined,
    );
  },
  dissenting: (cluster, bad) => dissent(cluster.sim, [bad], D),
  /** Each member gets another block, another batch and another vote from it. */
  equivocating(cluster, bad) {
    const { members } = cluster.sim;
    eachBlock(cluster, bad, (height, to) => {
      const batch = encodeBatch(new TextEncoder().encode(`${to} ${height}`), []);
      cluster.inject(bad, to, signedBatchOf(cluster, bad, height, batch), 1);
    });
    cluster.on("log", (message, { from, to }) => {
      if (from !== bad) return undefined;
      const index = members.indexOf(to);
      if (message.type === "proposal") return { message: without(message, (author) => author % 2 === index % 2) };
      if (message.type !== "vote" || index % 2 === 0) return undefined;
      return { message: cluster.forge(bad, { ...message, block: members.map(() => null) }) };
    });
  },
  /** As the proposer it is quick, and leaves out one author. */
  censoring(cluster, bad) {
    const victim = cluster.sim.members.indexOf(cluster.correct[0]);
    cluster.drop(({ type, author }, { to }) => to === bad && type === "signedBatch" && author === victim);
  },
  /** One member gets neither its proposals nor its votes. */
  starving: (cluster, bad) => cluster.drop((_, { from, to }) => from === bad && to === cluster.correct[0]),
  /** Large batches for the proposer alone, and questions for everyone. */
  flooding(cluster, bad) {
    const filling = new Uint8Array(16 * 1024);
    eachBlock(cluster, bad, (height, to) => {
      for (const type of ["overdue", "getSignedBatch"]) cluster.inject(bad, to, { type, author: height % 4 });
      cluster.inject(bad, to, { type: "getBlocks", height: Math.max(1, height - 2), skip: 0 });
      if (to !== cluster.status(to).proposer) return;
      const batch = encodeBatch(new TextEncoder().encode(`${height}`), [filling]);
      cluster.inject(bad, to, signedBatchOf(cluster, bad, height, batch), 1);
    });
  },
};

/**
 * The writes per d of the slowest correct member, before f members misbehave and after. Links and syncs take 1 ms.
 * With `proposing` the faulty members are the first proposer and those next in line.
 */
export async function ratesUnder(behave, { members, proposing, settleD, spanD = 0.6 }) {
  const { f } = quorumsOf(members);
  const faulty = Array.from({ length: f }, (_, i) => `n${proposing ? i : members - 1 - i}`);
  const cluster = await Cluster.ready({ members, faulty, delayMs: 1, syncDelayMs: 1, replica: { fastPath: true } });
  const { sim, correct } = cluster;
  await cluster.write(correct[0]);
  await sim.run(3 * D);

  let pauseMs = 0;
  let running = true;
  const done = Object.fromEntries(correct.map((name) => [name, 0]));
  const failures = [];
  async function write(name) {
    while (running) {
      await cluster.submit(name).then(
        () => done[name]++,
        (error) => failures.push(error.code),
      );
      await new Promise((resolve) => sim.after(pauseMs, resolve));
    }
  }
  async function rate() {
    const before = { ...done };
    await sim.run(spanD * D);
    return Math.min(...correct.map((name) => (done[name] - before[name]) / spanD));
  }

  const writers = Promise.all(correct.map(write));
  const calm = await rate();
  for (const bad of faulty) behave(cluster, bad);
  // Fewer blocks, to keep the simulation quick.
  pauseMs = 1.5 * D;
  await sim.run(settleD * f * D);
  pauseMs = 0;
  await sim.run((settleD > 0 ? 2 : 0.5) * D);
  const faultyRate = await rate();
  running = false;
  await sim.settle(writers);
  await cluster.verify();
  return { calm, share: faultyRate / calm, failures, cluster };
}
