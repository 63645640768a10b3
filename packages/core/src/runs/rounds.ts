import type { NodeContext } from "../context.js";
import { expiresAt } from "../time/expiry.js";
import type { Value } from "../value/value.js";

/** One round's messages by sender. An empty message is `undefined`. */
export type RoundMessages = Map<number, Value | undefined>;

/** The paper's Algorithm 3: when a round may close, so that it holds every correct member's message. */
export class Rounds {
  /** The round whose messages this node has sent and now collects. */
  round = 1;
  enteredAt: number;
  private received: RoundMessages = new Map();
  /** No correct member gets further ahead than this, since it waits for this node. */
  private receivedNext: RoundMessages = new Map();
  /** Since when n-f messages of this round are held. */
  private quorumAt: number | undefined;
  /** Since when f+1 messages of the next round are held. */
  private overtakenAt: number | undefined;
  private readonly context: NodeContext;
  private readonly firstRoundMs: number;

  constructor(context: NodeContext, firstRoundMs: number, now: number) {
    this.context = context;
    this.firstRoundMs = firstRoundMs;
    this.enteredAt = now;
  }

  receive(from: number, round: number, body: Value | undefined, now: number): void {
    // Not a fault: the sender was not awaited, or its time had run out.
    if (round < this.round) return;
    const received = round === this.round ? this.received : round === this.round + 1 ? this.receivedNext : undefined;
    if (received === undefined) this.context.drop("wrongRound");
    else if (received.has(from)) this.context.drop("duplicate");
    else {
      received.set(from, body);
      this.stamp(now);
    }
  }

  /** No round closes on fewer than n-f messages, this node's own included. */
  hasQuorum(): boolean {
    return this.received.size >= this.context.quorums.quorum;
  }

  /** Whether the round holds a quorum, and a message from every member that is awaited (R1). */
  isComplete(awaits: (member: number) => boolean): boolean {
    return this.hasQuorum() && this.context.members.every((_, member) => this.received.has(member) || !awaits(member));
  }

  /** When the wait ends: with a quorum the round then closes (R2, R3), and without one the run has stalled (R4). */
  deadline(now: number): number {
    const { roundWaitMs, catchUpMs, stallMs } = this.context.timeouts;
    const first = this.round === 1 ? expiresAt(this.enteredAt, this.firstRoundMs, now) : undefined;
    if (this.quorumAt === undefined) return first ?? expiresAt(this.enteredAt, stallMs, now);
    const waited = first ?? expiresAt(this.quorumAt, roundWaitMs, now);
    return this.overtakenAt === undefined ? waited : Math.min(waited, expiresAt(this.overtakenAt, catchUpMs, now));
  }

  /** Enters the next round, and returns the messages of the one that closed. */
  close(now: number): RoundMessages {
    const closed = this.received;
    this.round++;
    this.received = this.receivedNext;
    this.receivedNext = new Map();
    this.enteredAt = now;
    this.quorumAt = undefined;
    this.overtakenAt = undefined;
    this.stamp(now);
    return closed;
  }

  private stamp(now: number): void {
    if (this.hasQuorum()) this.quorumAt ??= now;
    if (this.receivedNext.size >= this.context.quorums.oneCorrect) this.overtakenAt ??= now;
  }
}
