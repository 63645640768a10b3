import { createNode, type NicNode, type Transport } from "@nic/core";
import { Initiator } from "./agree/initiator.js";
import { blockProtocol } from "./agree/protocol.js";
import { Runs } from "./agree/runs.js";
import type { AppliedBlock, StateMachine } from "./api.js";
import { applyBlock } from "./applier.js";
import { Commands } from "./calls/commands.js";
import type { Progress } from "./calls/deadline.js";
import { Reads } from "./calls/reads.js";
import type { ReplicaError } from "./errors.js";
import { Allowance } from "./exchange/allowance.js";
import { Batches } from "./exchange/batches.js";
import { CatchUp } from "./exchange/catch-up.js";
import { Peers } from "./exchange/peers.js";
import { Server } from "./exchange/server.js";
import { Statuses } from "./exchange/statuses.js";
import { MAX_LAG_BLOCKS } from "./limits.js";
import type { Message } from "./messages.js";
import type { Config } from "./options.js";
import { Upkeep } from "./repair/upkeep.js";
import { Amnesia } from "./seal/amnesia.js";
import { Notary } from "./seal/notary.js";
import { Outbox } from "./seal/outbox.js";
import { certify, vote } from "./seal/sealer.js";
import { Tally } from "./seal/tally.js";
import { changeAttempt } from "./seal/timeouts.js";
import { Voter } from "./seal/voter.js";
import { Witness } from "./seal/witness.js";
import type { Journal } from "./store/journal.js";
import { Ledger } from "./store/ledger.js";
import { Store } from "./store/store.js";
import type { World } from "./world.js";

/** A subject is two numbers. */
const MAX_SUBJECT_BYTES = 32;

/** Builds the parts of a replica, and says which one takes each message and in what order they act. */
export class Rules {
  readonly machine: StateMachine;
  readonly journal: Journal;
  readonly store: Store;
  readonly ledger: Ledger;
  readonly notary: Notary;
  readonly tally: Tally;
  readonly voter: Voter;
  readonly witness: Witness;
  readonly amnesia: Amnesia;
  readonly outbox: Outbox;
  readonly commands: Commands;
  readonly reads: Reads;
  readonly runs: Runs;
  readonly peers: Peers;
  readonly statuses: Statuses;
  readonly batches: Batches;
  readonly allowance = new Allowance();
  readonly upkeep: Upkeep;
  readonly node: NicNode<unknown>;
  private readonly catchUp: CatchUp;
  private readonly server: Server;
  private readonly initiator: Initiator;
  private readonly world: World;

  constructor(world: World, config: Config, journal: Journal, nodeTransport: Transport) {
    this.world = world;
    this.machine = config.machine;
    this.journal = journal;
    this.store = new Store(journal, config.snapshotBytes);
    this.ledger = new Ledger(journal, this.store, world.schemas);
    this.notary = new Notary(world, config.keyring);
    this.tally = new Tally(world, this.notary);
    this.voter = new Voter(this.ledger, this.notary);
    this.witness = new Witness(world, this);
    this.amnesia = new Amnesia(world, this, config.voteAtOnce);
    this.outbox = new Outbox(world, this);
    this.commands = new Commands(world);
    this.reads = new Reads(world, this);
    this.runs = new Runs(world, this);
    this.peers = new Peers(world);
    this.statuses = new Statuses(world, this);
    this.batches = new Batches(world, this.ledger, this.runs);
    this.catchUp = new CatchUp(world, this);
    this.server = new Server(world, this.ledger, this.batches, this.allowance);
    this.upkeep = new Upkeep(world, this);
    this.node = createNode({
      clock: config.clock,
      transport: nodeTransport,
      maxDelayMs: config.maxDelayMs,
      ...(config.burst !== undefined && { burst: config.burst }),
      maxSubjectBytes: MAX_SUBJECT_BYTES,
      protocol: blockProtocol(world, (context) => this.runs.seatFor(context)),
      accept: ({ subject }) => this.runs.accepts(subject),
      input: () => null,
    });
    this.node.on("decision", (decision) => this.runs.decided(decision));
    this.initiator = new Initiator(world, this);
  }

