import { LinkDiagnosis, tryParse } from "@nic/core/internal";
import type { ReplicaDropReason, ReplicaTrace } from "./api.js";
import type { ReplicaContext } from "./context.js";
import { createContext } from "./create-context.js";
import { type LastingParts, ReplicaEngine } from "./engine.js";
import { causedBy, ReplicaError } from "./errors.js";
import { APPLY_SLICE_D, MAX_BLOCKS_PER_TURN, Waits } from "./limits.js";
import { createListeners } from "./listeners.js";
import { Chain } from "./membership/chain.js";
import { Epochs } from "./membership/epochs.js";
import type { Config } from "./options.js";
import type { Call } from "./requests/call.js";
import { CommandQueue } from "./requests/command-queue.js";
import { Deadline } from "./requests/deadline.js";
import { Ledger } from "./storage/ledger.js";
import { StateStore, StateUnavailable } from "./storage/state-store.js";
import { WriteBuffer } from "./storage/write-buffer.js";

/** Runs the rules: feeds them checked messages and time, from the start until the replica closes or halts. */
export class ReplicaRuntime {
  /** Those of the current epoch. */
  context: ReplicaContext;
  engine: ReplicaEngine;
  readonly epochs: Epochs;
  readonly links: LinkDiagnosis;
  readonly listeners = createListeners();
  readonly readyCalls = new Set<Call<void>>();
  readonly dropped = new Map<ReplicaDropReason, number>();
  /** Why it halted. */
  failure: ReplicaError | null = null;
  /** What every call fails with from now on. */
  private stopped: ReplicaError | undefined;
  private readonly reported = new WeakSet<ReplicaError>();
  /** Whether the calls of `ready` that wait now have been told of refused links. */
  private refusalsReported = false;
  readonly syncCalls = new Set<(reason: ReplicaError) => void>();
  private awake = false;
  /** The first tick begins to read the state through (H3). A message can come before it, after a pause. */
  private hasTicked = false;
  private cancelTick: (() => void) | undefined;
  private cancelPause: (() => void) | undefined;
  private cancelMaintenance: (() => void) | undefined;
  private readonly timers = new Set<() => void>();
  private unsubscribe: () => void = () => {};
  private deadline: Deadline;
  private readonly config: Config;
  private readonly startId: Uint8Array;
  private readonly lasting: LastingParts;

  constructor(config: Config, startId: Uint8Array) {
    this.config = config;
    this.startId = startId;
    this.links = new LinkDiagnosis(config.transport, config.maxDelayMs);
    const { clock } = config;
    const trace = (event: ReplicaTrace): void => this.trace(event);
    // A failure while the ledger is first read is thrown to the caller, and there is nothing to stop yet.
    let running = false;
    const buffer = new WriteBuffer(config.storage, { clock, trace }, (error) => running && this.halt(error));
    const store = new StateStore(buffer, config.snapshotBytes);
    const chain = new Chain(buffer, config.publicKey, config.first);
    const ledger = new Ledger(buffer, store, chain);
    const commands = new CommandQueue({ clock, startId, trace, epochAt: (height) => chain.at(height) });
    this.lasting = { buffer, store, chain, ledger, commands };
    this.epochs = new Epochs(config, this.lasting, {
      runsOn: (node) => (node === this.engine.node ? this.engine.runs : undefined),
      guarded: (work) => this.guarded(work),
      drop: (reason) => this.drop(reason),
      trace,
      warn: (error) => this.listeners.emit("error", error),
      wake: () => this.wake(),
    });
    try {
      this.epochs.start();
      [this.context, this.engine, this.deadline] = this.buildEpoch();
    } catch (error) {
      // A node that has started may still wake it.
      this.stopped = new ReplicaError("CLOSED", "The replica did not start.");
      this.epochs.close();
      throw error;
    }
    running = true;
    this.epochs.tellTransport();
    // Not at once: the caller must get to add its listeners before the first block is applied.
    this.cancelTick = config.clock.schedule(0, () => this.tick());
    const { delayMismatch } = this.links;
    if (delayMismatch) this.after(0, () => this.context.warn(new ReplicaError("INVALID_CONFIG", delayMismatch)));
  }

  get ready(): boolean {
    const { node, peers, store, diskLoss, backlog, warnings } = this.engine;
    if (this.stopped !== undefined || store.repair !== null || warnings.length > 0) return false;
    if (!this.context.isVoter || !diskLoss.recovered || !diskLoss.mayVote) return false;
    peers.observe(node);
    return node.status().ready && peers.enough && !backlog.isTooLong && !this.isStalled;
  }

  private get isStalled(): boolean {
    return this.engine.buffer.stalledMs >= Waits.progress * this.config.maxDelayMs;
  }

  checkRunning(): void {
    if (this.stopped !== undefined) throw this.stopped;
  }

  checkVoter(): void {
    this.checkRunning();
    if (!this.context.isVoter) throw this.noVoterError();
  }

