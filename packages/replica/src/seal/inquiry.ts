import { encodeValue, equalValues } from "@nic/core";
import { digestOf } from "../block.js";
import type { MessageOf } from "../messages.js";
import type { Ledger } from "../store/ledger.js";
import type { World } from "../world.js";
import type { Notary } from "./notary.js";

/** What an inquiry works with. */
export interface InquiryParts {
  readonly ledger: Ledger;
  readonly notary: Notary;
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
export class Inquiry {
  /** Each peer's latest. */
  private readonly answers = new Map<number, Answer>();
  private latest: Question | undefined;
  private askedAt = Number.NEGATIVE_INFINITY;
  /** When n-f-1 had answered. */
  private enoughAt: number | undefined;
  private readonly world: World;
  private readonly parts: InquiryParts;

  constructor(world: World, parts: InquiryParts) {
    this.world = world;
    this.parts = parts;
  }

  /** Whether n-f-1 have answered, and the rest have had time to. So the quickest cannot decide alone. */
  get complete(): boolean {
    return this.world.peers.length === 0 || (this.enoughAt !== undefined && this.world.waited("resend", this.enoughAt));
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
    this.world.send(peer, { type: "getPast", nonce: this.question.nonce });
  }

  tick(): void {
    if (!this.world.waited("resend", this.askedAt)) return;
    this.askedAt = this.world.clock.now();
    for (const peer of this.world.peers) this.ask(peer);
  }

  receive(peer: number, { nonce, proof, forgot }: MessageOf<"past">): void {
    const { ledger, notary } = this.parts;
    const { question } = this;
    if (!equalValues(nonce, question.nonce)) return;
    const earlier = this.answers.get(peer);
    const known = earlier?.height ?? 0;
    if (proof !== null && proof.height > Math.max(known, ledger.certified)) {
      if (!notary.checkProof(proof)) return;
      if (proof.phase === "commit") ledger.advance(proof);
    }
    const forgotSince = forgot ? (earlier?.forgotSince ?? question) : undefined;
    this.answers.set(peer, { height: Math.max(proof?.height ?? 0, known), question, forgotSince });
    if (this.answered >= this.world.quorums.quorum - 1) this.enoughAt ??= this.world.clock.now();
  }

  private get question(): Question {
    if (this.latest === undefined || this.world.waited("question", this.latest.since)) {
      const since = this.world.clock.now();
      this.latest = { nonce: digestOf(encodeValue([this.world.life, "past", since])), since };
    }
    return this.latest;
  }
}
