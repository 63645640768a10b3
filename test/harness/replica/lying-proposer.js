import { quorumsOf } from "@nic/core";
import { tryParse } from "@nic/core/internal";
import { proposedBlock } from "../../../packages/replica/src/fast-path/proposals.js";
import { schemasFor } from "../../../packages/replica/src/messages.js";
import { D } from "./cluster.js";
import { without } from "./slow-members.js";

/** Has the faulty member `name` abuse the fast path: as the proposer, as an author and in its reports. */
export function misleadAsProposer(cluster, name) {
  const { sim, correct } = cluster;
  const { random } = sim;
  const victim = sim.members.indexOf(random.pick(correct));
  const schemasOf = ({ block }) => schemasFor(quorumsOf(cluster.founders ? block.slots.length : sim.members.length));
  const earlier = [];
  const latestBatches = [];

  // Each gives what becomes of a proposal on its way to one member.
  const lies = {
    equivocates: (proposal) => ({ message: without(proposal, () => random.chance(0.4)) }),
    censors: (proposal) => ({ message: without(proposal, (author) => author === victim) }),
    withholds: () => (random.chance(0.4) ? "drop" : undefined),
    delays: () => ({ delayMs: random.between(0, 8 * D) }),
    // It lists the batches of the block before again.
    repeats(proposal, to) {
      const old = earlier.findLast(({ certificate }) => certificate.height < proposal.certificate.height);
      if (old === undefined) return undefined;
      for (const [author, claim] of old.signatures.entries()) {
        const signed = claim && latestBatches.findLast((each) => each.author === author && each.after === claim.after);
        if (signed) cluster.inject(name, to, signed);
      }
      const block = proposedBlock(proposal.certificate, proposal.block.proposer, old.block.slots);
      return { message: { ...proposal, block, signatures: old.signatures }, delayMs: 1 };
    },
    // It lists each batch under another member's name.
    misattributes(proposal) {
      const shifted = (list) => [...list.slice(1), list[0]];
      const block = proposedBlock(proposal.certificate, proposal.block.proposer, shifted(proposal.block.slots));
      return { message: { ...proposal, block, signatures: shifted(proposal.signatures) } };
    },
  };
  const lie = random.pick(Object.keys(lies));

  cluster.on("log", (message, { from, to }) => {
    if (message.type === "signedBatch" && correct.includes(from)) latestBatches.push(message);
    if (message.type === "signedBatch" && from === name) return random.chance(0.3) ? "drop" : undefined;
    // An attack may have garbled it already.
    if (message.type !== "proposal" || !tryParse(schemasOf(message).message, message)) return undefined;
    earlier.push(message);
    if (from !== name) return undefined;
    if (to === correct[0]) cluster.count?.(`proposals of a faulty member that ${lie}`);
    // Any proposer that has lasted for a few blocks tries this too.
    const repeated = message.certificate.height % 3 === 2 ? lies.repeats(message, to) : undefined;
    return repeated ?? lies[lie](message, to);
  });

  if (random.chance(0.5)) return;
  cluster.on("node", (message, { from }) => {
    if (from !== name || !message.body?.report || !cluster.replicas[name]) return undefined;
    const report = cluster.forgeReport(name, cluster.status(name).certifiedHeight + 1, null);
    return { message: { ...message, body: { ...message.body, report } } };
  });
}
