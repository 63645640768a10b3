import type { Clock } from "@nic/core";
import { type Replica, ReplicaError } from "@nic/replica";
import type { Applied } from "../api/outcomes.js";
import { digestOfClients, type Policy, readPolicy } from "../state-machine/policy.js";
import { readHead } from "../state-machine/records.js";
import { markerOf, Rules } from "../state-machine/rules.js";
import type { CurrentEpoch } from "./current-epoch.js";

const RETRY_MS = 250;

/**
 * In epoch 0, asks the log for the second rules, and then for this replica's list of client keys, whenever the state has
 * others. It also replaces a vote that this member cast with another cluster file. Later, the configuration has both.
 */
export class PolicyVoter {
  /** Whether the state has the second rules and this replica's list. */
  inForce = false;
  hasSecondRules = false;
  /** Whether, besides, this member has no vote standing. */
  private settled = false;
  private needed = false;
  private voting = false;
  private closed = false;
  private cancelRetry: (() => void) | undefined;
  private readonly replica: Replica<Applied>;
  private readonly clock: Clock;
  private readonly epoch: () => CurrentEpoch;
  private readonly keys: readonly string[];
  private readonly digest: string;

  constructor(replica: Replica<Applied>, clock: Clock, keys: readonly string[], epoch: () => CurrentEpoch) {
    this.replica = replica;
    this.clock = clock;
    this.epoch = epoch;
    this.keys = keys;
    this.digest = digestOfClients(keys);
    this.check();
  }

  /** Says that a write waits for the list, or that the log is in use. Until then, a new cluster stays idle. */
  need(): void {
    this.needed = true;
    this.check();
  }

  /** A block with commands has been applied. The policy changes only by votes. */
  applied(hadVotes: boolean): void {
    if (hadVotes || !this.settled) this.need();
  }

  /** Call it when the state may have changed. */
  check(): void {
    const { number, self } = this.epoch();
    if (number > 0) {
      [this.hasSecondRules, this.inForce, this.settled] = [true, true, true];
      return;
    }
    let policy: Policy;
    let outdated: boolean;
    this.settled = false;
    try {
      [policy, outdated] = this.replica.readLocal(
        (state) => [readPolicy(state), readHead(state).rules < Rules.budgeted] as const,
      );
    } catch (error) {
      if (!(error instanceof ReplicaError)) throw error;
      if (error.code === "UNAVAILABLE") this.retry();
      return;
    }
    this.hasSecondRules = !outdated;
    this.inForce = !outdated && policy.digest === this.digest;
    const own = policy.votes.find(([member]) => member === self)?.[1];
    const idle = !this.needed && outdated && policy.epoch === 0 && policy.votes.length === 0;
    this.settled = this.inForce && own === undefined;
    if (this.settled || idle || this.voting || this.closed) return;

    if (own === (outdated ? digestOfClients(markerOf(Rules.budgeted)) : this.digest)) return;
    const { height, certifiedHeight } = this.replica.status();
    // A replica that replays old blocks passes through old lists, and has nothing to say about those.
    if (certifiedHeight > height) this.retry();
    else void this.vote(policy.epoch, outdated ? markerOf(Rules.budgeted) : this.keys);
  }

  close(): void {
    this.closed = true;
    this.cancelRetry?.();
  }

  private async vote(epoch: number, keys: readonly string[]): Promise<void> {
    this.voting = true;
    // Whatever became of the vote, the next check finds it in the state or casts it again.
    const applied = await this.replica.submit({ op: "clients", epoch, keys }).catch(() => undefined);
    this.voting = false;
    if (applied?.verdict.kind === "counted") this.check();
    else this.retry();
  }

  private retry(): void {
    this.cancelRetry?.();
    if (!this.closed) this.cancelRetry = this.clock.schedule(RETRY_MS, () => this.check());
  }
}
