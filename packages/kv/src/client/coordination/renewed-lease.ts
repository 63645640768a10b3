import { setMaxListeners } from "node:events";
import type { Backend } from "../backend.js";
import { ClientError } from "../errors.js";
import { pause, unlessAborted } from "../waiting.js";
import type { RevokeResult } from "./api.js";
import { Deadline } from "./deadline.js";
import { grantIn, sendRevocation } from "./lease-calls.js";
import { isTransient, RETRY_MS } from "./retrying.js";

/** The share of its time to live for which a lease is relied on. The rest is for clock drift and late timers. */
const RELIED_ON = 0.9;
/** The share of its time to live after which a lease is renewed. It is handed out only with at least as much left. */
const RENEWED_AFTER = 1 / 3;
/** After an outage one answer is old. This many in a row show that the store is too slow for the time to live. */
const MAX_LATE_ANSWERS = 3;
/** For how long a revocation is tried again. After that the lease is left to expire. */
const REVOKE_FOR_MS = 60_000;

/** A lease that this process renews, from its grant until it is stopped or the store says that it has ended. */
export class RenewedLease {
  /** 0 until it is granted. */
  id = 0;
  private readonly stopping = new AbortController();
  /** Aborts when renewing stops, with the reason. */
  readonly stopped: AbortSignal = this.stopping.signal;
  /** When the last grant or renewal that was confirmed was SENT. No correct replica began to count before that. */
  private sentAt = 0;
  private deadline: Deadline | undefined;
  /** The try to end the lease that is under way or has succeeded. */
  private revocation: Promise<RevokeResult | undefined> | undefined;
  private isRevoking = false;
  private onAttempt: ((error?: unknown) => void) | undefined;

  /** `forget` is called once nothing more will be sent for this lease. */
  constructor(
    private readonly backend: Backend,
    readonly ttl: number,
    private readonly forget: () => void,
  ) {
    setMaxListeners(0, this.stopped);
  }

  /** It may be called again if it fails. A grant whose answer was lost has no keys, and expires. */
  async grant(): Promise<void> {
    const sentAt = this.backend.clock.now();
    const outcome = await this.backend.write({ op: "grant", ttl: this.ttl }, this.stopped);
    this.stopped.throwIfAborted();
    this.id = grantIn(outcome).id;
    this.sentAt = sentAt;
    void this.keepRenewing();
  }

  /**
   * Resolves with the holder's signal, as soon as the lease can be relied on for a while. A renewal that fails
   * meanwhile rejects the call, unless it `waitsOutFailures`.
   */
  async hold(waitsOutFailures: boolean): Promise<AbortSignal> {
    const { clock } = this.backend;
    for (let late = 0; this.reliableUntil - clock.now() < this.shareMs(RENEWED_AFTER); ) {
      if (late === MAX_LATE_ANSWERS) {
        throw new ClientError("unavailable", `The store answers too slowly for a time to live of ${this.ttl} s.`);
      }
      const error = await unlessAborted(this.stopped, () => new Promise((resolve) => (this.onAttempt = resolve)));
      if (error === undefined) late++;
      else if (!waitsOutFailures || !isTransient(error)) throw error;
    }
    this.stopped.throwIfAborted();
    this.deadline = new Deadline(clock, this.reliableUntil);
    return this.deadline.signal;
  }

  /** Aborts the holder's signal, and renews no more. */
  stop(reason: unknown): void {
    this.stopping.abort(reason);
    this.deadline?.abort(reason);
  }

  /** Stops, and only then asks the store to end the lease. It settles as one try does, and goes on if that fails. */
  revoke(reason: unknown): Promise<RevokeResult | undefined> {
    this.stop(reason);
    if (!this.isRevoking) {
      this.isRevoking = true;
      void this.keepRevoking().finally(this.forget);
    }
    return this.tryRevoking();
  }

  /** Like `revoke`, but it never rejects, and waits no longer than `limitMs`. */
  async abandon(reason: unknown, limitMs: number): Promise<void> {
    const answered = new AbortController();
    const end = (): void => answered.abort("answered");
    this.revoke(reason).then(end, end);
    await pause(this.backend.clock, limitMs, answered.signal);
  }

  private get reliableUntil(): number {
    return this.sentAt + this.shareMs(RELIED_ON);
  }

  private shareMs(share: number): number {
    return share * this.ttl * 1000;
  }

  private async keepRenewing(): Promise<void> {
    const { clock } = this.backend;
    for (;;) {
      const dueInMs = this.sentAt + this.shareMs(RENEWED_AFTER) - clock.now();
      if (dueInMs > 0) await pause(clock, dueInMs, this.stopped);
      if (this.stopped.aborted) return;
      try {
        await this.renew();
        this.onAttempt?.();
      } catch (error) {
        this.onAttempt?.(error);
        await pause(clock, Math.min(RETRY_MS, this.shareMs(0.1)), this.stopped);
      }
    }
  }

  private async renew(): Promise<void> {
    const sentAt = this.backend.clock.now();
    const outcome = await this.backend.write({ op: "renew", lease: this.id }, this.stopped);
    if (outcome.kind === "no-lease") {
      this.revocation ??= Promise.resolve(undefined);
      this.stop(new ClientError("lost", "The lease has expired or was revoked."));
      this.forget();
      return;
    }
    grantIn(outcome);
    this.sentAt = sentAt;
    this.deadline?.putOff(this.reliableUntil);
  }

  private tryRevoking(): Promise<RevokeResult | undefined> {
    if (this.id === 0) return Promise.resolve(undefined);
    this.revocation ??= sendRevocation(this.backend, this.id).catch((error: unknown) => {
      this.revocation = undefined;
      throw error;
    });
    return this.revocation;
  }

  private async keepRevoking(): Promise<void> {
    const { clock, closed } = this.backend;
    const until = clock.now() + REVOKE_FOR_MS;
    const mayTryAgain = (): Promise<boolean> => this.tryRevoking().then(() => false, isTransient);
    while ((await mayTryAgain()) && !closed.aborted && clock.now() < until) await pause(clock, RETRY_MS, closed);
  }
}
