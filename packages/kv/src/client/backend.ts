import type { Clock } from "@nic/core";
import type { Consistency, Query, Write } from "../api/commands.js";
import type { AnswerOf, Finding, Outcome } from "../api/outcomes.js";
import type { StatusReport } from "../api/status.js";
import type { MembersBackend } from "./members/backend.js";

/** Past the time in which a replica that gets nowhere refuses a call, at the default delay. */
export const DEFAULT_TIMEOUT_MS = 15_000;
/** By default, how much longer a call waits while replicas work on it. A faulty member can make blocks that slow. */
export const OVERTIME_MS = 105_000;

/** The changes under one prefix, page by page. */
export interface ChangeFeed {
  /**
   * The next changes. After some seconds without any, it resolves with none. It rejects with `compacted`, with
   * `unavailable`, and with `closed` once the feed or the backend is closed or `signal` has aborted.
   */
  next(signal?: AbortSignal): Promise<AnswerOf<"changes">>;
  close(): void;
}

/**
 * What a `Kv` runs on: a session with remote replicas, or a member in this process. It takes commands that have been
 * checked, and gives back bytes that nothing else holds. A call rejects with a `ClientError`, or with the reason of its
 * `signal`. A write whose signal aborts may be applied all the same.
 */
export interface Backend {
  /** The only source of time for code above the backend, which therefore runs in the simulator too. */
  readonly clock: Clock;
  /** Aborts as the first step of `close`, and of any other end. It takes any number of listeners. */
  readonly closed: AbortSignal;
  readonly members: MembersBackend;
  /** Resolves once calls can be served. Rejects with `unavailable` after `timeoutMs`, by default that of a call. */
  ready(timeoutMs?: number, signal?: AbortSignal): Promise<void>;
  /** Never resolves with `restoring`. */
  write(write: Write, signal?: AbortSignal): Promise<Outcome>;
  /** `consistency` is `linearizable` by default. */
  query<Kind extends Finding["kind"]>(
    query: Query,
    consistency?: Consistency,
    signal?: AbortSignal,
  ): Promise<Extract<Finding, { kind: Kind }>>;
  /** The milliseconds until a lease ends, or nothing if there is no such lease. */
  timeLeft(lease: number, signal?: AbortSignal): Promise<number | undefined>;
  /** A feed of the changes under `prefix` from the revision `from` on. The caller closes it. */
  follow(prefix: string, from: number): ChangeFeed;
  status(signal?: AbortSignal): Promise<StatusReport>;
  /** Calls fail from the moment that it is called. It may be called again. */
  close(): void | Promise<void>;
}
