import { type Member, type Quorums, quorumsOf } from "@nic/core";
import type { Proof } from "../block.js";
import type { Configuration, Role } from "./api.js";
import { sameMembers } from "./configuration.js";

/** The latest change of voters. */
export interface VoterChange {
  /** That of its handover. */
  readonly height: number;
  readonly formerVoters: readonly Member[];
  readonly retiree: Member | null;
}

/** One configuration, as the replica with a given key sees it. A member is an index into `members`. */
export class Epoch {
  readonly configuration: Configuration;
  /** The certificate that began it, which the voters of the epoch before signed. */
  readonly handover: Proof | null;
  readonly voterChange: VoterChange | null;
  readonly quorums: Quorums;
  /** The voters, and then the learner and the latest retiree, as far as there are any. */
  readonly members: readonly Member[];
  /** The voters' names. */
  readonly names: readonly string[];
  /** For each voter, the epoch since which it has been one with its present key. */
  readonly votersSince: readonly number[];
  readonly learner: number | undefined;
  readonly retiree: number | undefined;
  /** It is past the end of `members` for a replica that is none of them. */
  readonly self: number;
  readonly role: Role;
  /** This replica's name when it was last a member. */
  readonly ownName: string | undefined;
  private readonly hasVoted: boolean;

  constructor(publicKey: string, configuration: Configuration, start?: { previous: Epoch; handover: Proof }) {
    const { voters, learner } = configuration;
    this.configuration = frozen(configuration);
    this.handover = start?.handover ?? null;
    this.voterChange = start ? voterChangeOf(start.previous, voters, start.handover.height) : null;
    this.quorums = quorumsOf(voters.length);
    this.names = voters.map(({ name }) => name);
    const earlier = new Map(
      start?.previous.votersSince.map((since, voter) => [start.previous.members[voter]?.publicKey, since]),
    );
    this.votersSince = voters.map((voter) => earlier.get(voter.publicKey) ?? configuration.epoch);

    const members = [...voters];
    const retiree = this.voterChange?.retiree;
    this.learner = learner ? members.push(learner) - 1 : undefined;
    this.retiree = retiree && retiree.publicKey !== learner?.publicKey ? members.push(retiree) - 1 : undefined;
    this.members = members;
    const place = members.findIndex((member) => member.publicKey === publicKey);
    this.self = place === -1 ? members.length : place;
    this.ownName = members[this.self]?.name ?? start?.previous.ownName;
    this.hasVoted = this.isVoter(this.self) || start?.previous.hasVoted === true;
    if (this.isVoter(this.self)) this.role = "voter";
    else if (this.self === this.learner) this.role = "learner";
    else this.role = this.hasVoted ? "retiree" : "outsider";
  }

  get number(): number {
    return this.configuration.epoch;
  }

  /** Its blocks are those above this height. */
  get base(): number {
    return this.handover?.height ?? 0;
  }

  isVoter(member: number): boolean {
    return member < this.quorums.n;
  }

  /** Not if the cluster has grown so much that the voters which may be faulty now could sign one by themselves (M6). */
  trustsCertificatesOf(earlier: Epoch): boolean {
    return earlier.quorums.quorum > this.quorums.f;
  }

  roleOf(peer: number): Role {
    if (this.isVoter(peer)) return "voter";
    return peer === this.learner ? "learner" : "retiree";
  }

  /** The last block that `member` is given. A retiree gets those that it may have to pass on, and no more (M7). */
  lastHeightFor(member: number): number {
    if (member === this.retiree) return this.voterChange?.height ?? 0;
    return member < this.members.length ? Number.POSITIVE_INFINITY : 0;
  }
}

function voterChangeOf(previous: Epoch, voters: readonly Member[], height: number): VoterChange | null {
  const formerVoters = previous.configuration.voters;
  if (sameMembers(formerVoters, voters)) return previous.voterChange;
  const retiree = formerVoters.find(({ publicKey }) => voters.every((voter) => voter.publicKey !== publicKey));
  return { height, formerVoters, retiree: retiree ?? null };
}

/** The application and the machine are given the very object that the rules use. */
function frozen<T>(value: T): T {
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return value;
  for (const item of Object.values(value)) frozen(item);
  return Object.freeze(value);
}
