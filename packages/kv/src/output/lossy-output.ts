import { codeOf } from "../api/errors.js";

/** About 1,500 lines of the log. */
export const MAX_WAITING_BYTES = 256 * 1024;
const BUSY_RETRY_MS = 100;
const FAILED_RETRY_MS = 1000;
const NEWLINE = 0x0a;

/** Gives how many of the bytes it has written, and never blocks. It fails with `EAGAIN` if there is no room for now. */
export type Sink = (bytes: Uint8Array) => number | Promise<number>;

interface Piece {
  /** What is still to be written. */
  bytes: Uint8Array;
  /** Its own lines, or for a notice of loss those that it tells of. */
  readonly lines: number;
  readonly isNotice: boolean;
}

/** Output that neither waits for its reader nor fails. It drops what cannot be written, and later says how much. */
export class LossyOutput {
  droppedLines = 0;
  /** Makes the line that stands where others are missing. */
  describeLoss = (lines: number): string => `nic-kv: Lines that could not be written here: ${lines}.\n`;
  private readonly sink: Sink;
  private readonly waiting: Piece[] = [];
  private waitingBytes = 0;
  private unreportedLines = 0;
  private isWriting = false;
  private endsMidLine = false;
  /** Whether the rest of that line was dropped. */
  private isTorn = false;
  private retry: NodeJS.Timeout | undefined;

  constructor(sink: Sink) {
    this.sink = sink;
  }

  /** Whether everything has been written or dropped. */
  get isIdle(): boolean {
    return this.waiting.length === 0;
  }

  /** If the sink takes it at once, it is written before this returns, so a crash does not lose it. */
  write(data: string | Uint8Array): void {
    const bytes = Buffer.from(data);
    if (bytes.length === 0) return;
    const piece = { bytes, lines: bytes.filter((byte) => byte === NEWLINE).length, isNotice: false };
    if (this.waitingBytes + bytes.length > MAX_WAITING_BYTES) this.countLost(piece);
    else {
      this.enqueueNotice();
      this.enqueue(piece);
    }
    this.flush();
  }

  /** Tries now, and not only when the next retry is due. */
  flush(): void {
    if (this.isWriting) return;
    clearTimeout(this.retry);
    if (this.isIdle) this.enqueueNotice();
    void this.writeWaiting();
  }

  private async writeWaiting(): Promise<void> {
    this.isWriting = true;
    for (let piece = this.waiting[0]; piece; piece = this.waiting[0]) {
      try {
        const outcome = this.sink(this.isTorn ? Uint8Array.of(NEWLINE) : piece.bytes);
        const written = typeof outcome === "number" ? outcome : await outcome;
        if (written === 0) break;
        if (!this.isTorn) this.advance(piece, written);
        else this.isTorn = this.endsMidLine = false;
      } catch (error) {
        if (codeOf(error) === "EAGAIN") break;
        this.isTorn = this.endsMidLine;
        this.countLost(piece);
        this.consume(piece, piece.bytes.length);
      }
    }
    this.isWriting = false;
    if (this.isIdle && this.unreportedLines === 0) return;
    this.retry = setTimeout(() => this.flush(), this.isIdle ? FAILED_RETRY_MS : BUSY_RETRY_MS).unref();
  }

  private advance(piece: Piece, written: number): void {
    this.endsMidLine = piece.bytes[written - 1] !== NEWLINE;
    this.consume(piece, written);
    if (this.isIdle) this.enqueueNotice();
  }

  private consume(piece: Piece, count: number): void {
    piece.bytes = piece.bytes.subarray(count);
    this.waitingBytes -= count;
    if (piece.bytes.length === 0) this.waiting.shift();
  }

  private enqueue(piece: Piece): void {
    this.waiting.push(piece);
    this.waitingBytes += piece.bytes.length;
  }

  private enqueueNotice(): void {
    const lines = this.unreportedLines;
    this.unreportedLines = 0;
    if (lines > 0) this.enqueue({ bytes: Buffer.from(this.describeLoss(lines)), lines, isNotice: true });
  }

  private countLost({ lines, isNotice }: Piece): void {
    this.unreportedLines += lines;
    if (!isNotice) this.droppedLines += lines;
  }
}
