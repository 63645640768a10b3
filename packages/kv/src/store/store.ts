import type { Clock } from "@nic/core";
import type { Replica, StateView } from "@nic/replica";
import type { Consistency } from "../api/commands.js";
import {
  type Command,
  digestOf,
  type Query,
  type ReadRequest,
  type Write,
  type WriteRequest,
} from "../api/commands.js";
import { RETENTION, type Retention } from "../api/limits.js";
import type { AnswerOf, Applied, Finding, Outcome } from "../api/outcomes.js";
import { readChanges } from "../state-machine/history.js";
import { readLease } from "../state-machine/lease-records.js";
import { runQueries } from "../state-machine/queries.js";
import { Access, type Head, nextRevision, readHead } from "../state-machine/records.js";
import { wasRestored } from "../state-machine/restore.js";
import { recall } from "../state-machine/retry-window.js";
import { isInFirstRules } from "../state-machine/rules.js";
import { type CurrentEpoch, checkVoter, epochOf } from "./current-epoch.js";
import { Expirer } from "./expirer.js";
import { PolicyVoter } from "./policy-voter.js";
import { NO_OPERATION } from "./quorum-clock.js";
import { RecentReads } from "./recent-reads.js";
import { restoring, StoreError } from "./store-error.js";
import { Submitter } from "./submitter.js";
import { Waiters } from "./waiters.js";

const MAX_WAITING_CALLS = 16_384;
/** How long a call waits for a block that others have to bring about. */
const WAIT_MS = 4000;

/** Enough for the members of a new cluster to vote on its rules and then on its clients. */
const POLICY_BLOCKS = 6;

/** What a store runs on. */
export interface StoreOptions {
  /** Its machine must come from `createMachine`. */
  readonly replica: Replica<Applied>;
  readonly clock: Clock;
  /** The public keys of the clients in epoch 0. With none, anybody may write. */
  readonly clients?: readonly string[] | undefined;
  /** The same as the machine's. */
  readonly retention?: Retention | undefined;
}

/**
 * One replica's store. It knows no sockets and no time but its clock's, so it runs in the simulator as it is. Its calls
 * reject with a `StoreError` or a `ReplicaError`.
 */
export class Store {
  private readonly replica: Replica<Applied>;
  private readonly clock: Clock;
  private readonly retention: Retention;
  private current: CurrentEpoch;
  private readonly waiters: Waiters;
  private readonly submitter: Submitter;
  private readonly expirer: Expirer;
  private readonly policy: PolicyVoter;
  private readonly recentReads = new RecentReads();
  private readonly unsubscribe: readonly (() => void)[];

  constructor({ replica, clock, clients = [], retention = RETENTION }: StoreOptions) {
    this.replica = replica;
    this.clock = clock;
    this.retention = retention;
    const look = (): CurrentEpoch => epochOf(replica.membership.status(), replica.status().name, clients);
    this.current = look();
    this.waiters = new Waiters(clock, MAX_WAITING_CALLS);
    this.submitter = new Submitter(replica, clock);
    this.expirer = new Expirer(replica, clock, () => this.current);
    this.policy = new PolicyVoter(replica, clock, clients, () => this.current);
    this.unsubscribe = [
      replica.on("block", (block) => {
        let hadVotes = false;
        for (const { result } of block.commands) {
          const { digest, verdict } = result;
          hadVotes ||= verdict.kind === "counted";
          if (digest !== undefined && verdict.kind === "found") this.recentReads.add(digest, verdict);
        }
        this.expirer.applied(block);
        if (block.commands.length > 0) this.policy.applied(hadVotes);
        this.waiters.wake();
      }),
      replica.on("restored", () => {
        this.recentReads.clear();
        this.expirer.restart();
        this.policy.check();
        this.waiters.wake();
      }),
      replica.on("configuration", () => {
        this.current = look();
        this.expirer.epochBegan();
        this.policy.check();
        this.waiters.wake();
      }),
    ];
  }

  /** A new object for each epoch. Whoever admits a caller by its clients must do so again before it shows any data. */
  get epoch(): CurrentEpoch {
    return this.current;
  }

  /** Makes a write that nobody has signed. */
  async write(write: Write): Promise<Outcome> {
    checkVoter(this.current);
    if (!this.policy.inForce) await this.awaitPolicy();
    return (await this.submit(write)) as Outcome;
  }

  /** Answers one query. */
  async query<Kind extends Finding["kind"]>(
    query: Query,
    consistency: Consistency = "linearizable",
  ): Promise<Extract<Finding, { kind: Kind }>> {
    const [finding] = (await this.read([query], consistency)).findings;
    if (finding?.kind === "restoring") throw restoring();
    return finding as Extract<Finding, { kind: Kind }>;
  }

  /** Answers as many of the queries as fit in a page, all from one state. */
  async read(queries: readonly Query[], consistency: Consistency): Promise<AnswerOf<"found">> {
    checkVoter(this.current);
    const run = (state: StateView): Finding[] =>
      runQueries(state, this.headOf(state), this.retention, queries).findings;
    const findings = consistency === "local" ? this.replica.readLocal(run) : await this.replica.read(run);
    return { kind: "found", findings };
  }

  /** This replica's estimate of the milliseconds until a lease ends, or nothing if there is no such lease. */
  async timeLeft(id: number): Promise<number | undefined> {
    checkVoter(this.current);
    return this.replica.read((state) => {
      if (this.headOf(state).restoring) throw restoring();
      const lease = readLease(state, id);
      return lease && this.expirer.timeLeft(lease);
    });
  }

