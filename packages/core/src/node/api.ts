import type { Clock } from "../clock.js";
import type { Protocol } from "../protocols/protocol.js";
import type { Timing } from "../time/timing.js";
import type { Transport } from "../transport.js";
import type { Value } from "../value/value.js";

/** Who asked for a decision, and on what. A faulty member can ask about any value. */
export interface Initiation {
  readonly initiator: string;
  readonly subject: Value;
}

/** The result of a run. */
export interface Decision<Output = Value> extends Initiation {
  /** Names the run, and is equal at every node. */
  readonly id: string;
  readonly value: Output;
}

/** The options of `createNode`. The protocols and the numbers must be the same at every node. */
export interface NodeOptions<Input = Value, Output = Value> {
  /** Default: the transport's, if it has one, as a mesh does. */
  readonly clock?: Clock;
  readonly transport: Transport;
  /** The synchronous protocol that each initiation runs. */
  readonly protocol: Protocol<Input, Output>;
  /** This node's input to a run. It is synchronous, and may be asked about a run that never starts. Default: the subject. */
  readonly input?: (initiation: Initiation) => NoInfer<Input>;
  /**
   * This node's vote on whether to run at all. The run goes ahead if every correct node accepts, does not if fewer than
   * n-2f of them do, and may go either way in between. Default: yes.
   */
  readonly accept?: (initiation: Initiation) => boolean;
  /** The paper's d: the longest that a message takes to be sent, carried and handled. Default: the mesh's, or 200. */
  readonly maxDelayMs?: number;
  /** The paper's ϑ - 1: how much faster one clock may run than another. Below 1. Default: 0.01. */
  readonly maxDrift?: number;
  /**
   * How many initiations each member may start in any `timing.initiationWindowMs`. One with a subject of kilobytes
   * counts as several. Default: 256.
   */
  readonly burst?: number;
  /** The largest encoded size of a subject. Default: 64 KiB. */
  readonly maxSubjectBytes?: number;
  /**
   * Slow beacons: time them as if d were this long. Idle traffic falls in proportion, but readiness takes about 13 times
   * this, and a crashed member is waited for during 3 times this unless the transport reports it. Default: `maxDelayMs`.
   */
  readonly beaconDelayMs?: number;
  /** The binary protocol with which nodes agree whether to run an instance. It needs `burst`. Default: `phaseKing()`. */
  readonly gate?: Protocol<boolean, boolean>;
  /** Remember each finished label for at least this long, at the price of slower stabilization. Not for merged runs. */
  readonly rememberMs?: number;
}

/** The options of `initiate`. */
export interface InitiateOptions {
  /** Share one run with every other merged initiation of an equal subject. Use such a subject only once. */
  readonly merge?: boolean;
  /** Stops the wait, and rejects with the signal's reason. A run that has begun goes on. */
  readonly signal?: AbortSignal;
}

/** Why a node last lost trust in a peer's clock. */
export type Distrust = "early" | "late" | "skipped" | "unbacked";

/** What a node thinks of one peer. */
export interface PeerStatus {
  readonly name: string;
  /** Whether its initiations are echoed. */
  readonly trusted: boolean;
  /** Whether rounds wait for its messages. */
  readonly awaited: boolean;
  /** Whether they do not because it sent nothing for a run that needed it, although its beacons arrive. */
  readonly withholding: boolean;
  /** The estimate of its clock, in beacons modulo 65,536, or `null` before its first beacon. */
  readonly tick: number | null;
  /** Why trust was last lost, or `null` if it never was. */
  readonly lostTrust: Distrust | null;
}

/** Why a peer's message was dropped. */
export type DropReason =
  | "malformed"
  | "stranger"
  | "tooLarge"
  | "duplicate"
  | "untrusted"
  | "wrongTick"
  | "overRate"
  | "overQuota"
  | "wrongRound";

/** A snapshot of a node. */
export interface NodeStatus {
  readonly name: string;
  /** Whether an initiation would start now. */
  readonly ready: boolean;
  /** This node's clock, in beacons modulo 65,536. */
  readonly tick: number;
  /** Every member but this one. */
  readonly peers: readonly PeerStatus[];
  /** Instances that this node has joined and not finished. */
  readonly openInstances: number;
  /** Calls of `initiate` that wait for readiness or for the rate limit. */
  readonly queuedInitiations: number;
  /** How many messages were dropped since the start, by reason. */
  readonly dropped: Readonly<Record<DropReason, number>>;
}

/** A step of a node's work, for metrics and timelines. A gate has its instance's `id`, and the user's run has `runId`. */
export type Trace =
  | { readonly type: "echoed"; readonly id: string; readonly initiator: string }
  | ({ readonly type: "joined"; readonly id: string; readonly runId: string } & Initiation)
  | {
      readonly type: "round";
      readonly stage: "gate" | "main";
      readonly id: string;
      readonly round: number;
      readonly waitedMs: number;
      /** Whether it closed without an awaited member. */
      readonly timedOut: boolean;
    }
  | {
      readonly type: "ended";
      readonly stage: "gate" | "main";
      readonly id: string;
      readonly outcome: "delivered" | "declined" | "undecided";
    }
  | { readonly type: "distrusted"; readonly peer: string; readonly reason: Distrust };

/** What a node tells its listeners. */
export interface NodeEvents<Output = Value> {
  /** A run was decided. It fires at every node, whoever initiated. */
  decision: Decision<Output>;
  /** Several for each instance, so keep the listener quick. Later releases may add types. */
  trace: Trace;
  /**
   * `input`, `accept`, the protocol or a listener failed, or a setting is wrong, and the node went on. With no listener
   * it goes to the console.
   */
  error: Error;
}

/** One member of a cluster. */
export interface NicNode<Output = Value> extends Disposable {
  /** The bounds and timeouts that follow from the options. */
  readonly timing: Timing;
  /**
   * Resolves once the node can initiate, however long that takes. Rejects with `CLOSED`, or the signal's reason. If it
   * waits because links are refused, an "error" event says why, and so does the `TimeoutError` of a signal.
   */
  ready(options?: { readonly signal?: AbortSignal }): Promise<void>;
  /**
   * Starts a decision on `subject`. Rejects with a `NicError`: `NOT_READY`, `DECLINED`, `UNDECIDED` (others may have
   * decided), `OVERLOADED`, `TOO_LARGE`, `INVALID_VALUE` or `CLOSED`.
   */
  initiate(subject: Value, options?: InitiateOptions): Promise<Decision<Output>>;
  /** Adds a listener, and returns a function that removes it. */
  on<Name extends keyof NodeEvents>(name: Name, listener: (event: NodeEvents<Output>[Name]) => void): () => void;
  status(): NodeStatus;
  /** Stops the node, and rejects what waits with `CLOSED`. It leaves no timer and no listener behind. */
  close(): void;
}
