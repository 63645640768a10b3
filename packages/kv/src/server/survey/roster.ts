import type { Member, Transport } from "@nic/core";
import type { Replica, Role } from "@nic/replica";

/** A member of the current epoch. `peer` is what the transport calls it, which unlike a name never stands for two keys. */
export interface RosterEntry {
  readonly peer: string;
  readonly name: string;
  readonly role: Role;
}

/** Whom a survey covers. */
export interface Roster {
  readonly epoch: number;
  /** The voters in their order, and then the learner, the latest retiree and this replica, if it is none of these. */
  readonly entries: readonly RosterEntry[];
  /** The voters' names. */
  readonly voters: readonly string[];
}

export function rosterOf(replica: Replica, transport: Transport): Roster {
  const { configuration, role, retiree } = replica.membership.status();
  const { epoch, voters, learner } = configuration;
  const entryOf = (member: Member, role: Role): RosterEntry => ({
    peer: transport.membership?.peerOf(member) ?? member.name,
    name: member.name,
    role,
  });
  const all = [
    ...voters.map((voter) => entryOf(voter, "voter")),
    ...(learner ? [entryOf(learner, "learner")] : []),
    ...(retiree ? [entryOf(retiree.member, "retiree")] : []),
    { peer: transport.self, name: replica.status().name, role },
  ];
  // A retiree may have come back as the learner.
  const entries = all.filter((entry) => all.find(({ peer }) => peer === entry.peer) === entry);
  return { epoch, entries, voters: voters.map(({ name }) => name) };
}
