/**
 * Runs work at the end of a turn of the event loop. That is after every socket that was ready has been read, so the
 * answers to all of them share a frame, where a microtask would make one for each.
 */
export class TurnScheduler {
  /** One for each link, and one for the frame batcher. */
  private tasks = new Set<() => void>();
  private pending: ReturnType<typeof setImmediate> | undefined;
  private closed = false;

  /** Runs `task` once, however often it is given. If it is given while tasks run, it waits for the next turn. */
  atEnd(task: () => void): void {
    if (this.closed) return;
    this.tasks.add(task);
    this.pending ??= setImmediate(() => this.run());
  }

  close(): void {
    this.closed = true;
    clearImmediate(this.pending);
  }

  private run(): void {
    const { tasks } = this;
    this.tasks = new Set();
    this.pending = undefined;
    for (const task of tasks) task();
  }
}
