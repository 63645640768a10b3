import { equalValues } from "@nic/core";
import { isProposed, type Proof, type Statement, type Vote } from "../block.js";
import type { ReplicaContext } from "../context.js";
import { MIN_FAST_MEMBERS } from "../limits.js";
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
    // A height is final on n-f votes, so stragglers are usual.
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
    return this.collect(phase, height, this.context.quorums.quorum);
  }

  /** The prepares of all n members for a proposer's block, in that proposer's attempt (F4). */
  fastCertificate(height: number): Proof | undefined {
    const { n } = this.context.quorums;
    const own = this.heights.get(height)?.prepare.get(this.context.self)?.vote;
    if (n < MIN_FAST_MEMBERS || own?.attempt !== 0 || !isProposed(own.block)) return undefined;
    return this.collect("prepare", height, n);
  }

  /** Checks a peer's proof, but for the signatures that have been checked as votes. */
  check(proof: Proof): boolean {
    const known: number[] = [];
    for (const [member, { vote, checked }] of this.heights.get(proof.height)?.[proof.phase] ?? []) {
      const isSame = vote.attempt === proof.attempt && equalValues(vote.signature, proof.signatures[member] ?? null);
      if (checked && isSame && equalValues(vote.block, proof.block)) known.push(member);
    }
    return this.signer.checkProof(proof, known);
  }

  private collect(phase: Statement["phase"], height: number, quorum: number): Proof | undefined {
    const votes = this.heights.get(height)?.[phase];
    if (votes === undefined || votes.size < quorum) return undefined;
    for (const { vote } of votes.values()) {
      const { attempt, block } = vote;
      const equal = [...votes].filter(([, its]) => its.vote.attempt === attempt && equalValues(its.vote.block, block));
      if (equal.length < quorum) continue;
      const signatures = this.signaturesOf(equal, votes, quorum);
      return signatures && { phase, height, attempt, block, signatures };
    }
    return undefined;
  }

  private signaturesOf(equal: [number, Counted][], votes: Votes, quorum: number): Proof["signatures"] | undefined {
    const signatures: (Uint8Array | null)[] = this.context.members.map(() => null);
    let needed = quorum;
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
