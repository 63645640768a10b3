import { quorumsOf } from "@nic/core";
import type { ChangeResult, ClusterConfiguration, ClusterMember, MemberList } from "../client/members/api.js";
import { columns } from "../output/terminal.js";

/** What `member list` prints. */
export function describeMembers(list: MemberList): string[] {
  const { epoch, version, fastPath, voters, learner, leaving, clients, promotion, retiree } = list;
  const row = ({ name, address = "-", publicKey }: ClusterMember, role: string): string[] => [
    name,
    role,
    address,
    publicKey,
  ];
  const { n, f } = quorumsOf(Math.max(1, voters.length));
  const settings = `version ${version}, fast path ${fastPath ? "on" : "off"}${clients.length ? "" : ", no client keys"}`;
  return [
    `epoch ${epoch}: ${n === 1 ? "1 voter" : `${n} voters`}, of which ${f} may be faulty; ${settings}`,
    ...(list.verified ? [] : ["This is one endpoint's word. Give --cluster to verify it."]),
    ...columns([
      ...voters.map((voter) => row(voter, voter.name === leaving ? "voter, leaving" : "voter")),
      ...(learner ? [row(learner, "learner")] : []),
      ...(retiree ? [row(retiree, retiree.mayStop ? "retiree, may be stopped" : "retiree, still needed")] : []),
      ...clients.map((client) => row(client, "client")),
    ]),
    ...(promotion ? [describePromotion(promotion)] : []),
    ...list.proposed.map(
      ({ configuration, approvedBy, needed }) =>
        `Proposed: ${differences(list, configuration)}. Approved by ${approvedBy.join(", ")}. ${stillNeeded(needed)}`,
    ),
  ];
}

/** One line on how far a change has got. */
export function describeChange({ state, already, epoch, approvedBy, needed, retiree }: ChangeResult): string {
  const approvers = approvedBy.length > 0 ? `Approved by ${approvedBy.join(", ")}. ` : "";
  const inForce = already
    ? `The change is already in force, in epoch ${epoch}, so nothing was changed.`
    : `The change is in force, in epoch ${epoch}.`;
  switch (state) {
    case "proposed":
      return `${approvers}${stillNeeded(needed)}`;
    case "approved":
      return `${approvers}${stillNeeded(0)} The change goes into the next block.`;
    case "promoting":
      return `The change is ${already ? "already " : ""}accepted, in epoch ${epoch}. It takes effect once the next voters run and are ready.`;
    case "retiring":
      return `${inForce} Keep the retiree ${retiree} running for now.`;
    case "done":
      return retiree === null ? inForce : `${inForce} The retiree ${retiree} may be stopped.`;
  }
}

function stillNeeded(needed: number): string {
  if (needed === 0) return "No more approvals are needed.";
  return needed === 1 ? "1 more approval is needed." : `${needed} more approvals are needed.`;
}

function describePromotion({ ready, needed, learnerHeight }: NonNullable<MemberList["promotion"]>): string {
  const learner = learnerHeight === null ? "" : ` The learner has applied block ${learnerHeight}.`;
  return `Ready for the next epoch: ${ready.join(", ") || "nobody"}; ${needed} more must be.${learner}`;
}

/** Everything in which two configurations differ, so that an operator can see why two proposals do not add up. */
function differences(now: ClusterConfiguration, next: ClusterConfiguration): string {
  const members = ({ voters, learner }: ClusterConfiguration): ClusterMember[] => [
    ...voters,
    ...(learner ? [learner] : []),
  ];
  const lacking = (some: readonly ClusterMember[], others: readonly ClusterMember[]): ClusterMember[] =>
    some.filter(({ publicKey }) => !others.some((other) => other.publicKey === publicKey));
  const moved = members(next).filter(({ publicKey, address }) =>
    members(now).some((earlier) => earlier.publicKey === publicKey && earlier.address !== address),
  );
  const isCancelled = (now.learner || now.leaving !== null) && !next.learner && next.leaving === null;
  const parts = [
    ...(isCancelled ? ["cancel"] : []),
    ...(next.leaving !== null && next.leaving !== now.leaving ? [`remove ${next.leaving}`] : []),
    ...lacking(members(next), members(now)).map(
      ({ name, publicKey, address }) => `add ${name}=${publicKey}@${address}`,
    ),
    ...lacking(now.clients, next.clients).map(({ name }) => `revoke-client ${name}`),
    ...lacking(next.clients, now.clients).map(({ name, publicKey }) => `add-client ${name}=${publicKey}`),
    ...moved.map(({ name, address }) => `set-address ${name} ${address}`),
    ...(next.fastPath !== now.fastPath ? [`set-fast-path ${next.fastPath ? "on" : "off"}`] : []),
    ...(next.version !== now.version ? [`raise-version ${next.version}`] : []),
  ];
  return parts.join(", ") || "no change";
}
