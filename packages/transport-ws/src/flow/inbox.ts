import type { Value } from "@nic/core";
import type { MeshDropReason } from "../api.js";
import { Cost } from "../limits.js";
import { type Body, type Piece, readBody } from "../wire/body.js";
import type { Framing } from "../wire/framing.js";
import { MessageReader } from "../wire/message.js";
import { Reassembler } from "./reassembler.js";

/** Who hears what an inbox finds. */
export interface InboxListener {
  /** A frame was the peer's. `body` is undefined if it was malformed. */
  frame(sequence: number, body: Body | undefined): void;
  message(message: Value): void;
  drop(reason: MeshDropReason): void;
}

/** The receiving half of a link. It turns frames into messages in short steps, and leaves their pace to its caller. */
export class Inbox {
  private readonly framing: Framing;
  private readonly listener: InboxListener;
  private readonly reassembler: Reassembler;
  /** What one read of the socket brought. The socket is not read again while any of it is left. */
  private readonly frames = new Queue<Uint8Array>();
  /** What is left of the last frame. */
  private readonly messages = new Queue<Value>();
  private readonly pieces = new Queue<Piece>();
  /** Long messages that are whole but not yet decoded, at most two. While there are two, frames wait. */
  private readonly readers: MessageReader[] = [];
  private wastedBytes = 0;

  constructor(framing: Framing, maxMessageBytes: number, listener: InboxListener) {
    this.framing = framing;
    this.listener = listener;
    this.reassembler = new Reassembler(maxMessageBytes, (wastedBytes) => {
      this.wastedBytes = Cost.frame + wastedBytes;
      listener.drop("broken-message");
    });
  }

  /** Whether all that was read has been handled, but for one long message at most. */
  get wantsFrames(): boolean {
    return this.frames.isEmpty && this.messages.isEmpty && this.pieces.isEmpty && this.readers.length < 2;
  }

  get isIdle(): boolean {
    return this.wantsFrames && this.readers.length === 0;
  }

  add(frame: Uint8Array): void {
    this.frames.push(frame);
  }

  /** Does the next bit of work, if the inbox is not idle, and gives its cost. */
  step(): number {
    if (this.wantsFrames || this.readers.length === 2) return this.decode(0);
    if (!this.pieces.isEmpty && this.messages.isEmpty) return this.assemble(this.pieces.shift());
    if (this.messages.isEmpty) return this.open(this.frames.shift());
    this.listener.message(this.messages.shift());
    return 0;
  }

  /** Takes a step with the long message that is being decoded, if there is one, however many frames wait. */
  stepReader(): number {
    return this.readers.length > 0 ? this.decode(0) : 0;
  }

  private open(frame: Uint8Array): number {
    const opened = this.framing.open(frame);
    if (typeof opened === "string") return this.refuse(opened);
    const body = readBody(opened.body);
    this.listener.frame(opened.sequence, body);
    if (!body) return this.refuse("malformed-body") + opened.body.length * Cost.item;
    for (const message of body.messages) this.messages.push(message);
    for (const piece of body.pieces) this.pieces.push(piece);
    for (let i = 0; i < body.unknownRecords; i++) this.listener.drop("unknown-record");
    return Cost.frame + body.cost;
  }

  private assemble(piece: Piece): number {
    this.wastedBytes = 0;
    const whole = this.reassembler.add(piece);
    // Most long messages are a few long strings, and take this one step.
    return this.wastedBytes + (whole ? this.decode(this.readers.push(new MessageReader(whole)) - 1) : 0);
  }

  private decode(index: number): number {
    const reader = this.readers[index] as MessageReader;
    const cost = reader.step();
    if (!reader.result) return cost;
    this.readers.splice(index, 1);
    if (reader.result.message === undefined) return cost + this.refuse("broken-message");
    this.listener.message(reader.result.message);
    return cost;
  }

  private refuse(reason: MeshDropReason): number {
    this.listener.drop(reason);
    return Cost.badFrame;
  }
}

/** `Array.shift` takes linear time on a long array. This is emptied often, and lets go of its items then. */
class Queue<T> {
  private readonly items: T[] = [];
  private next = 0;

  get isEmpty(): boolean {
    return this.items.length === 0;
  }

  push(item: T): void {
    this.items.push(item);
  }

  shift(): T {
    const item = this.items[this.next++] as T;
    if (this.next === this.items.length) {
      this.items.length = 0;
      this.next = 0;
    }
    return item;
  }
}
