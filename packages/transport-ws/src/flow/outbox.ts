import type { Clock } from "@nic/core";
import { type Limits, MAX_PIECE_BYTES, MAX_WHOLE_BYTES, Turn } from "../limits.js";
import { MESSAGE_HEAD, type Piece, writePiece, writeReceipt } from "../wire/body.js";
import type { Framing } from "../wire/framing.js";
import { deliver, type FrameBatcher, type OutgoingFrame } from "./frame-batcher.js";
import { Streams } from "./streams.js";
import type { TurnScheduler } from "./turn-scheduler.js";
import { SendWindow } from "./window.js";

/** Where an outbox writes. */
export interface Outlet {
  /** Bytes that were sent and that the operating system has yet to take. */
  readonly bufferedBytes: number;
  send(frame: Uint8Array): void;
}

/** What the two halves of a link need from their mesh. */
export interface FlowHost {
  readonly limits: Limits;
  readonly clock: Clock;
  readonly turns: TurnScheduler;
  readonly frameBatcher: FrameBatcher;
}

/** The sending half of a link. Short messages leave at the end of the turn, and long ones as the window allows. */
export class Outbox {
  private readonly host: FlowHost;
  private readonly outlet: Outlet;
  private readonly framing: Framing;
  private readonly streams = new Streams();
  private readonly window: SendWindow;
  /** The next frame's body: a head and a message for each short one. */
  private parts: Uint8Array[] = [];
  private partsBytes = 0;
  private sequence = 0;
  /** The last frame that was taken from the peer, until a receipt has said so. */
  private unreceipted: number | undefined;
  private owesReceipt = false;
  private receiptHeard = -1;
  private owesFrame = false;
  private sentSinceTick = false;
  private stopped = false;

  constructor(host: FlowHost, outlet: Outlet, framing: Framing) {
    this.host = host;
    this.outlet = outlet;
    this.framing = framing;
    this.window = new SendWindow(host.limits.queueMs);
  }

  /** Queues an encoded message, unless the buffer is full. */
  add(message: Uint8Array, channel: string | undefined): boolean {
    if (message.length > MAX_WHOLE_BYTES) {
      // One share is kept for short messages, and another for channels that have nothing waiting.
      const share = this.host.limits.sendBufferBytes / 16;
      if (!this.streams.add(message, channel, this.room - share, share)) return false;
    } else {
      const bytes = MESSAGE_HEAD.length + message.length;
      if (bytes > this.room) return false;
      if (this.partsBytes > 0 && this.partsBytes + bytes > MAX_WHOLE_BYTES) deliver([this.pack(undefined)]);
      this.parts.push(MESSAGE_HEAD, message);
      this.partsBytes += bytes;
    }
    this.host.frameBatcher.call(this.collect);
    return true;
  }

  /** We took the peer's frame `sequence`. Only pieces get a receipt at once: it keeps a frame from being shared. */
  took(sequence: number, hadPieces: boolean): void {
    this.unreceipted = sequence;
    if (!hadPieces) return;
    this.owesReceipt = true;
    this.sendFrameSoon();
  }

  /** The peer took our frame `sequence`. The window hears of it at the end of the turn, with any that follow. */
  heardReceipt(sequence: number): void {
    this.receiptHeard = sequence;
    if (this.window.isInUse) this.host.frameBatcher.call(this.collect);
  }

  /** Sends a heartbeat, if nothing else has gone since the last tick. */
  tick(): void {
    // The frames that filled the peer's window may all have been damaged.
    this.owesReceipt = true;
    if (!this.sentSinceTick) this.sendFrameSoon();
    this.sentSinceTick = false;
  }

  /** Hands the socket all that is queued, whatever the window says, and stops. */
  finish(): void {
    while (this.streams.bytes > 0 || this.partsBytes > 0) deliver([this.pack(this.streams.nextPiece(MAX_PIECE_BYTES))]);
    this.stopped = true;
  }

  /** Stops, and gives the number of messages that never left. */
  abandon(): number {
    this.stopped = true;
    return this.parts.length / 2 + this.streams.messageCount;
  }

  private get room(): number {
    return this.host.limits.sendBufferBytes - this.outlet.bufferedBytes - this.streams.bytes - this.partsBytes;
  }

  private sendFrameSoon(): void {
    // Otherwise a peer that sends and never reads would be answered without end.
    if (this.room <= 0) return;
    this.owesFrame = true;
    this.host.frameBatcher.call(this.collect);
  }

  private readonly collect = (): OutgoingFrame[] => {
    const outgoingFrames: OutgoingFrame[] = [];
    if (this.stopped) return outgoingFrames;
    const { window, streams, host } = this;
    if (window.isInUse) window.acknowledge(this.receiptHeard, host.clock.now());
    while (streams.bytes > 0 && window.room > 0) {
      if (outgoingFrames.length === Turn.piecesSent) {
        host.frameBatcher.call(this.collect);
        break;
      }
      const piece = streams.nextPiece(window.room) as Piece;
      window.sent(this.sequence, piece.bytes.length, host.clock.now());
      outgoingFrames.push(this.pack(piece));
    }
    if (this.partsBytes > 0 || this.owesFrame) outgoingFrames.push(this.pack(undefined));
    return outgoingFrames;
  };

  private pack(piece: Piece | undefined): OutgoingFrame {
    const { parts } = this;
    if (piece) parts.push(...writePiece(piece));
    if (this.owesReceipt && this.unreceipted !== undefined) {
      parts.push(writeReceipt(this.unreceipted));
      this.unreceipted = undefined;
    }
    this.parts = [];
    this.partsBytes = 0;
    this.owesReceipt = false;
    this.owesFrame = false;
    this.sentSinceTick = true;
    return { framing: this.framing, sequence: this.sequence++, parts, outlet: this.outlet };
  }
}
