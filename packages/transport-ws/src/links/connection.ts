import { randomBytes } from "node:crypto";
import type { Socket } from "node:net";
import type WebSocket from "isomorphic-ws";
import type { RefusalReason } from "../api.js";
import type { FlowHost } from "../flow/outbox.js";
import { MAX_BODY_BYTES, MAX_FRAGMENTS, MAX_HANDSHAKE_BYTES } from "../limits.js";
import { maxFrameBytes } from "../wire/framing.js";
import { type Credentials, Handshake, type Session } from "../wire/handshake.js";
import type { Refusal } from "../wire/hello.js";
import { describeError, isTlsError, refusalIn, type SocketError } from "./failures.js";

/** What connections need from their mesh. */
export interface ConnectionHost extends Credentials, FlowHost {
  /** The other end proved its key. The host keeps the connection with `adopt`, or else closes it. */
  proven(connection: Connection, session: Session): void;
  refused(refusal: Refusal): void;
}

/** Whoever has adopted a connection. */
export interface FrameSink {
  frame(bytes: Uint8Array): void;
  /** Follows the frames of each read of the socket, with what it took to find them. */
  read(bytes: number, pings: number, elapsedMs: number): void;
  oversizedFrame(): void;
  /** Comes once, when the connection ends other than by `close` or `destroy`. */
  lost(cause: string): void;
}

/** The options of ws at both ends. */
export function socketOptions({ config }: Credentials): WebSocket.ClientOptions & WebSocket.ServerOptions {
  return {
    maxPayload: maxFrameBytes(config.members.length),
    maxFragments: MAX_FRAGMENTS,
    // Inflating would let a small frame cost a great deal before its signature is checked.
    perMessageDeflate: false,
    autoPong: false,
  };
}

const CloseCode = { normal: 1000, goingAway: 1001, refused: 1008 } as const;

/** One connection, from the first packet to the last: it runs the handshake within its limits, then carries frames. */
export class Connection {
  /** Resolves with the cause once the socket is released. */
  readonly ended: Promise<string>;
  private readonly host: ConnectionHost;
  private readonly transport: Socket | WebSocket;
  private readonly dialled: string | undefined;
  private handshake: Handshake | undefined;
  private socket: WebSocket | undefined;
  private sink: FrameSink | undefined;
  private state: "opening" | "greeting" | "adopted" | "closing" | "ended" = "opening";
  private cause: string | undefined;
  private cancelDeadline: () => void = () => {};
  private resolveEnded: (cause: string) => void = () => {};

  /** `transport` is a socket that was just accepted, or a WebSocket that has just begun to dial `dialled`. */
  constructor(host: ConnectionHost, transport: Socket | WebSocket, dialled: string | undefined) {
    this.host = host;
    this.transport = transport;
    this.dialled = dialled;
    this.ended = new Promise((resolve) => {
      this.resolveEnded = resolve;
    });
    transport.on("error", (error: Error) => this.fail(error));
    // A WebSocket closes after the socket under it, once it has given up what it had read.
    transport.once("close", () => this.socket || this.end());
  }

  /** Whether this is, or ever was, a link. */
  get wasAdopted(): boolean {
    return this.sink !== undefined;
  }

  get isUnproven(): boolean {
    return !this.wasAdopted && !("destroyed" in this.transport && this.transport.destroyed);
  }

  /** Bytes that were sent and that the operating system has yet to take. */
  get bufferedBytes(): number {
    return this.socket?.bufferedAmount ?? 0;
  }

  /** Gives the other end `handshakeMs` from now to prove a key. It says no if the connection is already ending. */
  startDeadline(): boolean {
    if (this.state !== "opening") return false;
    const { handshakeMs } = this.host.limits;
    this.cancelDeadline = this.host.clock.schedule(handshakeMs, () => {
      if (this.dialled !== undefined && this.state === "opening") this.giveUp(handshakeMs);
      else this.expel("timeout", `it did not finish the handshake in ${handshakeMs} ms`);
    });
    return true;
  }

  /** Starts the handshake on a WebSocket that has just opened over `stream`. */
  open(socket: WebSocket, stream: Socket): void {
    if (socket !== this.transport) socket.on("error", (error) => this.fail(error));
    if (this.state !== "opening") {
      socket.terminate();
      return;
    }
    this.state = "greeting";
    this.socket = socket;
    this.handshake = new Handshake(this.host, this.dialled, () => randomBytes(32));
    // ws gives a Buffer for text and for binary. No text is valid here, so the reader refuses it like other garbage.
    socket.on("message", (data) => this.receive(data as Uint8Array));
    socket.once("close", (code, reason) => {
      if (code === CloseCode.refused) this.hearRefusal(String(reason));
      this.end();
    });
    this.watchReads(socket, stream);
    socket.send(this.handshake.hello);
  }

  /** Keeps a proven connection. Frames go to `sink` from here on. */
  adopt(sink: FrameSink): void {
    this.cancelDeadline();
    this.state = "adopted";
    this.sink = sink;
    this.handshake = undefined;
  }

