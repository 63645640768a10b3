import type { NicNode } from "@nic/core";
import { Initiator } from "./agreement/initiator.js";
import { Runs } from "./agreement/runs.js";
import type { AppliedBlock, StateMachine } from "./api.js";
import { BlockApplier } from "./applier.js";
import { Backlog } from "./backlog.js";
import { type Proof, proposerAfter } from "./block.js";
import { BatchFetcher } from "./catch-up/batch-fetcher.js";
import { BlockFetcher } from "./catch-up/block-fetcher.js";
import { BlockServer } from "./catch-up/block-server.js";
import { PeerBudget } from "./catch-up/peer-budget.js";
import { Peers } from "./catch-up/peers.js";
import { StatusExchange } from "./catch-up/status-exchange.js";
import type { ReplicaContext } from "./context.js";
import type { ReplicaError } from "./errors.js";
import { FastPath } from "./fast-path/fast-path.js";
import { MAX_LAG_BLOCKS } from "./limits.js";
import type { Chain } from "./membership/chain.js";
import { Changes } from "./membership/changes.js";
import type { EpochNodes } from "./membership/nodes.js";
import { isHeeded } from "./membership/non-voters.js";
import type { Message } from "./messages.js";
import type { Config } from "./options.js";
import { DiskLossRecovery } from "./recovery/disk-loss.js";
import { Maintenance } from "./recovery/maintenance.js";
import { RollbackDetector } from "./recovery/rollback-detector.js";
import type { CommandQueue } from "./requests/command-queue.js";
import type { Progress } from "./requests/deadline.js";
import { ReadIndex } from "./requests/read-index.js";
import type { Ledger } from "./storage/ledger.js";
import type { StateStore } from "./storage/state-store.js";
import { WriteBack } from "./storage/write-back.js";
import type { WriteBuffer } from "./storage/write-buffer.js";
import { changeAttempt } from "./voting/attempt-change.js";
import { DurableVotes } from "./voting/durable-votes.js";
import { certify, vote } from "./voting/phases.js";
import { Signer } from "./voting/signer.js";
import { VoteCounter } from "./voting/vote-counter.js";
import { Voter } from "./voting/voter.js";

/** The parts of a replica that outlast an epoch. */
export interface LastingParts {
  readonly buffer: WriteBuffer;
  readonly store: StateStore;
  readonly chain: Chain;
  readonly ledger: Ledger;
  readonly commands: CommandQueue;
}

/** Builds the parts of a replica for one epoch, and says which one takes each message and in what order they act. */
export class ReplicaEngine {
  readonly machine: StateMachine;
  readonly buffer: WriteBuffer;
  readonly writeBack: WriteBack;
  readonly store: StateStore;
  readonly chain: Chain;
  readonly ledger: Ledger;
  readonly signer: Signer;
  readonly voteCounter: VoteCounter;
  readonly voter: Voter;
  readonly rollback: RollbackDetector;
  readonly diskLoss: DiskLossRecovery;
  readonly durableVotes: DurableVotes;
  readonly commands: CommandQueue;
  readonly reads: ReadIndex;
  readonly runs: Runs;
  readonly fast: FastPath;
  readonly peers: Peers;
  readonly statuses: StatusExchange;
  readonly batches: BatchFetcher;
  readonly budget = new PeerBudget();
  readonly maintenance: Maintenance;
  readonly backlog: Backlog;
  readonly changes: Changes;
  readonly node: NicNode<unknown>;
  readonly nextNode: NicNode<unknown> | undefined;
  private applier: BlockApplier | undefined;
  /** Whether a block has ended since the last `step`. */
  private blockEnded = false;
  private readonly catchUp: BlockFetcher;
  private readonly server: BlockServer;
  private readonly initiator: Initiator;
  private readonly context: ReplicaContext;

