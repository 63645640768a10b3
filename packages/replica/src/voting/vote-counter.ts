import { equalValues } from "@nic/core";
import type { Proof, Statement, Vote } from "../block.js";
import type { ReplicaContext } from "../context.js";
import type { Signer } from "./signer.js";

interface Counted {
  readonly vote: Vote;
  checked: boolean;
}

/** Each member's vote of its latest attempt. */
type Votes = Map<number, Counted>;

/** Counts the votes at the open height and the next. A signature is checked only when a quorum needs it. */
export class VoteCounter {
  private readonly heights = new Map<number, Record<Statement["phase"], Votes>>();
  private readonly context: ReplicaContext;
  private readonly signer: Signer;

  constructor(context: ReplicaContext, signer: Signer) {
    this.context = context;
    this.signer = signer;
  }

  add(from: number, vote: Vote, open: number): void {
    for (const height of this.heights.keys()) if (height < open) this.heights.delete(height);
    // A height is sealed by n-f votes, so stragglers are usual.
    if (vote.height < open) return;
    if (vote.height > open + 1) {
      this.context.drop("wrongRound");
      return;
    }
    const phases = this.heights.get(vote.height) ?? { prepare: new Map(), commit: new Map() };
    this.heights.set(vote.height, phases);
    const earlier = phases[vote.phase].get(from)?.vote;
    if (earlier === undefined || earlier.attempt < vote.attempt) {
      phases[vote.phase].set(from, { vote, checked: from === this.context.self });
    } else if (earlier.attempt === vote.attempt && !equalValues(earlier.block, vote.block)) {
      this.context.drop("duplicate");
    }
  }

  /** n-f equal votes, if there are so many. With one vote per member, at most one statement has them. */
  proof(phase: Statement["phase"], height: number): Proof | undefined {
    const { quorum } = this.context.quorums;
    const votes = this.heights.get(height)?.[phase];
    if (votes === undefined || votes.size < quorum) return undefined;
    for (const { vote } of votes.values()) {
      const { attempt, block } = vote;
      const equal = [...votes].filter(([, its]) => its.vote.attempt === attempt && equalValues(its.vote.block, block));
      if (equal.length < quorum) continue;
      const signatures = this.signaturesOf(equal, votes);
      return signatures && { phase, height, attempt, block, signatures };
    }
    return undefined;
  }

  private signaturesOf(equal: [number, Counted][], votes: Votes): Proof["signatures"] | undefined {
    const signatures: (Uint8Array | null)[] = this.context.members.map(() => null);
    let needed = this.context.quorums.quorum;
    for (const [member, counted] of equal.sort(([, a], [, b]) => Number(b.checked) - Number(a.checked))) {
      counted.checked ||= this.signer.checkVote(member, counted.vote);
      if (!counted.checked) {
        votes.delete(member);
        continue;
      }
      signatures[member] = counted.vote.signature;
      if (--needed === 0) return signatures;
    }
    return undefined;
  }
}
