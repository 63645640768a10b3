import { encodeValue, equalValues } from "@nic/core";
import { digestOf, isCertificate } from "../block.js";
import type { ReplicaContext } from "../context.js";
import type { MessageOf } from "../messages.js";
import type { Ledger } from "../storage/ledger.js";
import type { Signer } from "../voting/signer.js";

/** What the query works with. */
export interface HistoryQueryParts {
  readonly ledger: Ledger;
  readonly signer: Signer;
}

interface Question {
  readonly nonce: Uint8Array;
  readonly since: number;
}

interface Answer {
  readonly height: number;
  readonly question: Question;
  /** The question from which on it has said that it has forgotten votes, if it still says so. */
  readonly forgotSince: Question | undefined;
}

/** Asks the others for their highest lock or certificate, and whether they have forgotten votes of their own. */
export class HistoryQuery {
  /** Each peer's latest. */
  private readonly answers = new Map<number, Answer>();
  private latest: Question | undefined;
  private askedAt = Number.NEGATIVE_INFINITY;
  /** When n-f-1 had answered. */
  private enoughAt: number | undefined;
  private readonly context: ReplicaContext;
  private readonly parts: HistoryQueryParts;

  constructor(context: ReplicaContext, parts: HistoryQueryParts) {
    this.context = context;
    this.parts = parts;
  }

  /** Whether n-f-1 have answered, and the rest have had time to. So the quickest cannot decide alone. */
  get complete(): boolean {
    return (
      this.context.peers.length === 0 || (this.enoughAt !== undefined && this.context.waited("resend", this.enoughAt))
    );
  }

  get answered(): number {
    return this.answers.size;
  }

  /** The highest height that an answer has proven. */
  get height(): number {
    return Math.max(0, ...[...this.answers.values()].map(({ height }) => height));
  }

  /** How many last said that they have forgotten nothing. */
  get remembering(): number {
    return [...this.answers.values()].filter(({ forgotSince }) => forgotSince === undefined).length;
  }

  /**
   * How many said that they have forgotten votes both before the present question was put and in answer to it. So that
   * held for all of them at one moment, and disks that were lost in turn do not add up.
   */
  get forgetting(): number {
    const current = this.question;
    const fresh = [...this.answers.values()].filter(({ question }) => question === current);
    return fresh.filter(({ forgotSince }) => forgotSince !== undefined && forgotSince !== current).length;
  }

  ask(peer: number): void {
    this.context.send(peer, { type: "getPast", nonce: this.question.nonce });
  }

  tick(): void {
    if (!this.context.waited("resend", this.askedAt)) return;
    this.askedAt = this.context.clock.now();
    for (const peer of this.context.peers) this.ask(peer);
  }

  receive(peer: number, { nonce, proof, forgot }: MessageOf<"past">): void {
    const { ledger, signer } = this.parts;
    const { question } = this;
    if (!equalValues(nonce, question.nonce)) return;
    const earlier = this.answers.get(peer);
    const known = earlier?.height ?? 0;
    if (proof !== null && proof.height > Math.max(known, ledger.certified)) {
      if (!signer.checkProof(proof)) return;
      if (isCertificate(proof)) ledger.advance(proof);
    }
    const forgotSince = forgot ? (earlier?.forgotSince ?? question) : undefined;
    this.answers.set(peer, { height: Math.max(proof?.height ?? 0, known), question, forgotSince });
    if (this.answered >= this.context.quorums.quorum - 1) this.enoughAt ??= this.context.clock.now();
  }

  private get question(): Question {
    if (this.latest === undefined || this.context.waited("question", this.latest.since)) {
      const since = this.context.clock.now();
      this.latest = { nonce: digestOf(encodeValue([this.context.startId, "past", since])), since };
    }
    return this.latest;
  }
}
