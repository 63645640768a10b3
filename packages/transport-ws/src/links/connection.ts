import { randomBytes } from "node:crypto";
import type { Socket } from "node:net";
import type { Clock } from "@nic/core";
import type WebSocket from "isomorphic-ws";
import type { RefusalReason } from "../api.js";
import { maxFrameBytes } from "../wire/frame.js";
import { type Credentials, Handshake, type Session } from "../wire/handshake.js";
import type { Refusal } from "../wire/hello.js";

/** What connections need from their mesh. */
export interface ConnectionHost extends Credentials {
  readonly clock: Clock;
  /** The other end proved its key. The host keeps the connection with `adopt`, or else closes it. */
  proven(connection: Connection, session: Session): void;
  refused(refusal: Refusal): void;
}

/** Whoever has adopted a connection. */
export interface FrameSink {
  frame(bytes: Uint8Array): void;
  oversizedFrame(): void;
  /** Comes once, when the connection ends other than by `close` or `destroy`. */
  lost(cause: string): void;
}

/** The options of ws at both ends. */
export function socketOptions({ limits, config }: Credentials): { maxPayload: number; perMessageDeflate: false } {
  // Inflating would let a small frame cost a great deal before its signature is checked.
  return { maxPayload: maxFrameBytes(limits, config.members.length), perMessageDeflate: false };
}

const CloseCode = { normal: 1000, goingAway: 1001, refused: 1008 } as const;

/** One connection, from the first packet to the last: it runs the handshake within its limits, then carries frames. */
export class Connection {
  /** Resolves with the cause once the socket is released. */
  readonly ended: Promise<string>;
  private readonly host: ConnectionHost;
  private readonly handshake: Handshake;
  private readonly transport: Socket | WebSocket;
  private socket: WebSocket | undefined;
  private sink: FrameSink | undefined;
  private state: "opening" | "greeting" | "adopted" | "closing" | "ended" = "opening";
  private cause: string | undefined;
  private cancelDeadline: () => void;

  /** `transport` is a TCP socket that was just accepted, or a WebSocket that has just begun to dial `dialled`. */
  constructor(host: ConnectionHost, transport: Socket | WebSocket, dialled: string | undefined) {
    this.host = host;
    this.transport = transport;
    this.handshake = new Handshake(host, dialled, randomBytes(32));
    this.cancelDeadline = host.clock.schedule(host.limits.handshakeMs, () => this.timeOut(dialled !== undefined));
    transport.on("error", (error: Error) => this.fail(error));
    this.ended = new Promise((resolve) => transport.once("close", () => resolve(this.end())));
  }

  /** Whether this is, or ever was, a link. */
  get wasAdopted(): boolean {
    return this.sink !== undefined;
  }

  /** Bytes that were sent and that the operating system has yet to take. */
  get bufferedBytes(): number {
    return this.socket?.bufferedAmount ?? 0;
  }

  /** Starts the handshake on a WebSocket that has just opened over `stream`. */
  open(socket: WebSocket, stream: Socket): void {
    if (socket !== this.transport) socket.on("error", (error) => this.fail(error));
    if (this.state !== "opening") return;
    this.state = "greeting";
    this.socket = socket;
    // ws gives a Buffer for text and for binary. No text is valid here, so the reader refuses it like other garbage.
    socket.on("message", (data) => this.receive(data as Uint8Array));
    this.limitUnprovenBytes(stream);
    socket.send(this.handshake.hello);
  }

  /** Keeps a proven connection. Frames go to `sink` from here on. */
  adopt(sink: FrameSink): void {
    this.cancelDeadline();
    this.state = "adopted";
    this.sink = sink;
  }

  send(bytes: Uint8Array): void {
    this.socket?.send(bytes);
  }

  /** Ends the connection once the other end has read what was sent, or has had `closeMs` to do so. */
  close(why: keyof typeof CloseCode): void {
    if (this.state === "closing" || this.state === "ended") return;
    if (!this.socket) {
      this.destroy();
      return;
    }
    this.state = "closing";
    this.cancelDeadline();
    this.cancelDeadline = this.host.clock.schedule(this.host.limits.closeMs, () => this.destroy());
    this.socket.close(CloseCode[why]);
  }

  /** Ends the connection now. */
  destroy(): void {
    if (this.state === "ended") return;
    this.state = "closing";
    this.cancelDeadline();
    if ("terminate" in this.transport) this.transport.terminate();
    else this.transport.destroy();
  }

  /** Ends the connection now, and reports the refusal unless it was ending anyway. */
  expel(reason: RefusalReason, detail: string): void {
    if (this.state === "opening" || this.state === "greeting")
      this.report({ reason, peer: this.handshake.peer, detail });
    this.destroy();
  }

  private receive(bytes: Uint8Array): void {
    if (this.state === "adopted") this.sink?.frame(bytes);
    if (this.state !== "greeting") return;
    const step = this.handshake.receive(bytes);
    if (step.kind === "proven") this.host.proven(this, step.session);
    else if (step.kind === "refused") {
      this.report(step.refusal);
      // A reset could discard our hello, from which the other end learns what is wrong.
      this.close("refused");
    } else if (step.reply) this.send(step.reply);
  }

  /** ws has one size limit for a socket's whole life, and it is far too generous for a stranger. */
  private limitUnprovenBytes(stream: Socket): void {
    const { handshakeBytes } = this.host.limits;
    let received = 0;
    // ws listened first, so a proof has been acted on before the frames that came with it are counted here.
    const count = (chunk: Uint8Array): void => {
      received += chunk.length;
      if (this.wasAdopted) stream.off("data", count);
      else if (received > handshakeBytes) this.expel("malformed", `its handshake passed ${handshakeBytes} bytes`);
    };
    stream.on("data", count);
  }

  private timeOut(dialled: boolean): void {
    const { handshakeMs } = this.host.limits;
    if (dialled && this.state === "opening") {
      this.cause ??= `no answer in ${handshakeMs} ms`;
      this.destroy();
    } else this.expel("timeout", `it did not finish the handshake in ${handshakeMs} ms`);
  }

  private report(refusal: Refusal): void {
    this.cause ??= refusal.detail;
    this.host.refused(refusal);
  }

  private fail(error: Error & { code?: string }): void {
    // When every address of a name refuses, the error has a code and no message.
    this.cause ??= error.message || error.code;
    if (this.state === "adopted") {
      if (error.code === "WS_ERR_UNSUPPORTED_MESSAGE_LENGTH") this.sink?.oversizedFrame();
      this.sink?.lost(this.cause ?? "the socket failed");
    } else if (error.code?.startsWith("WS_ERR_")) this.expel("malformed", "it broke the WebSocket protocol");
    // ws would wait half a minute for the other end to agree to close.
    this.destroy();
  }

  private end(): string {
    const wasLive = this.state === "adopted";
    const cause = this.cause ?? "the connection was closed";
    this.state = "ended";
    this.cancelDeadline();
    if (wasLive) this.sink?.lost(cause);
    return cause;
  }
}
