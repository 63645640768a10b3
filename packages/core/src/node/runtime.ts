import { type Call, failure } from "../calls/call.js";
import type { NodeContext } from "../context.js";
import { NicError } from "../errors.js";
import type { Waiter } from "../internal/abortable.js";
import { Listeners } from "../internal/listeners.js";
import { type Message, parseMessage } from "../messages.js";
import { isError } from "../value/realms.js";
import type { DropReason, NodeEvents, NodeStatus } from "./api.js";
import { NodeEngine } from "./engine.js";
import type { Config } from "./options.js";
import { SerialExecutor } from "./serial-executor.js";

/** Connects the engine to a transport and a clock, and runs it from its creation until `close`. */
export class NodeRuntime {
  readonly listeners = new Listeners<NodeEvents>(["decision", "trace", "error"], {
    misuse: () => new NicError("INVALID_CONFIG", 'on() takes "decision", "trace" or "error", and a function.'),
    failed: (name, cause) => userCodeError(`${name} listener`, cause),
  });
  readonly engine: NodeEngine;
  private readonly executor: SerialExecutor;
  private readonly context: NodeContext;
  private readonly unsubscribe: () => void;
  private readonly dropped: Record<DropReason, number> = {
    malformed: 0,
    stranger: 0,
    tooLarge: 0,
    duplicate: 0,
    untrusted: 0,
    wrongTick: 0,
    overRate: 0,
    overQuota: 0,
    wrongRound: 0,
  };

  constructor(config: Config) {
    this.executor = new SerialExecutor(config.clock);
    this.context = this.createContext(config);
    this.engine = new NodeEngine(this.context, config, (decision) => this.listeners.emit("decision", decision));
    this.unsubscribe = this.listen(config);
    this.executor.run(() => this.engine.beaconTimer.start());
    const { delayMismatch } = config.links;
    // Not at once: the caller must get to add its listeners.
    if (delayMismatch)
      this.executor.clock.schedule(0, () => this.context.warn(new NicError("INVALID_CONFIG", delayMismatch)));
  }

  /** Queues a call of `initiate`. Returns a function that withdraws it, if it has not been sent. */
  initiate(call: Call): () => void {
    // Not through the executor, so that `close` finds every call.
    if (this.executor.closed) call.reject(failure("CLOSED"));
    else this.engine.initiationQueue.add(call, this.context.clock.now());
    this.wake();
    return () => this.engine.initiationQueue.remove(call);
  }

  /** Returns a function that stops the wait. */
  whenReady(waiter: Waiter): () => void {
    if (this.executor.closed) waiter.reject(failure("CLOSED"));
    else this.engine.initiationQueue.whenReady(waiter);
    this.wake();
    return () => this.engine.initiationQueue.remove(waiter);
  }

  status(): NodeStatus {
    const { members, self, clock } = this.context;
    const { estimates, failureDetector, instances, initiationQueue } = this.engine;
    const now = clock.now();
    const peers = members.map((name, member) => ({
      name,
      trusted: estimates.trusts(member, now),
      awaited: failureDetector.awaits(member),
      withholding: failureDetector.withholds(member),
      tick: estimates.tickOf(member),
      lostTrust: estimates.lostTrust(member),
    }));
    return {
      name: members[self] as string,
      ready: !this.executor.closed && estimates.readyFrom(now) <= now,
      tick: estimates.tick,
      peers: peers.toSpliced(self, 1),
      openInstances: instances.openCount,
      queuedInitiations: initiationQueue.queued,
      dropped: { ...this.dropped },
    };
  }

  close(): void {
    if (this.executor.closed) return;
    this.executor.close();
    this.unsubscribe();
    this.listeners.clear();
    this.engine.initiationQueue.close();
    this.engine.pendingDecisions.close();
  }

  private wake(): void {
    this.executor.run(() => {
      const now = this.context.clock.now();
      this.engine.beaconTimer.repair(now);
      this.engine.initiationQueue.review(now);
    });
  }

  private createContext({ transport, links, members, quorums, timeouts, limits }: Config): NodeContext {
    const self = members.indexOf(transport.self);
    const toSelf = (message: Message): void => this.executor.run(() => this.engine.receive(self, message));
    const report = (what: string, cause: unknown): void => this.listeners.emit("error", userCodeError(what, cause));
    const guarded = (send: () => void): void => {
      try {
        if (!this.executor.closed) send();
      } catch (error) {
        report("transport", error);
      }
    };
    return {
      self,
      members,
      quorums,
      timeouts,
      limits,
      clock: this.executor.clock,
      send: (to, message) =>
        to === self ? toSelf(message) : guarded(() => transport.send(members[to] as string, message)),
      broadcast: (message) => {
        toSelf(message);
        guarded(() => transport.broadcast(message));
      },
      drop: (reason) => void this.dropped[reason]++,
      trace: (describe) => {
        if (this.listeners.has("trace")) this.listeners.emit("trace", describe());
      },
      report,
      links,
      warn: (error) => this.listeners.emit("error", error),
    };
  }

  private listen({ transport, members, maxSubjectBytes, kinds }: Config): () => void {
    const peers = new Map(members.map((name, member) => [name, member]));
    peers.delete(transport.self);
    const maxBodyBytes = { gate: kinds.gate.maxBytes, main: kinds.main.maxBytes };
    const bounds = { n: members.length, maxSubjectBytes, maxBodyBytes };
    const about = (name: string, act: (member: number) => void): void => {
      const member = peers.get(name);
      if (member !== undefined) this.executor.run(() => act(member));
    };

    return transport.subscribe({
      message: (from, raw) => {
        const message = peers.has(from) ? parseMessage(raw, bounds) : "stranger";
        if (typeof message === "string") this.context.drop(message);
        else about(from, (member) => this.engine.receive(member, message));
      },
      down: (peer) => about(peer, (member) => this.engine.failureDetector.linkDown(member)),
      up: (peer) => about(peer, (member) => this.engine.failureDetector.linkUp(member)),
    });
  }
}

/** Says that `what`, which the user supplied, threw `cause`. Anything can be thrown, and not all of it has a text. */
function userCodeError(what: string, cause: unknown): Error {
  const text = isError(cause) ? cause.message : typeof cause === "string" ? cause : undefined;
  return new Error(`The node's ${what} failed${text === undefined ? "." : `: ${text}`}`, { cause });
}
