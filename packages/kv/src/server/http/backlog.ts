import type { ServerResponse } from "node:http";

/** The readers that have yet to take what was written to them. Past a limit, those stuck longest are cut off. */
export class Backlog {
  private readonly stuck = new Map<ServerResponse, number>();
  private bytes = 0;
  private readonly maxBytes: number;

  constructor(maxBytes: number) {
    this.maxBytes = maxBytes;
  }

  /** Counts `bytes` against the limit until `outgoing` is released. */
  add(outgoing: ServerResponse, bytes: number): void {
    this.stuck.set(outgoing, bytes);
    this.bytes += bytes;
    for (const [oldest] of this.stuck) {
      if (this.bytes <= this.maxBytes) break;
      this.release(oldest);
      oldest.destroy();
    }
  }

  release(outgoing: ServerResponse): void {
    this.bytes -= this.stuck.get(outgoing) ?? 0;
    this.stuck.delete(outgoing);
  }
}
