import { MAX_PROMPT_BYTES, STREAMS } from "../limits.js";
import type { Piece } from "../wire/body.js";

interface Stream {
  readonly id: number;
  readonly messages: Uint8Array[];
  channel: string | undefined;
  /** How much of the first message has gone. */
  offset: number;
}

/**
 * The long messages that wait for one peer. Streams take turns, piece by piece. Each channel gets its own, so that a
 * round of consensus does not wait behind a transfer whose messages are of the same size.
 */
export class Streams {
  /** Of all messages that have yet to go in full. */
  bytes = 0;
  private readonly streams: Stream[] = Array.from({ length: STREAMS }, (_, id) => ({
    id,
    messages: [],
    channel: undefined,
    offset: 0,
  }));
  /** Those that hold a message. The first is next. */
  private readonly busy: Stream[] = [];

  get messageCount(): number {
    return this.busy.reduce((sum, { messages }) => sum + messages.length, 0);
  }

  /** Takes a message, unless it is longer than `room`. One that would wait in line must leave `reserve` free too. */
  add(message: Uint8Array, channel: string | undefined, room: number, reserve: number): boolean {
    const stream = this.streamFor(message, channel);
    const isIdle = stream.messages.length === 0;
    if (message.length > room - (isIdle ? 0 : reserve)) return false;
    if (isIdle) {
      stream.channel = channel;
      this.busy.push(stream);
    }
    stream.messages.push(message);
    this.bytes += message.length;
    return true;
  }

  nextPiece(maxBytes: number): Piece | undefined {
    const stream = this.busy.shift();
    if (!stream) return undefined;
    const { id, offset, messages } = stream;
    const message = messages[0] as Uint8Array;
    const bytes = message.subarray(offset, offset + maxBytes);
    stream.offset += bytes.length;
    if (stream.offset === message.length) {
      messages.shift();
      stream.offset = 0;
      this.bytes -= message.length;
    }
    if (messages.length > 0) this.busy.push(stream);
    return { stream: id, total: message.length, offset, bytes };
  }

  private streamFor(message: Uint8Array, channel: string | undefined): Stream {
    if (message.length > MAX_PROMPT_BYTES) return this.streams[0] as Stream;
    return (
      this.busy.find((stream) => stream.id > 0 && stream.channel === channel) ??
      this.streams.find((stream) => stream.id > 0 && stream.messages.length === 0) ??
      (this.streams.at(-1) as Stream)
    );
  }
}