  /** Whether the state is far behind the log. */
  get catchingUp(): boolean {
    return this.ledger.certified - this.ledger.applied > MAX_LAG_BLOCKS;
  }

  get progress(): Progress {
    if (this.voter.ballot.attempt > 0 || this.peers.cutOff) return "failed";
    return this.node.status().openInstances > 0 ? "running" : "none";
  }

  /** What is wrong without halting the replica. */
  get warnings(): ReplicaError[] {
    return [this.upkeep.holdings.warning, this.amnesia.warning].filter((warning) => warning !== null);
  }

  receive(from: number, message: Message): void {
    switch (message.type) {
      case "status":
        this.witness.examineProof(message.certificate);
        this.statuses.receive(from, message);
        break;
      case "vote":
        if (message.phase === "commit") this.peers.heardCommit(from, message.height);
        this.witness.heard(from, message);
        this.tally.add(from, message, this.ledger.open);
        break;
      case "yourVote":
        this.witness.examine(message);
        break;
      case "getBatch":
        this.server.serveBatch(from, message);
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
        this.witness.tell(from);
        this.amnesia.answer(from, message);
        break;
      case "past":
        this.witness.examineProof(message.proof);
        this.amnesia.receive(from, message);
        break;
      case "holding":
        this.upkeep.holdings.receive(from, message);
        break;
      case "getChunk":
        this.upkeep.donor.receive(from, message);
        break;
      case "chunk":
        this.upkeep.transfer.receive(from, message);
        break;
    }
  }

  /** A link has come up. */
  greet(peer: number): void {
    this.witness.tell(peer);
    this.statuses.tell(peer, true);
    this.upkeep.holdings.tell(peer, true);
    this.amnesia.ask(peer);
  }

  /** Applies the next block if it is final and all here, and otherwise asks for what is missing. */
  applyNext(): AppliedBlock | undefined {
    const { journal, ledger, batches } = this;
    certify(this);
    const height = ledger.applied + 1;
    if (height > ledger.certified || journal.full || this.store.repair !== null) return undefined;
    const certificate = ledger.certificate(height);
    if (certificate === null || (this.catchingUp && batches.gather(height, certificate.block).length > 0)) {
      this.catchUp.ask();
      return undefined;
    }
    if (!batches.secure(height, certificate.block)) return undefined;
    const block = applyBlock(this.world, this, certificate);
    if (block === undefined) return undefined;
    this.runs.forget(height);
    this.upkeep.holdings.advanced();
    return block;
  }

  /** Does all else that is due. It follows `applyNext`, so that a new batch knows what the last block took. */
  step(): void {
    this.amnesia.step();
    changeAttempt(this.world, this);
    vote(this);
    this.batches.sweep();
    this.reads.step();
    if (this.journal.heavy) this.flush();

    const { height, prepared, lock } = this.voter.ballot;
    const begun = prepared !== null || lock !== null || this.runs.current !== undefined;
    const busy = begun || this.commands.needBlock(height) || this.reads.needBlock(height) || this.amnesia.needsBlock;
    this.statuses.step(busy);
    this.initiator.step(busy || this.statuses.helping);
  }

  /** Runs once per d. */
  tick(): void {
    this.peers.observe(this.node);
    const { allowance, statuses, initiator, catchUp, server, reads, amnesia, upkeep } = this;
    for (const part of [allowance, statuses, initiator, catchUp, server, reads, amnesia, upkeep]) part.tick();
    this.flush();
  }

  /** C4: writes the state, and whatever else no vote has taken along to the disk. */
  private flush(): void {
    if (this.journal.dirty) this.journal.sync(this.world.wake);
  }
}
