import type { Clock } from "@nic/core";
import { MAX_QUEUED_BYTES, MAX_QUEUED_CALLS, tooManyCalls } from "../client/batcher.js";
import { ClientError } from "../client/errors.js";
import { abortable } from "../client/waiting.js";
import { clientErrorOf, isPassing, outcomeUnknown } from "./failures.js";
import type { Readiness } from "./readiness.js";

/** Half of what a replica takes, which leaves room for callers over HTTP and for the member's own votes. */
const MAX_RUNNING = { calls: 8192, bytes: 16 * 1024 * 1024 } as const;

/** What a `CallQueue` works with. */
export interface CallQueueOptions {
  readonly clock: Clock;
  readonly readiness: Pick<Readiness, "isReady" | "lost" | "reason" | "links">;
  /** Whether a call that has started may have an effect. */
  readonly writes: boolean;
  readonly timeoutMs: number;
  /** How much longer a call may take while the store works on it. */
  readonly overtimeMs: number;
}

interface Call {
  readonly run: () => Promise<unknown>;
  readonly bytes: number;
  readonly deadline: number;
  readonly resolve: (result: never) => void;
  readonly reject: (error: unknown) => void;
}

/**
 * Holds calls until the member is ready and has room, runs them, and runs again those that it turned away without
 * effect. All have the same timeout, so they expire in order and one timer serves them all.
 */
export class CallQueue {
  /** Those whose callers wait, oldest first. */
  private readonly unanswered = new Set<Call>();
  /** Those of them that are not running. */
  private readonly waiting = new Set<Call>();
  private waitingBytes = 0;
  /** A call counts until the store has answered, even if its caller has left. */
  private readonly running = { calls: 0, bytes: 0 };
  private timer: { readonly dueAt: number; readonly cancel: () => void } | undefined;
  private ended: ClientError | undefined;

  constructor(private readonly options: CallQueueOptions) {}

  /** A call whose `signal` aborts before it has started is never run. */
  add<T>(run: () => Promise<T>, bytes: number, signal?: AbortSignal): Promise<T> {
    return abortable<T>(
      signal,
      ({ resolve, reject }) => {
        if (this.ended) throw this.ended;
        if (this.waiting.size >= MAX_QUEUED_CALLS || this.waitingBytes + bytes > MAX_QUEUED_BYTES) throw tooManyCalls();
        const call: Call = { run, bytes, deadline: this.options.clock.now() + this.options.timeoutMs, resolve, reject };
        this.unanswered.add(call);
        this.expireBy(call.deadline);
        if (this.waiting.size === 0 && this.mayStart(call)) this.start(call);
        else this.hold(call);
        return () => this.forget(call);
      },
      this.options.readiness.links,
    );
  }

  /** Starts as many of the calls that wait as may run now. */
  resume(): void {
    for (const call of this.waiting) {
      if (!this.mayStart(call)) return;
      this.release(call);
      this.start(call);
    }
  }

  /** Fails every call, now and from now on. A write that is running gets an unknown outcome instead of `error`. */
  end(error: ClientError): void {
    this.ended ??= error;
    this.timer?.cancel();
    for (const call of this.unanswered) this.fail(call, this.isInDoubt(call) ? outcomeUnknown(error.message) : error);
  }

  private mayStart({ bytes }: Call): boolean {
    const { running } = this;
    return (
      this.options.readiness.isReady && running.calls < MAX_RUNNING.calls && running.bytes + bytes <= MAX_RUNNING.bytes
    );
  }

  private start(call: Call): void {
    this.running.calls++;
    this.running.bytes += call.bytes;
    call.run().then(
      (result) => {
        if (this.unanswered.delete(call)) call.resolve(result as never);
        this.finished(call);
      },
      (error: unknown) => {
        if (this.unanswered.has(call)) this.retryOrFail(call, error);
        this.finished(call);
      },
    );
  }

  private finished({ bytes }: Call): void {
    this.running.calls--;
    this.running.bytes -= bytes;
    if (this.waiting.size > 0) this.resume();
  }

  private retryOrFail(call: Call, error: unknown): void {
    const { readiness, clock, writes } = this.options;
    if (isPassing(error)) readiness.lost(error);
    if (isPassing(error) && clock.now() < call.deadline) this.hold(call);
    else this.fail(call, clientErrorOf(error, writes));
  }

  private hold(call: Call): void {
    this.waiting.add(call);
    this.waitingBytes += call.bytes;
  }

  private release(call: Call): void {
    if (this.waiting.delete(call)) this.waitingBytes -= call.bytes;
  }

  private forget(call: Call): void {
    this.unanswered.delete(call);
    this.release(call);
  }

  private fail(call: Call, error: ClientError): void {
    this.forget(call);
    call.reject(error);
  }

  private isInDoubt(call: Call): boolean {
    return this.options.writes && !this.waiting.has(call);
  }

  private expireBy(dueAt: number): void {
    if (this.timer && this.timer.dueAt <= dueAt) return;
    const { clock } = this.options;
    this.timer?.cancel();
    this.timer = { dueAt, cancel: clock.schedule(Math.max(0, dueAt - clock.now()), () => this.expire()) };
  }

  private expire(): void {
    const { clock, readiness, timeoutMs, overtimeMs, writes } = this.options;
    const now = clock.now();
    let reason: string | undefined;
    this.timer = undefined;
    for (const call of this.unanswered) {
      if (now < call.deadline) {
        this.expireBy(call.deadline);
        return;
      }
      if (now < call.deadline + overtimeMs && !this.waiting.has(call)) {
        this.expireBy(call.deadline + overtimeMs);
        continue;
      }
      reason ??= `No answer came within ${timeoutMs} ms. ${readiness.reason()}`.trim();
      const summary = writes ? "Nothing was written. " : "";
      this.fail(call, this.isInDoubt(call) ? outcomeUnknown(reason) : new ClientError("unavailable", summary + reason));
    }
  }
}
