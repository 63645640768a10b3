import type { Limits } from "../limits.js";
import type { Reporter } from "../reporter.js";
import { MESSAGE_RECORD, RECORD_OVERHEAD_BYTES, readBody, writeBody } from "../wire/body.js";
import type { Session } from "../wire/handshake.js";
import type { Connection } from "./connection.js";

/** Messages in and out of a connection whose other end has proved its key. */
export class Link {
  readonly connection: Connection;
  readonly session: Session;
  private readonly limits: Limits;
  private readonly reporter: Reporter;
  private queue: Uint8Array[] = [];
  private queuedBytes = 0;

  constructor(connection: Connection, session: Session, limits: Limits, reporter: Reporter) {
    this.connection = connection;
    this.session = session;
    this.limits = limits;
    this.reporter = reporter;
  }

  /** Adds an encoded message to the next frame. A message that does not fit in it starts another. */
  enqueue(message: Uint8Array): void {
    const bytes = message.length + RECORD_OVERHEAD_BYTES;
    if (this.connection.bufferedBytes + this.queuedBytes + bytes > this.limits.sendBufferBytes) {
      this.reporter.drop("send-buffer-full");
      return;
    }
    if (this.queuedBytes + bytes > this.limits.sharedBodyBytes) this.flush();
    this.queue.push(message);
    this.queuedBytes += bytes;
  }

  flush(): void {
    if (this.queue.length === 0) return;
    const body = writeBody(this.queue);
    this.queue = [];
    this.queuedBytes = 0;
    this.connection.send(this.session.framing.wrap(body));
  }

  /** Ends the link now, and counts what it had yet to send. */
  abandon(): void {
    for (const _ of this.queue.splice(0)) this.reporter.drop("not-connected");
    this.connection.destroy();
  }

  receive(frame: Uint8Array): void {
    const body = this.session.framing.open(frame);
    const records = typeof body === "string" ? body : (readBody(body, this.limits) ?? "malformed-body");
    if (typeof records === "string") {
      this.reporter.drop(records);
      return;
    }
    for (const [kind, content] of records) {
      if (kind === MESSAGE_RECORD) this.reporter.message(this.session.peer, content);
      else this.reporter.drop("unknown-record");
    }
  }
}
