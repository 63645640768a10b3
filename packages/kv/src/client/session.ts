import { setMaxListeners } from "node:events";
import type { Clock } from "@nic/core";
import type { Consistency } from "../api/commands.js";
import { digestOf, type Query, type RestoreStep, travelsAlone, type Write, weightOf } from "../api/commands.js";
import { MAX_KEY_BYTES } from "../api/limits.js";
import { newNonce } from "../api/older-clients.js";
import type { AnswerOf, Finding, Outcome } from "../api/outcomes.js";
import type { StatusReport } from "../api/status.js";
import { type Backend, DEFAULT_TIMEOUT_MS, OVERTIME_MS } from "./backend.js";
import { Batcher } from "./batcher.js";
import { Endpoint, type Trust } from "./endpoint.js";
import { ClientError } from "./errors.js";
import { Feed } from "./feed.js";
import type { Link } from "./link.js";
import { ChainReader } from "./members/chain-reader.js";
import { EpochCheck } from "./members/epoch-check.js";
import { RemoteMembers } from "./members/remote-members.js";
import { askQuorum, type Replicas } from "./quorum-request.js";
import { Ranking } from "./ranking.js";
import { askStatus } from "./status.js";
import { askTimeLeft } from "./time-left.js";
import { pause, unlessAborted } from "./waiting.js";

export { DEFAULT_TIMEOUT_MS };

/** How old a mark may be when a write is signed with it. The rest of the window is the time that retries have. */
const MARK_AGE_MS = 1000;
/** How long `ready` waits before it asks again. */
const READY_RETRY_MS = 200;

/** What a session runs on. It has no other way to the network or to time, so it runs in the simulator too. */
export interface SessionOptions {
  readonly links: readonly Link[];
  readonly trust: Trust;
  readonly clock: Clock;
  readonly timeoutMs?: number | undefined;
}

/** The store's own writes and queries, batched, signed, retried and verified. */
export class Session implements Backend {
  readonly clock: Clock;
  readonly trust: Trust;
  readonly members: RemoteMembers;
  private readonly panel: Replicas;
  private readonly links: readonly Link[];
  private readonly timeoutMs: number;
  private readonly closing = new AbortController();
  readonly closed: AbortSignal = this.closing.signal;
  private readonly writes: Batcher<Write | RestoreStep, Outcome>;
  private readonly reads: Readonly<Record<Consistency, Batcher<Query, Finding>>>;
  private idleFeed: Feed | undefined;
  private mark: { readonly value: Promise<number>; readonly askedAt: number } | undefined;

  constructor({ links, trust, clock, timeoutMs: chosenMs }: SessionOptions) {
    const timeoutMs = chosenMs ?? DEFAULT_TIMEOUT_MS;
    this.clock = clock;
    this.trust = trust;
    this.links = links;
    this.timeoutMs = timeoutMs;
    // Every open call and watch listens.
    setMaxListeners(0, this.closing.signal);
    const reading = { chain: trust.cluster?.chain, clock, closed: this.closed, timeoutMs };
    const readers = links.map((link) => new ChainReader(link, reading));
    this.members = new RemoteMembers(readers, reading);
    this.panel = {
      clock,
      trust,
      ranking: new Ranking(
        clock,
        readers.map((reader) => new Endpoint(reader.link, trust, reader)),
      ),
      epochCheck: new EpochCheck(readers, reading),
      closed: this.closing.signal,
      overtimeMs: chosenMs === undefined ? OVERTIME_MS : 0,
    };
    this.writes = new Batcher(clock, timeoutMs, (writes) => this.sendWrites(writes));
    const reader = (consistency: Consistency): Batcher<Query, Finding> =>
      new Batcher(clock, timeoutMs, (queries) =>
        this.sendQueries(queries, consistency).catch(saying("No replica could answer.")),
      );
    this.reads = { linearizable: reader("linearizable"), local: reader("local") };
  }

  /** The replicas are ready when they answer a linearizable read. */
  async ready(timeoutMs = this.timeoutMs, signal?: AbortSignal): Promise<void> {
    const late = new AbortController();
    const stop = (): void => late.abort();
    const cancel = this.clock.schedule(timeoutMs, stop);
    signal?.addEventListener("abort", stop);
    let reason = "No replica has answered.";
    try {
      while (!late.signal.aborted && !signal?.aborted) {
        try {
          await this.query({ op: "head" }, "linearizable", late.signal);
          return;
        } catch (error) {
          if (late.signal.aborted) break;
          if (!(error instanceof ClientError && error.code === "unavailable")) throw error;
          reason = error.message;
        }
        await pause(this.clock, READY_RETRY_MS, late.signal, this.closed);
      }
    } finally {
      cancel();
      signal?.removeEventListener("abort", stop);
    }
    signal?.throwIfAborted();
    throw new ClientError("unavailable", `The cluster was not ready within ${timeoutMs} ms. ${reason}`);
  }

