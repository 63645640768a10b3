import { MAX_PIECE_BYTES, Window } from "../limits.js";

/** Several pieces fit in a window, so that the path stays busy while a receipt is on its way. */
const PIECES_PER_WINDOW = 4;

interface Flight {
  readonly sequence: number;
  readonly bytes: number;
  readonly sentAt: number;
  /** No piece was ahead of it. */
  readonly alone: boolean;
}

/**
 * Decides how many bytes of pieces may be on their way. Nothing can pass what a socket has taken, and the operating
 * system takes megabytes, which on a slow path last for seconds. So the window follows the round trip: it grows until
 * pieces queue for `queueMs`, and shrinks if they queue for longer.
 */
export class SendWindow {
  private readonly queueMs: number;
  private readonly flights: Flight[] = [];
  private size: number = Window.first;
  private flyingBytes = 0;
  /** The last frame that filled the window. */
  private filledBy = -1;
  /** The round trip with nothing in the way. */
  private baseMs = Number.POSITIVE_INFINITY;

  constructor(queueMs: number) {
    this.queueMs = queueMs;
  }

  /** How long the next piece may be. It is 0 while the window is full. */
  get room(): number {
    return this.flyingBytes < this.size ? Math.min(Math.floor(this.size / PIECES_PER_WINDOW), MAX_PIECE_BYTES) : 0;
  }

  get isInUse(): boolean {
    return this.flights.length > 0;
  }

  sent(sequence: number, bytes: number, now: number): void {
    this.flights.push({ sequence, bytes, sentAt: now, alone: this.flyingBytes === 0 });
    this.flyingBytes += bytes;
    if (this.room === 0) this.filledBy = sequence;
  }

  /** The peer has taken every frame up to `sequence`. */
  acknowledge(sequence: number, now: number): void {
    // A window that was not used up has shown nothing about a larger one.
    const wasFull = this.flights[0] !== undefined && this.flights[0].sequence <= this.filledBy;
    const before = this.flyingBytes;
    let newest: Flight | undefined;
    while (this.flights[0] && this.flights[0].sequence <= sequence) {
      newest = this.flights.shift() as Flight;
      this.flyingBytes -= newest.bytes;
      // It must be able to rise as well, since routes change.
      if (newest.alone && now - newest.sentAt > this.baseMs) this.baseMs += (now - newest.sentAt - this.baseMs) / 8;
    }
    if (!newest) return;
    const tripMs = now - newest.sentAt;
    this.baseMs = Math.min(this.baseMs, tripMs);
    // A slow path gives up its pieces one by one. If all landed together, it was one of the two processes that was
    // slow, and a smaller window would only make it need more of its long turns for each message.
    const gain = this.flyingBytes === 0 ? 1 : Math.max(1 - (tripMs - this.baseMs) / this.queueMs, -1 / 2);
    if (gain > 0 && !wasFull) return;
    this.size = Math.min(Math.max(this.size + gain * (before - this.flyingBytes), Window.least), Window.most);
  }
}