  send(bytes: Uint8Array): void {
    this.socket?.send(bytes);
  }

  pause(): void {
    if (this.state === "adopted" && !this.socket?.isPaused) this.socket?.pause();
  }

  resume(): void {
    if (this.socket?.isPaused) this.socket.resume();
  }

  /** Ends the connection once the other end has read what was sent, or has had `closeMs` to do so. */
  close(why: keyof typeof CloseCode, reason?: RefusalReason): void {
    if (this.state === "closing" || this.state === "ended") return;
    if (!this.socket) {
      this.destroy();
      return;
    }
    this.state = "closing";
    this.cancelDeadline();
    this.cancelDeadline = this.host.clock.schedule(this.host.limits.closeMs, () => this.destroy());
    this.resume();
    this.socket.close(CloseCode[why], reason);
  }

  /** Ends the connection now. */
  destroy(): void {
    if (this.state === "ended") return;
    this.state = "closing";
    this.cancelDeadline();
    this.socket?.terminate();
    if ("terminate" in this.transport) this.transport.terminate();
    else this.transport.destroy();
  }

  /** Ends a dial that has had no answer. */
  giveUp(afterMs: number): void {
    this.cause ??= `no answer in ${afterMs} ms`;
    this.destroy();
  }

  /** Ends the connection now, and reports the refusal unless it was ending anyway. */
  expel(reason: RefusalReason, detail: string): void {
    if (this.state === "opening" || this.state === "greeting") this.report({ reason, peer: this.peer, detail });
    this.destroy();
  }

  private get peer(): string | undefined {
    return this.handshake?.peer ?? this.dialled;
  }

  private receive(bytes: Uint8Array): void {
    if (this.state === "adopted") this.sink?.frame(bytes);
    if (this.state !== "greeting" || !this.handshake) return;
    const step = this.handshake.receive(bytes);
    // Handovers may have removed the member that was dialled.
    if (this.state !== "greeting") return;
    if (step.handovers) this.send(step.handovers);
    if (step.kind === "proven") this.host.proven(this, step.session);
    else if (step.kind === "refused") {
      this.report(step.refusal);
      // A reset could discard our hello, from which the other end learns what is wrong.
      this.close("refused", step.refusal.reason);
    } else if (step.reply) this.send(step.reply);
  }

  /** ws reports only whole messages. A peer is held to account for all its bytes, and the time that they take. */
  private watchReads(socket: WebSocket, stream: Socket): void {
    const { clock } = this.host;
    let unprovenBytes = 0;
    let startedAt = 0;
    let pings = 0;
    let unanswered: Uint8Array | undefined;
    socket.on("pong", () => pings++);
    socket.on("ping", (data) => {
      pings++;
      unanswered = data;
    });
    stream.prependListener("data", () => {
      startedAt = clock.now();
    });
    // ws listened first, so a proof has been acted on before the frames that came with it are counted here.
    stream.on("data", ({ length }: Uint8Array) => {
      // RFC 6455 allows one answer for many pings. A peer that does not read gets none, or they would pile up.
      if (unanswered && socket.bufferedAmount < MAX_BODY_BYTES) socket.pong(unanswered);
      if (this.state === "adopted") this.sink?.read(length, pings, clock.now() - startedAt);
      unanswered = undefined;
      pings = 0;
      if (this.wasAdopted) return;
      unprovenBytes += length;
      const allowed = MAX_HANDSHAKE_BYTES + (this.handshake?.isBehind ? MAX_BODY_BYTES : 0);
      if (unprovenBytes > allowed) this.expel("malformed", `its handshake passed ${allowed} bytes`);
    });
  }

  /** Some faults show at one end only, such as a dial that has reached the wrong member. */
  private hearRefusal(text: string): void {
    const refusal = refusalIn(text);
    if (this.state === "greeting") this.report({ ...refusal, peer: this.peer });
    else if (this.state === "adopted") this.cause ??= refusal.detail;
  }

  private report(refusal: Refusal): void {
    this.cause ??= refusal.detail;
    this.host.refused(refusal);
  }

  private fail(error: SocketError): void {
    if (this.state === "opening" && isTlsError(error)) this.expel("tls", describeError(error));
    this.cause ??= describeError(error);
    const wasLive = this.state === "adopted";
    if (error.code?.startsWith("WS_ERR_")) this.expel("malformed", "it broke the WebSocket protocol");
    // ws would wait half a minute for the other end to agree to close.
    this.destroy();
    if (!wasLive) return;
    if (error.code === "WS_ERR_UNSUPPORTED_MESSAGE_LENGTH") this.sink?.oversizedFrame();
    this.sink?.lost(this.cause);
  }

  private end(): void {
    const wasLive = this.state === "adopted";
    const cause = this.cause ?? "the connection was closed";
    this.state = "ended";
    this.cancelDeadline();
    this.resolveEnded(cause);
    if (wasLive) this.sink?.lost(cause);
  }
}
