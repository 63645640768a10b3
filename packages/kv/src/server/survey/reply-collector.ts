import type { Clock } from "@nic/core";

/** Waits until each of some peers has answered, but only so long. */
export class ReplyCollector {
  /** Resolves with those that did not answer. */
  readonly done: Promise<ReadonlySet<string>>;
  private readonly missing: Set<string>;
  private readonly cancel: () => void;
  private resolve: (missing: ReadonlySet<string>) => void = () => {};

  constructor(clock: Clock, peers: readonly string[], waitMs: number) {
    this.missing = new Set(peers);
    this.done = new Promise((resolve) => {
      this.resolve = resolve;
    });
    this.cancel = clock.schedule(waitMs, () => this.end());
    if (peers.length === 0) this.end();
  }

  markAnswered(peer: string): void {
    this.missing.delete(peer);
    if (this.missing.size === 0) this.end();
  }

  end(): void {
    this.cancel();
    this.resolve(this.missing);
  }
}