  /** Throws if a call that needs other members should be refused at once. */
  checkAvailable(): void {
    const { node, peers, store } = this.engine;
    this.checkVoter();
    store.check();
    if (this.isStalled)
      throw new ReplicaError("UNAVAILABLE", "This replica's disk has stalled. Use another meanwhile.");
    if (peers.cutOff) peers.observe(node);
    if (peers.cutOff) throw this.cutOffError();
  }

  /** Resolves once every change so far is on disk. Rejects if the replica stops first. */
  synced(): Promise<void> {
    return new Promise((resolve, reject) => {
      this.syncCalls.add(reject);
      this.lasting.buffer.whenDurable(() => {
        this.syncCalls.delete(reject);
        resolve();
      });
    });
  }

  stop(reason: ReplicaError): void {
    if (this.stopped !== undefined) return;
    this.stopped = reason;
    this.cancelTick?.();
    this.cancelPause?.();
    this.cancelMaintenance?.();
    for (const cancel of this.timers) cancel();
    this.unsubscribe();
    const { commands, reads } = this.engine;
    this.epochs.close();
    for (const calls of [commands, reads]) calls.rejectOlder(Number.POSITIVE_INFINITY, () => reason);
    for (const call of this.readyCalls) call.reject(reason);
    this.readyCalls.clear();
    for (const reject of this.syncCalls) reject(reason);
  }

  private halt(failure: ReplicaError): void {
    this.failure = failure;
    this.stop(failure);
    this.listeners.emit("error", failure);
  }

  /** Builds an engine for the chain's latest epoch, and has that epoch's messages come to it. */
  private buildEpoch(): [ReplicaContext, ReplicaEngine, Deadline] {
    const { link, nodes } = this.epochs.open();
    const context = createContext(this.config, this.lasting.chain, link, {
      startId: this.startId,
      isStopped: () => this.stopped !== undefined,
      after: (delayMs, run) => this.after(delayMs, run),
      drop: (reason) => this.drop(reason),
      trace: (event) => this.trace(event),
      warn: (error) => this.listeners.emit("error", error),
      wake: () => this.wake(),
    });
    const engine = new ReplicaEngine(context, this.config, this.lasting, nodes);
    this.unsubscribe();
    this.unsubscribe = link.subscribe({
      message: (from, message) => this.guarded(() => this.receive(from, message)),
      up: (peer) => this.guarded(() => this.greet(peer)),
      // Later, so that the node has heard of it too.
      down: () => void this.after(0, () => this.engine.peers.observe(this.engine.node)),
    });
    return [context, engine, new Deadline(this.config.deadlineMs, nodes.node.timing)];
  }

  /** Replaces the engine if a handover has ended its epoch. No rule runs between the two (M3). */
  private followChain(): void {
    if (this.context.epoch === this.lasting.chain.current || this.stopped !== undefined) return;
    const previous = this.engine;
    for (const cancel of this.timers) cancel();
    [this.context, this.engine, this.deadline] = this.buildEpoch();
    const { engine, context } = this;
    engine.takeOverFrom(previous);
    this.epochs.tellTransport();
    this.epochs.announce();
    const decision = this.epochs.nodes.lastDecisionOf(engine.node);
    if (decision !== undefined) engine.runs.decided(decision);
    engine.peers.observe(engine.node);
    for (const peer of context.peers) engine.greet(peer);
    this.refuseAsNonVoter();
    this.wake();
    this.listeners.emit("configuration", context.epoch.configuration);
  }

  /** A batch that has left may still be in a block of the epoch before, so its callers wait on. */
  private refuseAsNonVoter(): void {
    if (this.context.isVoter) return;
    this.engine.commands.rejectQueued(() => this.noVoterError());
    this.engine.reads.rejectOlder(Number.POSITIVE_INFINITY, () => this.noVoterError());
  }

  private noVoterError(): ReplicaError {
    const { role, number } = this.context.epoch;
    const what = role === "outsider" ? "not a member" : `a ${role}`;
    return new ReplicaError("UNAVAILABLE", `This replica is ${what} in epoch ${number}. Use one of the voters.`);
  }

  private after(delayMs: number, run: () => void): () => void {
    if (this.stopped !== undefined) return () => {};
    const cancelTimer = this.config.clock.schedule(delayMs, () => {
      this.timers.delete(cancel);
      this.guarded(run);
      this.wake();
    });
    const cancel = (): void => {
      this.timers.delete(cancel);
      cancelTimer();
    };
    this.timers.add(cancel);
    return cancel;
  }

  private drop(reason: ReplicaDropReason): void {
    this.dropped.set(reason, (this.dropped.get(reason) ?? 0) + 1);
  }

  private trace(event: ReplicaTrace): void {
    if (event.type === "synced") this.engine.fast.timeout.synced(event.waitedMs);
    this.listeners.emit("trace", event);
  }

