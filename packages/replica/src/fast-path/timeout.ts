import type { ReplicaContext } from "../context.js";
import type { MessageOf } from "../messages.js";

/** The timeout is this many times what a write should take, and within these multiples of d. */
const MARGIN = 4;
const LEAST_D = 0.25;
const MOST_D = 16;
const MAX_DOUBLINGS = Math.log2(MOST_D / LEAST_D);
/** What is left of a measured time after the next round trip, unless a longer one has been measured. */
const DECAY = 0.7;

/** A proposer that times out after fewer busy ticks than this shows that the timeout is too short. */
const SHORT_TURN_TICKS = 32;
/** How many busy ticks halve a doubled timeout, at first and at most. Each halving that fails multiplies the number. */
const CALM_TICKS = { first: 32, factor: 4, most: 2048 } as const;

interface Probe {
  readonly id: number;
  readonly sentAt: number;
  readonly answered: Set<number>;
}

/**
 * How long a batch may wait for the proposer (F10). It follows the round trip to n-f members and this replica's own
 * disk and machine. It never follows the proposer's pace, or a faulty one could stretch it a little at a time.
 */
export class ProposerTimeout {
  private roundTripMs: number | undefined;
  private syncMs = 0;
  private applyMs = 0;
  private doublings = 0;
  /** The busy ticks in a proposer's attempts since the last timeout or halving. Runs and idle time do not count. */
  private calmTicks = Number.POSITIVE_INFINITY;
  private neededTicks: number = CALM_TICKS.first;
  private wasHalved = false;
  private probe: Probe | undefined;
  private probes = 0;
  private readonly context: ReplicaContext;

  constructor(context: ReplicaContext) {
    this.context = context;
    if (context.quorums.quorum === 1) this.roundTripMs = 0;
  }

  get proposerMs(): number {
    const { maxDelayMs } = this.context;
    const writeMs = 2 * (this.roundTripMs ?? 2 * maxDelayMs) + 2 * this.syncMs + this.applyMs;
    return Math.min(Math.max(MARGIN * writeMs, LEAST_D * maxDelayMs) * 2 ** this.doublings, MOST_D * maxDelayMs);
  }

  /** How long after a block its authors' next batches should be here. It is well within anybody's timeout. */
  get gatherMs(): number {
    return 0.55 * (this.roundTripMs ?? 0) + this.applyMs + this.context.maxDelayMs / 200;
  }

  /** How long the slowest block has lately taken to apply here. */
  get slowestApplyMs(): number {
    return this.applyMs;
  }

  get isMeasured(): boolean {
    return this.roundTripMs !== undefined;
  }

  synced(waitedMs: number): void {
    this.syncMs = Math.max(this.syncMs, waitedMs);
  }

  applied(tookMs: number): void {
    this.applyMs = Math.max(this.applyMs, tookMs);
  }

  /** A proposer was replaced for being slow. A faulty member can make the measured round trip too short, so this adapts. */
  timedOut(): void {
    if (this.calmTicks < SHORT_TURN_TICKS) {
      this.doublings = Math.min(this.doublings + 1, MAX_DOUBLINGS);
      if (this.wasHalved) this.neededTicks = Math.min(CALM_TICKS.factor * this.neededTicks, CALM_TICKS.most);
    }
    this.calmTicks = 0;
    this.wasHalved = false;
  }

  /** Starts a round trip, unless one is under way. */
  measure(): void {
    if (this.probe !== undefined && !this.context.waited("catchUp", this.probe.sentAt)) return;
    const { clock, self } = this.context;
    this.probe = { id: ++this.probes, sentAt: clock.now(), answered: new Set() };
    this.context.broadcast({ type: "ping", id: this.probe.id });
    this.receive(self, { type: "pong", id: this.probe.id });
  }

  receive(from: number, { id }: MessageOf<"pong">): void {
    const { clock, quorums } = this.context;
    if (this.probe?.id !== id || this.probe.answered.add(from).size < quorums.quorum) return;
    this.roundTripMs = Math.max(clock.now() - this.probe.sentAt, DECAY * (this.roundTripMs ?? 0));
    this.syncMs *= DECAY;
    this.applyMs *= DECAY;
    this.probe = undefined;
  }

  /** Call it once per d while a proposer has work. */
  busyTick(): void {
    if (++this.calmTicks < this.neededTicks) return;
    if (this.doublings === 0) {
      this.neededTicks = CALM_TICKS.first;
      return;
    }
    this.doublings--;
    this.calmTicks = 0;
    this.wasHalved = true;
  }
}
