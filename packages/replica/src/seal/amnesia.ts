import { encodeValue, equalValues } from "@nic/core";
import { z } from "zod";
import { digestOf } from "../block.js";
import type { MessageOf } from "../messages.js";
import type { Journal } from "../store/journal.js";
import { Keys } from "../store/keys.js";
import type { Ledger } from "../store/ledger.js";
import type { World } from "../world.js";
import type { Notary } from "./notary.js";
import type { Voter } from "./voter.js";

/** What the recovery from a lost disk works with. */
export interface AmnesiaParts {
  readonly journal: Journal;
  readonly ledger: Ledger;
  readonly notary: Notary;
  readonly voter: Voter;
}

/** Below `height` this member may have cast votes that it has forgotten. If `waived`, it votes there all the same. */
const barSchema = z.object({ height: z.int().min(0), waived: z.boolean() });
type Bar = z.infer<typeof barSchema>;

/** S9: a replica whose disk is empty or a copy neither votes nor answers reads until it is past all that it forgot. */
export class Amnesia {
  /** Unknown until the others have answered. */
  private bar: Bar | undefined;
  /** The highest height that each peer has proven, and whether it has forgotten its own votes. */
  private readonly answers = new Map<number, { readonly height: number; readonly forgot: boolean }>();
  /** Whether the disk shows that it may vote. */
  private record: "none" | "writing" | "durable";
  private askedAt = Number.NEGATIVE_INFINITY;
  private readonly nonce: Uint8Array;
  private readonly voteAtOnce: boolean;
  private readonly world: World;
  private readonly parts: AmnesiaParts;

  constructor(world: World, parts: AmnesiaParts, voteAtOnce: boolean) {
    this.world = world;
    this.parts = parts;
    this.voteAtOnce = voteAtOnce;
    this.nonce = digestOf(encodeValue([world.life, "past"]));
    this.bar = parts.journal.getRecord(Keys.bar, barSchema);
    this.record = this.mayVote ? "durable" : "none";
  }

  get mayVote(): boolean {
    return this.bar?.waived === true || !this.forgot;
  }

  /** Whether it may vote after a power cut too. Until then it counts among the f, and must not say otherwise. */
  get recovered(): boolean {
    return this.record === "durable";
  }

  /** Whether it waits for blocks that nobody else may want. */
  get needsBlock(): boolean {
    return this.bar !== undefined && !this.mayVote;
  }

  ask(peer: number): void {
    if (!this.mayVote) this.world.send(peer, { type: "getPast", nonce: this.nonce });
  }

  answer(peer: number, { nonce }: MessageOf<"getPast">): void {
    this.world.send(peer, { type: "past", nonce, proof: this.parts.voter.highestProof, forgot: this.forgot });
  }

  receive(peer: number, { nonce, proof, forgot }: MessageOf<"past">): void {
    const { ledger, notary } = this.parts;
    if (this.mayVote || !equalValues(nonce, this.nonce)) return;
    if (proof !== null && proof.height > ledger.certified) {
      if (!notary.checkProof(proof)) return;
      if (proof.phase === "commit") ledger.advance(proof);
    }
    this.answers.set(peer, { height: Math.max(proof?.height ?? 0, this.answers.get(peer)?.height ?? 0), forgot });
  }

  tick(): void {
    if (!this.world.waited("resend", this.askedAt)) return;
    this.askedAt = this.world.clock.now();
    for (const peer of this.world.peers) this.ask(peer);
  }

  step(): void {
    this.setBar();
    if (this.record !== "none" || !this.mayVote) return;
    const { ledger, journal } = this.parts;
    this.record = "writing";
    // The certificate that lifted the bar may be in memory only, at every member.
    if (ledger.tip !== null) ledger.keepTip();
    journal.sync(() => {
      this.record = "durable";
      this.world.wake();
    });
  }

  private setBar(): void {
    const bar = this.mayVote ? undefined : this.judge();
    if (bar === undefined || (this.bar !== undefined && !bar.waived)) return;
    // It reaches the disk no later than the first vote.
    this.bar = { height: this.bar?.height ?? bar.height, waived: bar.waived };
    this.parts.journal.setRecord(Keys.bar, this.bar);
  }

  private get forgot(): boolean {
    return this.bar === undefined || this.parts.ledger.open < this.bar.height;
  }

  private judge(): Bar | undefined {
    const { f, quorum, oneCorrect } = this.world.quorums;
    const answers = [...this.answers.values()];
    if (answers.length < quorum - 1) return undefined;
    const proven = Math.max(this.parts.voter.highestProof?.height ?? 0, ...answers.map(({ height }) => height));
    if (proven === 0 && this.bar === undefined) return { height: 0, waived: false };

    // It can have voted at the height after any that was final, and a lock may be that of a final block.
    const height = proven + 2;
    // Then too few members could vote for the cluster ever to get there.
    const isHopeless = f === 0 || answers.filter(({ forgot }) => forgot).length >= oneCorrect;
    if (isHopeless || this.voteAtOnce) return { height, waived: true };
    return answers.length >= quorum ? { height, waived: false } : undefined;
  }
}
