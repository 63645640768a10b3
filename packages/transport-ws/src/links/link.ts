import type { TokenBucket } from "@nic/core/internal";
import { Inbox } from "../flow/inbox.js";
import { type FlowHost, Outbox } from "../flow/outbox.js";
import { Pacer } from "../flow/pacer.js";
import { Cost, SILENT_TICKS } from "../limits.js";
import type { Reporter } from "../reporter.js";
import type { Session } from "../wire/handshake.js";
import type { Connection } from "./connection.js";

/** What a link needs from the peer that it belongs to. */
export interface LinkOwner {
  readonly bucket: TokenBucket;
  readonly reporter: Reporter;
  /** The link is of no more use, and waits for `abandon`. */
  lost(cause: string): void;
}

/** Messages in and out of a connection whose other end has proved its key, for as long as that end keeps sending. */
export class Link {
  readonly connection: Connection;
  readonly session: Session;
  private readonly host: FlowHost;
  private readonly owner: LinkOwner;
  private readonly outbox: Outbox;
  private readonly pacer: Pacer;
  private silentTicks = 0;
  private cancelTick: () => void;

  constructor(host: FlowHost, connection: Connection, session: Session, owner: LinkOwner) {
    const { reporter, bucket } = owner;
    this.connection = connection;
    this.session = session;
    this.host = host;
    this.owner = owner;
    this.outbox = new Outbox(host, connection, session.framing);
    const inbox = new Inbox(session.framing, host.limits.messageBytes, {
      frame: (sequence, body) => {
        this.silentTicks = 0;
        this.outbox.took(sequence, body !== undefined && body.pieces.length > 0);
        if (body?.receipt !== undefined) this.outbox.heardReceipt(body.receipt);
      },
      message: (message) => reporter.message(session.peer, message),
      drop: (reason) => reporter.drop(reason),
    });
    this.pacer = new Pacer(host, connection, inbox, bucket);
    this.cancelTick = this.scheduleTick();
    connection.adopt({
      frame: (bytes) => inbox.add(bytes),
      read: (bytes, pings, elapsedMs) => this.pacer.read(Cost.read + bytes + pings * Cost.frame, elapsedMs),
      oversizedFrame: () => reporter.drop("oversized-frame"),
      // What the peer sent before it closed comes before the hint that it is gone.
      lost: (cause) => this.pacer.drain(() => owner.lost(cause)),
    });
  }

  send(message: Uint8Array, channel: string | undefined): void {
    if (!this.outbox.add(message, channel)) this.owner.reporter.drop("send-buffer-full");
  }

  /** Sends what is queued, then ends the link. */
  close(): void {
    this.stop();
    this.outbox.finish();
    this.connection.close("goingAway");
  }

  /** Ends the link now, and counts what it had yet to send. */
  abandon(): void {
    this.stop();
    for (let unsent = this.outbox.abandon(); unsent > 0; unsent--) this.owner.reporter.drop("not-connected");
    this.connection.destroy();
  }

  private stop(): void {
    this.cancelTick();
    this.pacer.stop();
  }

  /** Silence is counted in ticks, not in time, so a pause of this process is one tick however long it lasts. */
  private tick(): void {
    const { limits } = this.host;
    if (!this.pacer.isHoldingBack && ++this.silentTicks > SILENT_TICKS) {
      this.owner.lost(`nothing came from it for ${SILENT_TICKS * limits.tickMs} ms`);
      return;
    }
    this.outbox.tick();
    this.cancelTick = this.scheduleTick();
  }

  /** At the multiple of `tickMs` that is nearest to one tick from now, so that all links wake an idle process together. */
  private scheduleTick(): () => void {
    const { clock, limits } = this.host;
    const now = clock.now();
    return clock.schedule((Math.round(now / limits.tickMs) + 1) * limits.tickMs - now, () => this.tick());
  }
}
