import { createNode, type NicNode, type Transport } from "@nic/core";
import { Initiator } from "./agreement/initiator.js";
import { blockProtocol } from "./agreement/protocol.js";
import { Runs } from "./agreement/runs.js";
import type { AppliedBlock, StateMachine } from "./api.js";
import { BlockApplier } from "./applier.js";
import { Backlog } from "./backlog.js";
import { proposerAfter } from "./block.js";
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
import type { Message } from "./messages.js";
import type { Config } from "./options.js";
import { DiskLossRecovery } from "./recovery/disk-loss.js";
import { Maintenance } from "./recovery/maintenance.js";
import { RollbackDetector } from "./recovery/rollback-detector.js";
import { CommandQueue } from "./requests/command-queue.js";
import type { Progress } from "./requests/deadline.js";
import { ReadIndex } from "./requests/read-index.js";
import { Ledger } from "./storage/ledger.js";
import { StateStore } from "./storage/state-store.js";
import { WriteBack } from "./storage/write-back.js";
import type { WriteBuffer } from "./storage/write-buffer.js";
import { changeAttempt } from "./voting/attempt-change.js";
import { DurableVotes } from "./voting/durable-votes.js";
import { certify, vote } from "./voting/phases.js";
import { Signer } from "./voting/signer.js";
import { VoteCounter } from "./voting/vote-counter.js";
import { Voter } from "./voting/voter.js";

/** A subject is two numbers. */
const MAX_SUBJECT_BYTES = 32;

/** Builds the parts of a replica, and says which one takes each message and in what order they act. */
export class ReplicaEngine {
  readonly machine: StateMachine;
  readonly buffer: WriteBuffer;
  readonly writeBack: WriteBack;
  readonly store: StateStore;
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
  readonly node: NicNode<unknown>;
  private applier: BlockApplier | undefined;
  /** Whether a block has ended since the last `step`. */
  private blockEnded = false;
  private readonly catchUp: BlockFetcher;
  private readonly server: BlockServer;
  private readonly initiator: Initiator;
  private readonly context: ReplicaContext;

  constructor(context: ReplicaContext, config: Config, buffer: WriteBuffer, nodeTransport: Transport) {
    this.context = context;
    this.machine = config.machine;
    this.buffer = buffer;
    this.store = new StateStore(buffer, config.snapshotBytes);
    this.writeBack = new WriteBack(context, buffer, this.store);
    this.ledger = new Ledger(buffer, this.store, context.schemas);
    this.signer = new Signer(context, config.keyring);
    this.voteCounter = new VoteCounter(context, this.signer);
    this.voter = new Voter(this.ledger, this.signer, context.quorums.oneCorrect);
    this.rollback = new RollbackDetector(context, this);
    this.diskLoss = new DiskLossRecovery(context, this, config.voteAtOnce);
    this.durableVotes = new DurableVotes(context, this);
    this.commands = new CommandQueue(context);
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
    this.node = createNode({
      clock: config.clock,
      transport: nodeTransport,
      maxDelayMs: config.maxDelayMs,
      ...(config.burst !== undefined && { burst: config.burst }),
      maxSubjectBytes: MAX_SUBJECT_BYTES,
      protocol: blockProtocol(context, (runContext) => this.runs.participantIn(runContext)),
      accept: ({ subject }) => this.runs.accepts(subject),
      input: () => null,
    });
    this.node.on("decision", (decision) => this.runs.decided(decision));
    this.initiator = new Initiator(context, this);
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
      default:
        this.fast.receive(from, message);
    }
  }

  /** A link has come up. */
  greet(peer: number): void {
    this.rollback.tell(peer);
    this.statuses.tell(peer, true);
    this.maintenance.snapshotTracker.tell(peer, true);
    this.diskLoss.ask(peer);
    this.fast.greet(peer);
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
    // Within a block this replica starts no other, and does not hold its own slowness against the proposer. It does
    // both between any two blocks, or a proposer could escape the timeout by keeping it at work.
    const isBetweenBlocks = !this.applying || this.blockEnded;
    this.blockEnded = false;
    this.diskLoss.step();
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
    this.writeBack.tick(() => {
      for (const part of [budget, statuses, initiator, catchUp, server, reads, diskLoss, maintenance]) part.tick();
      this.fast.tick();
    });
  }

  /** Starts on the next block if it is final and all here, and otherwise asks for what is missing. */
  private beginBlock(): BlockApplier | undefined {
    const { buffer, ledger, batches } = this;
    const height = ledger.applied + 1;
    if (height > ledger.certified || buffer.full || this.store.repair !== null) return undefined;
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
    return this.commands.needBlock(height) || this.reads.needBlock(height) || this.diskLoss.needsBlock;
  }
}