  constructor(context: ReplicaContext, config: Config, lasting: LastingParts, nodes: EpochNodes) {
    this.context = context;
    this.machine = config.machine;
    this.buffer = lasting.buffer;
    this.store = lasting.store;
    this.chain = lasting.chain;
    this.ledger = lasting.ledger;
    this.commands = lasting.commands;
    this.node = nodes.node;
    this.nextNode = nodes.nextNode;
    this.writeBack = new WriteBack(context, this.buffer, this.store);
    this.signer = new Signer(context, config.keyring);
    this.voteCounter = new VoteCounter(context, this.signer);
    this.voter = new Voter(this.ledger, this.signer, context.quorums.oneCorrect);
    this.rollback = new RollbackDetector(context, this);
    this.diskLoss = new DiskLossRecovery(context, this, config.voteAtOnce);
    this.durableVotes = new DurableVotes(context, this);
    this.reads = new ReadIndex(context, this);
    this.runs = new Runs(context, this);
    this.peers = new Peers(context);
    this.statuses = new StatusExchange(context, this);
    this.fast = new FastPath(context, this);
    this.batches = new BatchFetcher(
      context,
      this.ledger,
      (height, digest) => this.runs.batch(height, digest) ?? this.fast.pool.batch(digest),
    );
    this.catchUp = new BlockFetcher(context, this);
    this.server = new BlockServer(context, this.ledger, this.batches, this.budget);
    this.maintenance = new Maintenance(context, this);
    this.backlog = new Backlog(context, this);
    this.changes = new Changes(context, this);
    this.initiator = new Initiator(context, this);
  }

  /** Goes on from the engine of an earlier epoch, which is not used again. */
  takeOverFrom(previous: ReplicaEngine): void {
    const { epoch } = previous.context;
    const handover = this.chain.epoch(epoch.number + 1)?.handover as Proof;
    if (handover.height > this.ledger.applied) previous.batches.gather(handover.height, handover.block);
    this.diskLoss.takeOverFrom(previous.diskLoss);
    this.rollback.forgottenAt = Math.max(this.rollback.forgottenAt, previous.rollback.forgottenAt);
    previous.reads.handOverTo(this.reads);
    this.applier = previous.applier;
    this.maintenance.snapshotTracker.isHandedOver =
      previous.maintenance.snapshotTracker.isHandedOver && epoch.voterChange === this.context.epoch.voterChange;
  }

  /** Whether the state is far behind the log. */
  get catchingUp(): boolean {
    return this.ledger.certified - this.ledger.applied > MAX_LAG_BLOCKS;
  }

  /** Whether a final block is all here, and waits for its next slice. */
  get applying(): boolean {
    return this.applier !== undefined && !this.applier.isAbandoned;
  }

  get progress(): Progress {
    const firstRun = proposerAfter(this.ledger.tip) === null ? 0 : 1;
    if (this.voter.ballot.attempt > firstRun || this.peers.cutOff) return "failed";
    return this.node.status().openInstances > 0 ? "running" : "none";
  }

  /** Whether this replica could make and vote for a block at once. */
  get canPropose(): boolean {
    return this.diskLoss.mayVote && !this.buffer.full && !this.catchingUp && this.store.repair === null;
  }

  /** What is wrong without halting the replica. */
  get warnings(): ReplicaError[] {
    return [this.maintenance.snapshotTracker.warning, this.diskLoss.warning].filter((warning) => warning !== null);
  }

  receive(from: number, message: Message): void {
    const { epoch, isVoter } = this.context;
    if (isVoter && epoch.isVoter(from)) this.dispatch(from, message);
    else this.receiveWithNonVoter(from, message);
  }

  /** A learner and a retiree count in no quorum. They only fetch and serve what is final (M4, M7). */
  private receiveWithNonVoter(from: number, message: Message): void {
    const { epoch, isVoter } = this.context;
    this.peers.heard(from);
    if (!isHeeded(message.type, epoch.roleOf(from), epoch.role)) return;
    if (message.type !== "status") this.dispatch(from, message);
    else if (!isVoter) this.statuses.receive(from, message);
    else if (message.asks) this.statuses.tell(from, false);
  }

  private dispatch(from: number, message: Message): void {
    switch (message.type) {
      case "status":
        this.rollback.examineProof(message.certificate);
        this.statuses.receive(from, message);
        break;
      case "vote":
        this.peers.heardVote(from, message);
        this.rollback.heard(from, message);
        this.voteCounter.add(from, message, this.ledger.open);
        break;
      case "yourVote":
        this.rollback.examine(message);
        break;
      case "getBatch":
        if (!this.fast.proposer.serveBatch(from, message)) this.server.serveBatch(from, message);
        break;
      case "batch":
        this.batches.receive(message);
        break;
      case "getBlocks":
        this.server.serveBlocks(from, message);
        break;
      case "blocks":
        this.catchUp.receive(from, message.blocks);
        break;
      case "getProof":
        this.reads.answer(from, message);
        break;
      case "proof":
        this.reads.receive(from, message);
        break;
      case "getPast":
        this.rollback.tell(from);
        this.diskLoss.answer(from, message);
        break;
      case "past":
        this.rollback.examineProof(message.proof);
        this.diskLoss.receive(from, message);
        break;
      case "holding":
        this.maintenance.snapshotTracker.receive(from, message);
        break;
      case "getChunk":
        this.maintenance.snapshotServer.receive(from, message);
        break;
      case "chunk":
        this.maintenance.transfer.receive(from, message);
        break;
      case "approval":
      case "ready":
      case "change":
        this.changes.receive(from, message);
        break;
      default:
        this.fast.receive(from, message);
    }
  }

