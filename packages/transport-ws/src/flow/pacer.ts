import type { TokenBucket } from "@nic/core/internal";
import { Turn } from "../limits.js";
import type { Inbox } from "./inbox.js";
import type { FlowHost } from "./outbox.js";

/** Where an inbox's frames come from. While it is paused, TCP holds the peer back, and nothing is lost. */
export interface Inlet {
  pause(): void;
  resume(): void;
}

/** Works through one peer's inbox, within its share of each turn and its rate limit. */
export class Pacer {
  private readonly host: FlowHost;
  private readonly inlet: Inlet;
  private readonly inbox: Inbox;
  private readonly bucket: TokenBucket;
  private turnMs = 0;
  private turnCost = 0;
  private cancelWait: (() => void) | undefined;
  private onDrained: (() => void) | undefined;
  private stopped = false;

  constructor(host: FlowHost, inlet: Inlet, inbox: Inbox, bucket: TokenBucket) {
    this.host = host;
    this.inlet = inlet;
    this.inbox = inbox;
    this.bucket = bucket;
  }

  /** Whether it is we who keep the peer from being heard. */
  get isHoldingBack(): boolean {
    return this.cancelWait !== undefined || !this.inbox.wantsFrames;
  }

  /** The socket was read, at this cost and in this time, and its frames are in the inbox. */
  read(cost: number, elapsedMs: number): void {
    this.charge(cost);
    this.turnMs += elapsedMs;
    this.work();
  }

  /** No more frames will come. Calls back once those that came are handled, or at once if the peer is in debt. */
  drain(onDrained: () => void): void {
    this.onDrained = onDrained;
    this.work();
  }

  stop(): void {
    this.stopped = true;
    this.cancelWait?.();
  }

  private readonly nextTurn = (): void => {
    this.turnMs = 0;
    this.turnCost = 0;
    if (this.stopped) return;
    // Frames go first, but must not starve a long message.
    if (!this.cancelWait) this.charge(this.inbox.stepReader());
    this.work();
  };

  private work(): void {
    const { inbox, bucket, host } = this;
    const startedAt = host.clock.now() - this.turnMs;
    while (!this.stopped && !inbox.isIdle && !this.isTurnOver && bucket.debtMs() === 0) {
      this.charge(inbox.step());
      this.turnMs = host.clock.now() - startedAt;
    }
    if (this.stopped) return;

    const debtMs = bucket.debtMs();
    if (this.onDrained && (inbox.isIdle || debtMs > 0)) {
      this.onDrained();
      return;
    }
    if (debtMs > 0) this.wait(debtMs);
    else if (this.turnCost > 0 || this.turnMs > 0) host.turns.atEnd(this.nextTurn);
    if (debtMs > 0 || this.isTurnOver) this.inlet.pause();
    else this.inlet.resume();
  }

  private get isTurnOver(): boolean {
    return this.turnMs >= Turn.ms || this.turnCost >= Turn.cost;
  }

  private wait(debtMs: number): void {
    if (this.cancelWait) return;
    this.bucket.waits++;
    this.cancelWait = this.host.clock.schedule(debtMs, () => {
      this.cancelWait = undefined;
      this.nextTurn();
    });
  }

  private charge(cost: number): void {
    if (cost === 0) return;
    this.turnCost += cost;
    this.bucket.charge(cost);
  }
}
