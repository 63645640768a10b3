import { type Multiplexer, multiplex, quorumsOf, type Transport } from "@nic/core";
import { tryParse } from "@nic/core/internal";
import type { ReplicaDropReason } from "./api.js";
import type { Call } from "./calls/call.js";
import { Deadline } from "./calls/deadline.js";
import { causedBy, ReplicaError } from "./errors.js";
import { MAX_BLOCKS_PER_TURN, Waits } from "./limits.js";
import { Listeners } from "./listeners.js";
import { schemasFor } from "./messages.js";
import type { Config } from "./options.js";
import { Rules } from "./rules.js";
import { Journal } from "./store/journal.js";
import { StateUnavailable } from "./store/store.js";
import type { World } from "./world.js";

/** Runs the rules: feeds them checked messages and time, from the start until the replica closes or halts. */
export class Member {
  readonly world: World;
  readonly rules: Rules;
  readonly channels: Multiplexer;
  readonly listeners = new Listeners();
  readonly readyCalls = new Set<Call<void>>();
  readonly dropped = new Map<ReplicaDropReason, number>();
  /** Why it halted. */
  failure: ReplicaError | null = null;
  /** What every call fails with from now on. */
  private stopped: ReplicaError | undefined;
  private readonly reported = new WeakSet<ReplicaError>();
  private awake = false;
  private cancelTick: (() => void) | undefined;
  private cancelPause: (() => void) | undefined;
  private cancelUpkeep: (() => void) | undefined;
  private readonly unsubscribe: () => void;
  private readonly config: Config;
  private readonly deadline: Deadline;

  constructor(config: Config, life: Uint8Array) {
    this.config = config;
    this.channels = multiplex(config.transport);
    const link = this.channels.channel("log");
    this.world = this.worldOn(link, life);
    // A failure while the ledger is first read is thrown to the caller, and there is nothing to stop yet.
    let running = false;
    const journal = new Journal(config.storage, this.world, (error) => running && this.halt(error));
    this.rules = new Rules(this.world, config, journal, this.channels.channel("node"));
    running = true;
    this.deadline = new Deadline(config.deadlineMs, this.rules.node.timing);

    this.rules.node.on("error", (error) => this.listeners.emit("error", error));
    this.rules.node.on("trace", this.world.trace);
    this.rules.node.ready().then(this.world.wake, () => {});
    this.unsubscribe = link.subscribe({
      message: (from, message) => this.guarded(() => this.receive(from, message)),
      up: (peer) => this.guarded(() => this.greet(peer)),
    });
    // Not at once: the caller must get to add its listeners before the first block is applied.
    this.cancelTick = config.clock.schedule(0, () => this.tick());
  }

  get ready(): boolean {
    const { node, peers, journal, store, amnesia, catchingUp, warnings } = this.rules;
    if (this.stopped !== undefined || store.repair !== null || warnings.length > 0) return false;
    if (!amnesia.recovered || !amnesia.mayVote) return false;
    peers.observe(node);
    return node.status().ready && peers.enough && !catchingUp && !journal.full && !this.isStalled;
  }

  private get isStalled(): boolean {
    return this.rules.journal.stalledMs >= Waits.progress * this.config.maxDelayMs;
  }

  checkRunning(): void {
    if (this.stopped !== undefined) throw this.stopped;
  }

  /** Throws if a call that needs other members should be refused at once. */
  checkAvailable(): void {
    const { node, peers, store } = this.rules;
    this.checkRunning();
    store.check();
    if (this.isStalled)
      throw new ReplicaError("UNAVAILABLE", "This replica's disk has stalled. Use another meanwhile.");
    if (peers.cutOff) peers.observe(node);
    if (peers.cutOff) throw this.cutOffError();
  }

  stop(reason: ReplicaError): void {
    if (this.stopped !== undefined) return;
    this.stopped = reason;
    this.cancelTick?.();
    this.cancelPause?.();
    this.cancelUpkeep?.();
    this.unsubscribe();
    const { node, commands, reads } = this.rules;
    node.close();
    for (const calls of [commands, reads]) calls.rejectOlder(Number.POSITIVE_INFINITY, () => reason);
    for (const call of this.readyCalls) call.reject(reason);
    this.readyCalls.clear();
  }