  private receive(name: string, message: unknown): void {
    const from = this.context.peerNames.indexOf(name);
    const parsed = tryParse(this.context.schemas.message, message);
    if (from === -1 || from === this.context.self) this.context.drop("stranger");
    else if (parsed === undefined) this.context.drop("malformed");
    else {
      this.engine.receive(from, parsed);
      this.wake();
    }
  }

  private greet(name: string): void {
    const peer = this.context.peerNames.indexOf(name);
    if (this.context.peers.includes(peer)) this.engine.greet(peer);
  }

  /** The node, a listener or the transport may call in from inside a rule, so rules run from a microtask of their own. */
  private wake(): void {
    if (this.awake) return;
    this.awake = true;
    // `queueMicrotask` would make an async resource each time.
    void Promise.resolve().then(() => {
      this.awake = false;
      this.guarded(() => this.step());
    });
  }

  private step(): void {
    const { repair } = this.engine.store;
    const restored = this.engine.maintenance.transfer.step();
    if (repair && restored) this.listeners.emit("restored", { height: restored.height, reason: repair.reason });
    if (this.stopped !== undefined) return;
    if (this.hasTicked && this.cancelPause === undefined) this.applySlice();
    if (this.stopped !== undefined) return;
    this.engine.step();
    this.scheduleMaintenance();
    this.reportWarnings();
    if (this.readyCalls.size === 0 || !this.ready) return;
    for (const call of this.readyCalls) call.resolve();
    this.readyCalls.clear();
  }

  /** Applies final blocks until other work must get a turn. The clock of a simulation stands still meanwhile. */
  private applySlice(): void {
    const { clock, maxDelayMs } = this.config;
    let until: number | undefined;
    // The first answer is yes, so every slice makes progress.
    const hasTime = (): boolean => {
      if (until !== undefined) return clock.now() < until;
      until = clock.now() + APPLY_SLICE_D * maxDelayMs;
      return true;
    };
    for (let count = 0; count < MAX_BLOCKS_PER_TURN; count++) {
      const block = this.engine.applyNext(hasTime);
      this.followChain();
      if (block !== undefined) this.listeners.emit("block", block);
      if (this.stopped !== undefined) return;
      if (block !== undefined) continue;
      if (this.engine.applying) break;
      return;
    }
    this.pauseApplying();
  }

  private reportWarnings(): void {
    for (const warning of this.engine.warnings) {
      if (this.reported.has(warning)) continue;
      this.reported.add(warning);
      this.listeners.emit("error", warning);
    }
  }

  /** From a timer, so that messages get their turn between two slices. */
  private scheduleMaintenance(): void {
    if (this.cancelMaintenance !== undefined || !this.engine.maintenance.hasWork) return;
    this.cancelMaintenance = this.config.clock.schedule(0, () => {
      this.cancelMaintenance = undefined;
      this.guarded(() => this.engine.maintenance.work());
      this.wake();
    });
  }

  private pauseApplying(): void {
    this.cancelPause = this.config.clock.schedule(0, () => {
      this.cancelPause = undefined;
      this.wake();
    });
  }

  private tick(): void {
    const { clock, maxDelayMs } = this.config;
    const { commands, reads, peers, store } = this.engine;
    this.cancelTick = clock.schedule(maxDelayMs, () => this.tick());
    this.epochs.tick();
    this.guarded(() => this.engine.tick());
    this.hasTicked = true;
    this.refuseAsNonVoter();

    const now = clock.now();
    const latest = this.deadline.tick(now, this.engine.progress);
    const late = (): ReplicaError =>
      new ReplicaError("UNAVAILABLE", this.links.explain(`No answer came within ${Math.round(now - latest)} ms.`));
    for (const calls of [commands, reads]) calls.rejectOlder(latest, late);
    if (peers.cutOff || store.repair !== null) {
      const refusal = (): ReplicaError => (peers.cutOff ? this.cutOffError() : new StateUnavailable());
      commands.rejectUnsent(refusal);
      reads.rejectOlder(Number.POSITIVE_INFINITY, refusal);
    }
    this.reportRefusals();
    this.wake();
  }

  /** `ready` has no deadline, so without this a wrong setting would look like a hang. */
  private reportRefusals(): void {
    if (this.readyCalls.size === 0) this.refusalsReported = false;
    else if (!this.refusalsReported && this.engine.peers.cutOff && this.links.refused) {
      this.refusalsReported = true;
      this.context.warn(this.cutOffError());
    }
  }

  private cutOffError(): ReplicaError {
    const { n, quorum } = this.context.quorums;
    const reachable = 1 + this.engine.peers.reachable.length;
    const count = `Only ${reachable} of ${n} members are reachable, and it takes ${quorum}.`;
    return new ReplicaError("UNAVAILABLE", this.links.explain(count));
  }

  /** Whatever throws may have left a rule, or a block, half done. To go on from there could fork the state. */
  private guarded(work: () => void): void {
    if (this.stopped !== undefined) return;
    try {
      work();
      this.followChain();
    } catch (error) {
      this.engine.buffer.fail(causedBy("BROKEN", "The replica failed", error));
    }
  }
}