  /** Applies a client's writes, unless that has been done, and resolves with their first answer. */
  async submitWrites(
    request: WriteRequest,
    signature: Uint8Array | null,
    digest = digestOf("write", request),
  ): Promise<AnswerOf<"written">> {
    if (!this.policy.inForce) await this.awaitPolicy();
    const known = this.recalled(digest);
    return (known ?? (await this.submit({ op: "write", request, signature }))) as AnswerOf<"written">;
  }

  /** Runs a client's queries at one place in the log, so that every replica finds the same. */
  async submitReads(request: ReadRequest): Promise<AnswerOf<"found">> {
    if (!this.policy.hasSecondRules && !request.queries.every(isInFirstRules)) await this.awaitPolicy();
    const digest = digestOf("read", request);
    const verdict = this.recalled(digest) ?? (await this.submit({ op: "read", request }));
    return (this.recalled(digest) ?? verdict) as AnswerOf<"found">;
  }

  /** Waits for the answer to a request that another replica puts into the log. */
  async witness(digest: string, signal?: AbortSignal): Promise<AnswerOf<"written" | "found">> {
    for (const until = this.clock.now() + WAIT_MS; ; await this.waiters.wait(until, signal)) {
      const answer = this.recalled(digest);
      if (answer) return answer;
      if (this.clock.now() >= until) throw new StoreError("unavailable", "This replica has not seen the request.");
    }
  }

  /**
   * The next changes under `prefix`, from the revision `from` on. It waits up to `waitMs` for one. A watcher is only
   * the number that it passes here, so a slow one costs nothing and holds up nobody. A restored store
   * answers `compacted` to a revision that it has yet to reach, which can only be another cluster's. A new epoch
   * ends the wait, since it may have revoked the watcher's key.
   */
  async changes(
    prefix: string,
    from: number,
    waitMs: number,
    signal?: AbortSignal,
  ): Promise<AnswerOf<"changes" | "compacted">> {
    const until = this.clock.now() + waitMs;
    const { epoch } = this;
    for (let next = Math.max(from, 1); ; ) {
      const look = (state: StateView): { head: Head; page: AnswerOf<"changes" | "compacted">; ahead: boolean } => {
        const head = this.headOf(state);
        if (head.restoring) throw restoring();
        const ahead = next > nextRevision(head) && wasRestored(state);
        return { head, page: readChanges(state, head, prefix, next), ahead };
      };
      const local = this.replica.readLocal(look);
      // This replica may only be behind the one that the watcher comes from.
      const { head, page, ahead } = local.ahead ? await this.replica.read(look) : local;
      if (ahead) return { kind: "compacted", oldest: head.compacted + 1 };
      if (page.kind === "compacted" || page.changes.length > 0 || waitMs === 0 || epoch !== this.current) return page;
      if (this.clock.now() >= until) {
        // Silence from a replica that is cut off would pass for a store in which nothing happens.
        if (this.replica.status().ready) return page;
        throw new StoreError("unavailable", "This replica is out of touch with the others.");
      }
      next = page.through + 1;
      await this.waiters.wait(page.through < head.revision ? this.clock.now() : until, signal);
    }
  }

  /** Ends the calls that wait, and leaves no timer or listener behind. The replica stays open. */
  close(): void {
    for (const unsubscribe of this.unsubscribe) unsubscribe();
    this.submitter.close();
    this.expirer.close();
    this.policy.close();
    this.waiters.close();
  }

  /** Every read starts here, so that only voters answer, and a cluster file without its client keys opens no data. */
  private headOf(state: StateView): Head {
    checkVoter(this.current);
    const head = readHead(state);
    const { number, clients } = this.current;
    if (number === 0 && clients.isOpen && head.access === Access.signed) {
      throw new StoreError("unavailable", "The cluster has client keys, and this replica's cluster file lists none.");
    }
    return head;
  }

  private recalled(digest: string): AnswerOf<"written" | "found"> | undefined {
    return this.replica.readLocal((state) => {
      this.headOf(state);
      return this.recentReads.get(digest) ?? recall<AnswerOf<"written">>(state, digest)?.answer;
    });
  }

  private async awaitPolicy(): Promise<void> {
    // Without a quorum this fails as the write itself would.
    await this.replica.read(() => undefined);
    this.policy.need();
    const until = this.clock.now() + WAIT_MS;
    while (!this.policy.inForce && this.clock.now() < until) await this.waiters.wait(until);
    // A faulty member can make each block outlast that wait, so the votes also get the blocks that they need.
    for (let blocks = 0; !this.policy.inForce && blocks < POLICY_BLOCKS; blocks++) {
      await this.replica.submit(NO_OPERATION).catch(() => {
        blocks = POLICY_BLOCKS;
      });
    }
    if (!this.policy.inForce) throw new StoreError("unavailable", "The members have yet to agree on who may write.");
  }

  private async submit(command: Command): Promise<Applied["verdict"]> {
    const verdict = await this.submitter.submit(command);
    switch (verdict.kind) {
      case "restoring":
        throw restoring();
      case "denied":
        throw new StoreError("denied", "The write is not signed by a client key of this cluster.");
      case "stale":
        throw new StoreError("stale", "The request is older than the answers that the store remembers.");
      case "invalid":
        throw new Error("The state machine refused a command that had been checked.");
      default:
        return verdict;
    }
  }
}
