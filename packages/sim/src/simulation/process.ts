import type { Clock, TransportListener } from "@nic/core";
import type { Scheduler } from "./scheduler.js";

/** How a host's clock relates to virtual time: it reads `offsetMs + rate * now`. */
export interface ClockSetting {
  readonly rate: number;
  readonly offsetMs: number;
}

/** One process on a host, from its start to its crash. Everything that reaches it goes through here. */
export class Process {
  readonly name: string;
  readonly clock: Clock;
  readonly listeners = new Set<TransportListener>();
  alive = true;
  /** Timers that have neither fired nor been cancelled. */
  pendingTimers = 0;
  private readonly scheduler: Scheduler;
  private pausedUntil: number | undefined;
  private readonly waitingInput: (() => void)[] = [];
  private readonly waitingTimers: (() => void)[] = [];

  constructor(name: string, scheduler: Scheduler, { rate, offsetMs }: ClockSetting) {
    this.name = name;
    this.scheduler = scheduler;
    this.clock = {
      now: () => offsetMs + rate * scheduler.now,
      schedule: (afterMs, run) => this.timer(afterMs / rate, run),
    };
  }

  /** Hands the process a message, a hint or a finished write. */
  input(run: () => void): void {
    this.enter(run, this.waitingInput);
  }

  /** Tells every subscriber of the transport. */
  notify(tell: (listener: TransportListener) => void): void {
    this.input(() => {
      for (const listener of [...this.listeners]) tell(listener);
    });
  }

  pause(durationMs: number): void {
    const until = Math.max(this.scheduler.now + durationMs, this.pausedUntil ?? 0);
    this.pausedUntil = until;
    this.scheduler.after(durationMs, () => {
      if (this.scheduler.now < (this.pausedUntil ?? 0)) return;
      this.pausedUntil = undefined;
      // Input first, as under the system clock.
      for (const run of [...this.waitingInput.splice(0), ...this.waitingTimers.splice(0)]) {
        this.scheduler.after(0, () => this.input(run));
      }
    });
  }

  private timer(afterMs: number, run: () => void): () => void {
    let pending = true;
    const settle = (): boolean => {
      const was = pending;
      if (was) this.pendingTimers--;
      pending = false;
      return was;
    };
    this.pendingTimers++;
    const cancel = this.scheduler.after(afterMs, () =>
      this.enter(() => {
        if (settle()) run();
      }, this.waitingTimers),
    );
    return () => {
      settle();
      cancel();
    };
  }

  private enter(run: () => void, waiting: (() => void)[]): void {
    if (!this.alive) return;
    if (this.pausedUntil === undefined) run();
    else waiting.push(run);
  }
}
