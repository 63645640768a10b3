/** The work of one turn of the event loop, in requests. A caller that is answered asks again, so this also paces what is read. */
export const TURN_WORK = 64;

/**
 * Spreads work over turns of the event loop, in order. The mesh reads and sends between two turns, so however many
 * requests are ready at once, its beacons and votes wait for only a few of them.
 */
export class TurnQueue {
  /** Each connection has at most one request here. */
  private readonly waiting: { readonly work: number; readonly start: () => void }[] = [];
  private used = 0;
  private isScheduled = false;

  /** Resolves in a turn that has room for `work`. Returns nothing if this one has. */
  enter(work: number): Promise<void> | undefined {
    this.schedule();
    if (this.used >= TURN_WORK) return new Promise((start) => this.waiting.push({ work, start }));
    this.used += work;
    return undefined;
  }

  private schedule(): void {
    if (this.isScheduled) return;
    this.isScheduled = true;
    setImmediate(() => this.nextTurn());
  }

  private nextTurn(): void {
    this.isScheduled = false;
    this.used = 0;
    let started = 0;
    for (const { work, start } of this.waiting) {
      if (this.used >= TURN_WORK) break;
      this.used += work;
      started++;
      start();
    }
    this.waiting.splice(0, started);
    if (started > 0) this.schedule();
  }
}
