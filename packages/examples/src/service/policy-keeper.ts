import type { Clock } from "@nic/core";
import { type Replica, ReplicaError } from "@nic/replica";
import type { Applied } from "../store/outcomes.js";
import { digestOfClients, type Policy, readPolicy } from "../store/policy.js";

const RETRY_MS = 250;

/** Asks the log for this replica's list of client keys whenever the state has another. */
export class PolicyKeeper {
  /** Whether the state has this replica's list. */
  inForce = false;
  private needed = false;
  private voting = false;
  private closed = false;
  private cancelRetry: (() => void) | undefined;
  private readonly replica: Replica<Applied>;
  private readonly clock: Clock;
  private readonly keys: readonly string[];
  private readonly digest: string;

  constructor(replica: Replica<Applied>, clock: Clock, keys: readonly string[]) {
    this.replica = replica;
    this.clock = clock;
    this.keys = keys;
    this.digest = digestOfClients(keys);
    this.check();
  }

  /** Says that a write waits for the list. Until one does, a new cluster stays idle. */
  need(): void {
    this.needed = true;
    this.check();
  }

  /** Call it when the state may have changed. */
  check(): void {
    let policy: Policy;
    try {
      policy = this.replica.readLocal(readPolicy);
    } catch (error) {
      if (!(error instanceof ReplicaError)) throw error;
      if (error.code === "UNAVAILABLE") this.retry();
      return;
    }
    this.inForce = policy.digest === this.digest;
    const idle = !this.needed && policy.epoch === 0 && policy.votes.length === 0;
    if (this.inForce || idle || this.voting) return;

    const { name, height, certifiedHeight } = this.replica.status();
    if (policy.votes.some(([member, digest]) => member === name && digest === this.digest)) return;
    // A replica that replays old blocks passes through old lists, and has nothing to say about those.
    if (certifiedHeight > height) this.retry();
    else void this.vote(policy.epoch);
  }

  close(): void {
    this.closed = true;
    this.cancelRetry?.();
  }

  private async vote(epoch: number): Promise<void> {
    this.voting = true;
    // Whatever became of the vote, the next check finds it in the state or casts it again.
    await this.replica.submit({ op: "clients", epoch, keys: this.keys }).catch(() => undefined);
    this.voting = false;
    if (!this.inForce) this.retry();
  }

  private retry(): void {
    this.cancelRetry?.();
    if (!this.closed) this.cancelRetry = this.clock.schedule(RETRY_MS, () => this.check());
  }
}