  /** A link has come up. */
  greet(peer: number): void {
    // The others ask at each tick.
    if (!this.context.isVoter || !this.context.epoch.isVoter(peer)) return;
    this.rollback.tell(peer);
    this.statuses.tell(peer, true);
    this.maintenance.snapshotTracker.tell(peer, true);
    this.diskLoss.ask(peer);
    this.fast.greet(peer);
    this.changes.approvals.tell(peer);
  }

  /** Works on the next final block while there is time. Returns the block if that has finished it. */
  applyNext(hasTime: () => boolean): AppliedBlock | undefined {
    certify(this);
    if (!this.applying) this.applier = this.beginBlock();
    const { applier } = this;
    const block = applier?.applySlice(hasTime);
    if (applier === undefined || block === undefined) return undefined;
    this.applier = undefined;
    this.blockEnded = true;
    this.backlog.applied();
    this.fast.applied(applier.certificate, applier.tookMs);
    this.runs.forget(block.height);
    this.maintenance.snapshotTracker.advanced();
    return block;
  }

  /** Does all else that is due. It follows `applyNext`, so that a new batch knows what the last block took. */
  step(): void {
    if (this.context.isVoter) this.stepAsVoter();
    else {
      if (this.context.epoch.role === "learner") this.diskLoss.step();
      this.batches.sweep();
      this.writeBack.step();
    }
  }

  private stepAsVoter(): void {
    // Within a block this replica starts no other, and does not hold its own slowness against the proposer. It does
    // both between any two blocks, or a proposer could escape the timeout by keeping it at work.
    const isBetweenBlocks = !this.applying || this.blockEnded;
    this.blockEnded = false;
    this.diskLoss.step();
    this.changes.step();
    changeAttempt(this.context, this);
    if (isBetweenBlocks) this.fast.step(this.busy);
    if (!this.backlog.holdsVotes) {
      vote(this);
      this.batches.sweep();
    }
    this.backlog.observe();
    this.reads.step();
    this.writeBack.step();

    const { busy } = this;
    this.statuses.step(busy);
    if (isBetweenBlocks) this.initiator.step(!this.voter.inProposersAttempt && (busy || this.statuses.helping));
  }

  /** Runs once per d. */
  tick(): void {
    this.peers.observe(this.node);
    const { budget, statuses, initiator, catchUp, server, reads, diskLoss, maintenance } = this;
    const { epoch, self, isVoter } = this.context;
    this.writeBack.tick(() => {
      if (isVoter) {
        for (const part of [budget, statuses, initiator, catchUp, server, reads, diskLoss, maintenance]) part.tick();
        this.fast.tick();
        this.changes.tick();
      } else if (self === epoch.learner) {
        statuses.askAll();
        for (const part of [catchUp, diskLoss, maintenance, this.changes]) part.tick();
      } else if (self === epoch.retiree) {
        for (const part of [budget, catchUp, server, maintenance]) part.tick();
      }
    });
  }

  /** Starts on the next block if it is final and all here, and otherwise asks for what is missing. */
  private beginBlock(): BlockApplier | undefined {
    const { buffer, ledger, batches } = this;
    const height = ledger.applied + 1;
    if (height > ledger.certified || buffer.full || this.store.repair !== null) return undefined;
    if (height > this.context.epoch.lastHeightFor(this.context.self)) return undefined;
    const certificate = ledger.certificate(height);
    if (certificate === null || (this.catchingUp && batches.gather(height, certificate.block).length > 0)) {
      this.catchUp.ask();
      return undefined;
    }
    return batches.secure(height, certificate.block) ? new BlockApplier(this.context, this, certificate) : undefined;
  }

  /** Whether this replica has a reason of its own to want the open height final (A1). */
  private get busy(): boolean {
    const { height, prepared, lock } = this.voter.ballot;
    if (prepared !== null || lock !== null || this.runs.current !== undefined || this.fast.pool.hasWaiting) return true;
    if (this.changes.due !== undefined) return true;
    return this.commands.needBlock(height) || this.reads.needBlock(height) || this.diskLoss.needsBlock;
  }
}