  private halt(failure: ReplicaError): void {
    this.failure = failure;
    this.stop(failure);
    this.listeners.emit("error", failure);
  }

  private worldOn(link: Transport, life: Uint8Array): World {
    const { clock, maxDelayMs } = this.config;
    const members = [...link.members];
    const self = members.indexOf(link.self);
    const quorums = quorumsOf(members.length);
    return {
      self,
      members,
      peers: [...members.keys()].filter((member) => member !== self),
      quorums,
      schemas: schemasFor(quorums),
      clock,
      life,
      waited: (wait, since) => clock.now() - since >= Waits[wait] * maxDelayMs,
      send: (to, message) => void (this.stopped ?? link.send(members[to] as string, message)),
      broadcast: (message) => void (this.stopped ?? link.broadcast(message)),
      drop: (reason) => void this.dropped.set(reason, (this.dropped.get(reason) ?? 0) + 1),
      trace: (event) => this.listeners.emit("trace", event),
      wake: () => this.wake(),
    };
  }

  private receive(name: string, message: unknown): void {
    const from = this.world.members.indexOf(name);
    const parsed = tryParse(this.world.schemas.message, message);
    if (!this.world.peers.includes(from)) this.world.drop("stranger");
    else if (parsed === undefined) this.world.drop("malformed");
    else {
      this.rules.receive(from, parsed);
      this.wake();
    }
  }

  private greet(name: string): void {
    const peer = this.world.members.indexOf(name);
    if (this.world.peers.includes(peer)) this.rules.greet(peer);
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
    const { repair } = this.rules.store;
    const restored = this.rules.upkeep.transfer.step();
    if (repair && restored) this.listeners.emit("restored", { height: restored.height, reason: repair.reason });
    if (this.stopped !== undefined) return;
    for (let count = 1; this.cancelPause === undefined; count++) {
      const block = this.rules.applyNext();
      if (block === undefined) break;
      this.listeners.emit("block", block);
      if (this.stopped !== undefined) return;
      if (count === MAX_BLOCKS_PER_TURN) this.pauseApplying();
    }
    this.rules.step();
    this.scheduleUpkeep();
    this.reportWarnings();
    if (this.readyCalls.size === 0 || !this.ready) return;
    for (const call of this.readyCalls) call.resolve();
    this.readyCalls.clear();
  }

  private reportWarnings(): void {
    for (const warning of this.rules.warnings) {
      if (this.reported.has(warning)) continue;
      this.reported.add(warning);
      this.listeners.emit("error", warning);
    }
  }

  /** From a timer, so that messages get their turn between two slices. */
  private scheduleUpkeep(): void {
    if (this.cancelUpkeep !== undefined || !this.rules.upkeep.hasWork) return;
    this.cancelUpkeep = this.config.clock.schedule(0, () => {
      this.cancelUpkeep = undefined;
      this.guarded(() => this.rules.upkeep.work());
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
    const { commands, reads, peers, store } = this.rules;
    this.cancelTick = clock.schedule(maxDelayMs, () => this.tick());
    this.guarded(() => this.rules.tick());

    const now = clock.now();
    const latest = this.deadline.tick(now, this.rules.progress);
    const late = (): ReplicaError =>
      new ReplicaError("UNAVAILABLE", `No answer came within ${Math.round(now - latest)} ms.`);
    for (const calls of [commands, reads]) calls.rejectOlder(latest, late);
    if (peers.cutOff || store.repair !== null) {
      const refusal = (): ReplicaError => (peers.cutOff ? this.cutOffError() : new StateUnavailable());
      commands.rejectUnsent(refusal);
      reads.rejectOlder(Number.POSITIVE_INFINITY, refusal);
    }
    this.wake();
  }

  private cutOffError(): ReplicaError {
    const { n, quorum } = this.world.quorums;
    const reachable = 1 + this.rules.peers.reachable.length;
    return new ReplicaError("UNAVAILABLE", `Only ${reachable} of ${n} members are reachable, and it takes ${quorum}.`);
  }

  /** Whatever throws may have left a rule, or a block, half done. To go on from there could fork the state. */
  private guarded(work: () => void): void {
    if (this.stopped !== undefined) return;
    try {
      work();
    } catch (error) {
      this.rules.journal.fail(causedBy("BROKEN", "The replica failed", error));
    }
  }
}
