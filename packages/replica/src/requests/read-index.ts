import { encodeValue, equalValues } from "@nic/core";
import { digestOf, isCertificate } from "../block.js";
import type { ReplicaContext } from "../context.js";
import { ReplicaError } from "../errors.js";
import { MAX_PENDING_READS } from "../limits.js";
import type { MessageOf } from "../messages.js";
import type { DiskLossRecovery } from "../recovery/disk-loss.js";
import type { Ledger } from "../storage/ledger.js";
import type { Signer } from "../voting/signer.js";
import type { Voter } from "../voting/voter.js";
import type { Call } from "./call.js";

/** What reads work with. */
export interface ReadParts {
  readonly ledger: Ledger;
  readonly signer: Signer;
  readonly voter: Voter;
  readonly diskLoss: DiskLossRecovery;
}

interface Read {
  readonly call: Call<void>;
  readonly since: number;
}

/** One question to all members, on behalf of the reads that were waiting when it was put. */
interface Poll {
  readonly nonce: Uint8Array;
  readonly reads: Set<Read>;
  readonly answered: Set<number>;
  /** The highest height proven so far. */
  height: number;
  askedAt: number;
}

/**
 * Tells a read when the state is recent enough (S5). An acknowledged block has f+1 correct members who hold its lock or
 * a certificate as high, on disk, and any n-f answers include one of them.
 */
export class ReadIndex {
  /** Those that began after the poll that is out, and so cannot use it. */
  private unasked = new Set<Read>();
  private poll: Poll | undefined;
  /** Those that wait for a height to be applied, oldest first. */
  private readonly waiting = new Map<Read, number>();
  private highest = 0;
  private polls = 0;
  private successor: ReadIndex | undefined;
  private readonly context: ReplicaContext;
  private readonly parts: ReadParts;

  constructor(context: ReplicaContext, parts: ReadParts) {
    this.context = context;
    this.parts = parts;
  }

  /** Whether some read waits for a height that was proven by a lock, which nobody else may be pushing. */
  needBlock(open: number): boolean {
    return this.waiting.size > 0 && this.highest >= open;
  }

  /** Resolves `call` synchronously, between blocks. Returns a function that withdraws it. */
  add(call: Call<void>): () => void {
    if (this.unasked.size + (this.poll?.reads.size ?? 0) + this.waiting.size >= MAX_PENDING_READS) {
      throw new ReplicaError("OVERLOADED", "Too many reads are waiting at this replica. Try again later.");
    }
    const read = { call, since: this.context.clock.now() };
    this.unasked.add(read);
    return () => this.withdraw(read);
  }

  answer(peer: number, { nonce, above }: MessageOf<"getProof">): void {
    if (!this.parts.diskLoss.mayVote) return;
    const proof = this.parts.voter.highestProof;
    this.context.send(peer, { type: "proof", nonce, proof: proof !== null && proof.height > above ? proof : null });
  }

  receive(peer: number, { nonce, proof }: MessageOf<"proof">): void {
    const { ledger, signer } = this.parts;
    const { poll } = this;
    // A poll ends on n-f answers, so stragglers are usual.
    if (poll === undefined || !equalValues(nonce, poll.nonce) || poll.answered.has(peer)) return;
    if (proof !== null && proof.height > Math.max(poll.height, ledger.certified)) {
      if (!signer.checkProof(proof)) return;
      if (isCertificate(proof)) ledger.advance(proof);
    }
    poll.height = Math.max(poll.height, proof?.height ?? 0);
    poll.answered.add(peer);
  }

  step(): void {
    this.endPoll();
    if (this.poll === undefined && this.unasked.size > 0 && this.parts.diskLoss.mayVote) this.beginPoll();
    // A cluster of one has answered already.
    this.endPoll();
    for (const [read, height] of this.waiting) {
      if (height > this.parts.ledger.applied) break;
      this.waiting.delete(read);
      read.call.resolve();
    }
  }

  tick(): void {
    if (this.poll !== undefined && this.context.waited("resend", this.poll.askedAt)) this.ask(this.poll);
  }

  /** Rejects the reads that began by the time `latest`. */
  rejectOlder(latest: number, error: () => ReplicaError): void {
    for (const read of [...this.waiting.keys(), ...(this.poll?.reads ?? []), ...this.unasked]) {
      if (read.since > latest) return;
      this.withdraw(read);
      read.call.reject(error());
    }
  }

  /** A poll proves nothing about blocks after a handover, so every read that waits polls the next voters (M8). */
  handOverTo(successor: ReadIndex): void {
    successor.unasked = new Set([...this.waiting.keys(), ...(this.poll?.reads ?? []), ...this.unasked]);
    this.successor = successor;
  }

  private beginPoll(): void {
    const { startId, self, epoch } = this.context;
    const nonce = digestOf(encodeValue([startId, ++this.polls]));
    const { ballot, highestProof } = this.parts.voter;
    // A block that all n prepares made final has no lock anywhere, but this replica has prepared it (F7).
    const known = ballot.firstPrepared === undefined ? (highestProof?.height ?? epoch.base) : ballot.height;
    // Under a waiver it may have forgotten such a prepare.
    const height = Math.max(known, this.parts.diskLoss.forgottenUpTo);
    this.poll = { nonce, reads: this.unasked, answered: new Set([self]), height, askedAt: 0 };
    this.unasked = new Set();
    this.ask(this.poll);
  }

  private ask(poll: Poll): void {
    poll.askedAt = this.context.clock.now();
    for (const peer of this.context.peers) {
      if (!poll.answered.has(peer))
        this.context.send(peer, { type: "getProof", nonce: poll.nonce, above: poll.height });
    }
  }

  private endPoll(): void {
    const { poll } = this;
    if (poll === undefined || (poll.reads.size > 0 && poll.answered.size < this.context.quorums.quorum)) return;
    this.poll = undefined;
    this.highest = Math.max(this.highest, poll.height);
    for (const read of poll.reads) this.waiting.set(read, this.highest);
  }

  private withdraw(read: Read): void {
    this.unasked.delete(read);
    this.poll?.reads.delete(read);
    this.waiting.delete(read);
    this.successor?.withdraw(read);
  }
}
