import { setMaxListeners } from "node:events";
import type { Clock } from "@nic/core";
import { ClientError } from "../errors.js";

/**
 * A signal that aborts at a time that can be put off. A timer cannot fire while the event loop is blocked or the process
 * is stopped, and other code runs before it afterwards. So the signal also looks at the clock whenever it is asked.
 */
export class Deadline {
  readonly signal: AbortSignal;
  private readonly controller = new AbortController();
  private isOver = false;
  private cancelTimer = (): void => {};

  constructor(
    private readonly clock: Clock,
    private at: number,
  ) {
    const { signal } = this.controller;
    // A holder passes it to all of its calls.
    setMaxListeners(0, signal);
    const checking = (name: string): PropertyDescriptor => ({
      configurable: true,
      get: () => {
        this.check();
        return Reflect.get(Object.getPrototypeOf(signal), name, signal);
      },
    });
    this.signal = Object.defineProperties(signal, {
      aborted: checking("aborted"),
      reason: checking("reason"),
      throwIfAborted: checking("throwIfAborted"),
    });
    this.putOff(at);
  }

  /** It has no effect once the time has passed. */
  putOff(at: number): void {
    this.check();
    if (this.isOver) return;
    this.at = at;
    this.cancelTimer();
    this.cancelTimer = this.clock.schedule(at - this.clock.now(), () => this.lapse());
  }

  abort(reason: unknown): void {
    if (this.isOver) return;
    this.isOver = true;
    this.cancelTimer();
    this.controller.abort(reason);
  }

  private check(): void {
    if (!this.isOver && this.clock.now() >= this.at) this.lapse();
  }

  private lapse(): void {
    this.abort(new ClientError("lost", "The lease may have expired: no renewal was confirmed in time."));
  }
}