  async write(write: Write | RestoreStep, signal?: AbortSignal): Promise<Outcome> {
    const weight = write.op === "restore" ? 0 : weightOf(write);
    const outcome = await this.writes.add(write, weight, travelsAlone(write), signal);
    if (outcome.kind === "restoring") throw restoring();
    return outcome;
  }

  async query<Kind extends Finding["kind"]>(
    query: Query,
    consistency: Consistency = "linearizable",
    signal?: AbortSignal,
  ): Promise<Extract<Finding, { kind: Kind }>> {
    const finding = await this.reads[consistency].add(query, MAX_KEY_BYTES, query.op !== "get", signal);
    if (finding.kind === "restoring") throw restoring();
    return finding as Extract<Finding, { kind: Kind }>;
  }

  /** The milliseconds until a lease ends, or nothing if there is no such lease. */
  timeLeft(lease: number, signal?: AbortSignal): Promise<number | undefined> {
    return askTimeLeft(this.panel, lease, this.timeoutMs, signal);
  }

  /** A feed of the changes under `prefix` from the revision `from` on. The caller closes it. */
  follow(prefix: string, from: number): Feed {
    return new Feed(this.panel, this.timeoutMs, prefix, from);
  }

  /** One page of such a feed. A call that goes on where the last one ended uses the same feed, and so keeps its pace. */
  async changes(prefix: string, from: number): Promise<AnswerOf<"changes">> {
    const feed = this.idleFeed?.standsAt(prefix, from) ? this.idleFeed : this.follow(prefix, from);
    if (feed === this.idleFeed) this.idleFeed = undefined;
    const page = await feed.next().catch((error: unknown) => {
      feed.close();
      throw error;
    });
    this.idleFeed?.close();
    this.idleFeed = feed;
    return page;
  }

  status(signal?: AbortSignal): Promise<StatusReport> {
    return unlessAborted(signal, () => askStatus(this.links, this.clock, this.timeoutMs, this.closed));
  }

  close(): void {
    this.closing.abort();
    this.idleFeed?.close();
    for (const link of this.links) link.close();
  }

  /** Every try sends the very same request, whose digest is its idempotency key. */
  private async sendWrites(writes: (Write | RestoreStep)[]): Promise<Outcome[]> {
    const { clock } = this.panel;
    const deadline = clock.now() + this.timeoutMs;
    const { self } = this.trust;
    try {
      const request = { client: self?.publicKey ?? null, nonce: newNonce(), since: await this.recentMark(), writes };
      const signature = self?.sign("write", digestOf("write", request)) ?? null;
      const askedAt = clock.now();
      const answer = await askQuorum(this.panel, { op: "write", request, signature }, deadline);
      if (answer?.kind !== "written" || answer.outcomes.length !== writes.length) {
        throw new ClientError("outcome-unknown", "The outcome is unknown: the answer does not fit the write.");
      }
      this.mark = { value: Promise.resolve(answer.mark), askedAt };
      return answer.outcomes;
    } catch (error) {
      this.mark = undefined;
      return saying("Nothing was written.")(error);
    }
  }

  private recentMark(): Promise<number> {
    const now = this.panel.clock.now();
    if (!this.mark || now - this.mark.askedAt > MARK_AGE_MS) {
      const value = this.sendQueries([{ op: "mark" }], "linearizable").then(([found]) =>
        found?.kind === "mark" ? found.mark : 0,
      );
      this.mark = { value, askedAt: now };
    }
    return this.mark.value;
  }

  /** Replicas that read at different moments may differ. In the log they all read at one, however busy the key is. */
  private async sendQueries(queries: Query[], consistency: Consistency): Promise<Finding[]> {
    const deadline = this.panel.clock.now() + this.timeoutMs;
    let answer = await askQuorum(
      this.panel,
      { op: "read", request: { nonce: newNonce(), queries }, consistency },
      deadline,
    );
    while (!answer && this.panel.clock.now() < deadline) {
      answer = await askQuorum(this.panel, { op: "read-in-log", request: { nonce: newNonce(), queries } }, deadline);
    }
    if (answer?.kind === "found" && answer.findings.length > 0) return answer.findings;
    throw new ClientError("unavailable", "The answers do not agree.");
  }
}

/** Puts what a failure means for the caller before its reasons. */
function saying(summary: string): (error: unknown) => never {
  return (error) => {
    if (!(error instanceof ClientError) || error.code === "outcome-unknown") throw error;
    throw new ClientError(
      error.code,
      `${error.code === "refused" ? "The request was refused." : summary} ${error.message}`,
    );
  };
}

function restoring(): ClientError {
  return new ClientError("unavailable", "A backup is being restored. If that was cut off, run the restore again.");
}
