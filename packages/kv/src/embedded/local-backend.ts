import { setMaxListeners } from "node:events";
import type { Clock } from "@nic/core";
import { type Consistency, type Query, type Write, weightOf } from "../api/commands.js";
import type { Finding, Outcome } from "../api/outcomes.js";
import type { StatusReport } from "../api/status.js";
import { type Backend, type ChangeFeed, DEFAULT_TIMEOUT_MS, OVERTIME_MS } from "../client/backend.js";
import { ClientError } from "../client/errors.js";
import { abortable } from "../client/waiting.js";
import type { Member } from "../server/start-member.js";
import { CallQueue } from "./call-queue.js";
import { copyOf } from "./copy.js";
import { clientErrorOf } from "./failures.js";
import { LocalFeed } from "./local-feed.js";
import { LocalMembers } from "./local-members.js";
import { Readiness } from "./readiness.js";
import { SignedWrites } from "./signed-writes.js";

/** How the caller uses its member. */
export interface LocalOptions {
  readonly timeoutMs?: number | undefined;
  /** A client's secret key, which signs the writes whenever the cluster lists client keys. */
  readonly clientSecret?: string | undefined;
}

/** The calls of a `Kv`, on a member in this process. It owns the member, and closes it. */
export class LocalBackend implements Backend {
  readonly clock: Clock;
  private readonly closing = new AbortController();
  readonly closed: AbortSignal = this.closing.signal;
  private localMembers: LocalMembers | undefined;
  private readonly timeoutMs: number;
  private readonly readiness: Readiness;
  private readonly writes: CallQueue;
  private readonly reads: CallQueue;
  private readonly signedWrites: SignedWrites | undefined;
  private released: Promise<void> | undefined;

  constructor(
    private readonly member: Member,
    { timeoutMs: chosenMs, clientSecret }: LocalOptions,
  ) {
    const { clock } = member;
    const timeoutMs = chosenMs ?? DEFAULT_TIMEOUT_MS;
    this.clock = clock;
    this.timeoutMs = timeoutMs;
    setMaxListeners(0, this.closed);
    this.readiness = new Readiness(member, this.closed, () => {
      this.writes.resume();
      this.reads.resume();
    });
    const shared = {
      clock,
      readiness: this.readiness,
      timeoutMs,
      overtimeMs: chosenMs === undefined ? OVERTIME_MS : 0,
    };
    this.writes = new CallQueue({ ...shared, writes: true });
    this.reads = new CallQueue({ ...shared, writes: false });
    this.signedWrites = clientSecret ? new SignedWrites(member, clientSecret, timeoutMs, this.closed) : undefined;
    void member.halted.then((cause) => {
      member.log?.halted(cause);
      // A later `close` gets the same promise, and with it any error.
      this.end(new ClientError("unavailable", cause.message, { cause })).catch(() => {});
    });
  }

  get members(): LocalMembers {
    const { replica, cluster, mesh } = this.member;
    this.localMembers ??= new LocalMembers({
      ...{ membership: replica.membership, cluster, keyring: mesh.keyring, closed: this.closed },
      ready: (signal) => this.ready(undefined, signal),
    });
    return this.localMembers;
  }

  ready(timeoutMs = this.timeoutMs, signal?: AbortSignal): Promise<void> {
    return abortable<void>(
      signal,
      ({ resolve, reject }) => {
        this.closed.throwIfAborted();
        const left = new AbortController();
        const cancel = this.clock.schedule(timeoutMs, () => {
          const reason = `The cluster was not ready within ${timeoutMs} ms. ${this.readiness.reason()}`;
          left.abort(new ClientError("unavailable", reason));
        });
        this.member.replica
          .ready({ signal: left.signal })
          .then(resolve, (error: unknown) => reject(this.closed.reason ?? clientErrorOf(error, false)))
          .finally(cancel);
        return () => left.abort("left");
      },
      this.readiness.links,
    );
  }

  write(write: Write, signal?: AbortSignal): Promise<Outcome> {
    const { signedWrites, member } = this;
    const isOpen = (): boolean => member.store.epoch.clients.isOpen;
    const isRefused = !isOpen() && !signedWrites && member.store.epoch.role === "voter";
    if (isRefused && !this.closed.aborted) return Promise.reject(clientKeyNeeded());
    // The keys can come and go while a write waits for its turn.
    const run = () => (signedWrites && !isOpen() ? signedWrites.write(write, signal) : member.store.write(write));
    const outcome = this.writes.add(run, weightOf(write), signal);
    // Only a transaction's outcome holds bytes.
    return write.op === "txn" ? outcome.then(copyOf) : outcome;
  }

  async query<Kind extends Finding["kind"]>(
    query: Query,
    consistency: Consistency = "linearizable",
    signal?: AbortSignal,
  ): Promise<Extract<Finding, { kind: Kind }>> {
    const run = () => this.member.store.query<Kind>(query, consistency);
    if (consistency === "linearizable") return copyOf(await this.reads.add(run, 0, signal));
    this.checkWanted(signal);
    try {
      return copyOf(await run());
    } catch (error) {
      throw clientErrorOf(error, false);
    }
  }

  timeLeft(lease: number, signal?: AbortSignal): Promise<number | undefined> {
    return this.reads.add(() => this.member.store.timeLeft(lease), 0, signal);
  }

  follow(prefix: string, from: number): ChangeFeed {
    const { clock, closed, timeoutMs } = this;
    const reason = (): string => this.readiness.reason();
    return new LocalFeed({ clock, store: this.member.store, closed, timeoutMs, reason }, prefix, from);
  }

  async status(signal?: AbortSignal): Promise<StatusReport> {
    this.checkWanted(signal);
    // As it would arrive over HTTP.
    return JSON.parse(JSON.stringify(this.member.status()));
  }

  close(): Promise<void> {
    return this.end(new ClientError("closed", "The store was closed."));
  }

  private checkWanted(signal: AbortSignal | undefined): void {
    signal?.throwIfAborted();
    this.closed.throwIfAborted();
  }

  /** The holders of leases and locks hear of it first, while this member still stands for them. */
  private end(error: ClientError): Promise<void> {
    this.closing.abort(error);
    this.writes.end(error);
    this.reads.end(error);
    this.released ??= this.member.close().then(() => this.member.log?.stopped());
    return this.released;
  }
}

function clientKeyNeeded(): ClientError {
  const advice = "To write, give openKv the option clientKey. A member's own key gives no right to write.";
  return new ClientError("refused", `This cluster takes only writes that a client's key has signed. ${advice}`);
}
