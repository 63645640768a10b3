import type { BlockPath, Replacement, ReplicaStatus } from "../api.js";
import { isFastCertificate, isHandover, isProposed, type Proof, proposerAfter } from "../block.js";
import type { ReplicaContext } from "../context.js";
import type { MessageOf } from "../messages.js";
import type { CommandQueue } from "../requests/command-queue.js";
import { BatchPool, type PoolParts } from "./batch-pool.js";
import { CommitDelay, type CommitDelayParts } from "./commit-delay.js";
import { type MonitorParts, ProposerMonitor } from "./monitor.js";
import { type ProposalParts, Proposals } from "./proposals.js";
import { Proposer, type ProposerParts } from "./proposer.js";
import { ProposerTimeout } from "./timeout.js";

/** What the fast path works with. */
export type FastPathParts = PoolParts &
  ProposerParts &
  ProposalParts &
  MonitorParts &
  CommitDelayParts & { readonly commands: CommandQueue };

type FastMessage = MessageOf<"signedBatch" | "overdue" | "getSignedBatch" | "proposal" | "ping" | "pong">;

/** Builds the parts that act while a block has named a proposer, and sends this replica's own batches to it. */
export class FastPath {
  readonly pool: BatchPool;
  readonly proposer: Proposer;
  readonly proposals: Proposals;
  readonly timeout: ProposerTimeout;
  readonly commitDelay: CommitDelay;
  private readonly monitor: ProposerMonitor;
  private lastReplacement: Replacement | null = null;
  /** The proposer that the last applied block named. */
  private named: number | null;
  /** Whether it has been busy since the last tick. An idle cluster measures nothing. */
  private wasBusy = false;
  private sending = false;
  private readonly context: ReplicaContext;
  private readonly parts: FastPathParts;

  constructor(context: ReplicaContext, parts: FastPathParts) {
    this.context = context;
    this.parts = parts;
    this.pool = new BatchPool(context, parts);
    this.proposer = new Proposer(context, parts);
    this.proposals = new Proposals(context, parts);
    this.timeout = new ProposerTimeout(context);
    this.commitDelay = new CommitDelay(context, parts);
    this.monitor = new ProposerMonitor(context, parts);
    this.named = proposerAfter(parts.ledger.certificate(parts.ledger.applied));
  }

  receive(from: number, message: FastMessage): void {
    switch (message.type) {
      case "signedBatch":
        this.pool.receive(from, message);
        break;
      case "overdue":
        this.pool.askFor(from, message);
        break;
      case "getSignedBatch":
        this.pool.serve(from, message);
        break;
      case "proposal":
        this.proposals.receive(from, message);
        break;
      case "ping":
        this.context.send(from, { type: "pong", id: message.id });
        break;
      case "pong":
        this.timeout.receive(from, message);
        break;
    }
  }

  /** A link has come up. */
  greet(peer: number): void {
    const own = this.pool.waiting[this.context.self];
    if (own !== undefined) this.pool.send(peer, own);
    this.proposer.tell(peer);
  }

  step(busy: boolean): void {
    this.wasBusy ||= busy;
    this.monitor.step(busy);
    if (this.sending || !(this.proposer.checkDue() || this.batchIsDue)) return;
    // After whatever else has arrived, so that one batch takes all the commands and one block all the batches.
    this.sending = true;
    this.context.after(0, () => {
      this.sending = false;
      if (this.batchIsDue) this.sendBatch();
      if (this.proposer.checkDue()) this.proposer.propose();
    });
  }

  tick(): void {
    for (const part of [this.pool, this.proposer]) part.tick();
    if (this.wasBusy && this.parts.voter.inProposersAttempt) this.timeout.busyTick();
    if (this.context.fastPath && (this.wasBusy || !this.timeout.isMeasured)) this.timeout.measure();
    this.wasBusy = false;
  }

  /** Takes note of a block that has been applied. */
  applied(certificate: Proof, tookMs: number): void {
    const { height, block } = certificate;
    const [before, named] = [this.named, proposerAfter(certificate)];
    this.named = named;
    this.timeout.applied(tookMs);
    const proposer = isProposed(block) ? this.nameOf(named, height) : null;
    this.context.trace({ type: "applied", height, path: pathOf(certificate), proposer });
    if (before === null || isProposed(block) || isHandover(block)) return;
    // A snapshot may have taken the state to an epoch with fewer voters.
    if (!this.context.epochAt(height).isVoter(before)) return;

    const { gaveUp } = this.monitor;
    const reason = gaveUp?.height === height ? gaveUp.reason : "others";
    this.lastReplacement = {
      height,
      proposer: this.nameOf(before, height) as string,
      successor: this.nameOf(named, height),
      reason,
    };
    if (reason === "overdue" || reason === "unfinished" || reason === "others") this.timeout.timedOut();
    this.context.trace({ type: "replaced", ...this.lastReplacement });
  }

  status(): Pick<ReplicaStatus, "proposer" | "proposerTimeoutMs" | "lastReplacement"> {
    return {
      proposer: this.nameOf(proposerAfter(this.parts.ledger.tip), this.parts.ledger.open),
      proposerTimeoutMs: this.timeout.proposerMs,
      lastReplacement: this.lastReplacement && { ...this.lastReplacement },
    };
  }

  /** Whoever needs a block, and has no command, sends an empty batch (F2). */
  private get batchIsDue(): boolean {
    const { voter, commands, diskLoss } = this.parts;
    if (!voter.inProposersAttempt || !commands.isSettled) return false;
    return commands.hasQueued || diskLoss.needsBlock || this.monitor.needsBatch;
  }

  private sendBatch(): void {
    const { ledger, signer, commands } = this.parts;
    const { batch, digest } = commands.takeForProposer(ledger.certified);
    this.pool.publish({ author: this.context.self, batch, digest, ...signer.signBatch(ledger.certified, digest) });
  }

  private nameOf(member: number | null, height: number): string | null {
    return member === null ? null : (this.context.epochAt(height).names[member] as string);
  }
}

function pathOf(certificate: Proof): BlockPath {
  if (isFastCertificate(certificate)) return "oneRound";
  return isProposed(certificate.block) && certificate.attempt === 0 ? "twoRounds" : "run";
}
