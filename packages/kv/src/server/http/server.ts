import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, type ServerResponse, STATUS_CODES } from "node:http";
import { createServer as createTlsServer } from "node:https";
import type { AddressInfo } from "node:net";
import type { Duplex } from "node:stream";
import { getRequestListener } from "@hono/node-server";
import { systemClock } from "@nic/core";
import { keepAccepting } from "@nic/core/internal";
import { codeOf, reasonOf } from "../../api/errors.js";
import { type Address, formatAddress } from "../../config/address.js";
import { Admission } from "./admission.js";
import { Backlog } from "./backlog.js";
import { refusalOf } from "./event-stream.js";
import { connectionsThatFit } from "./file-descriptors.js";
import { splitTarget } from "./key-path.js";
import type { KeyReply } from "./key-requests.js";
import { Pipelines } from "./pipeline.js";
import { Problem } from "./problem.js";
import { Refusals } from "./refusals.js";
import type { Bindings, Routes } from "./router.js";
import { TurnQueue } from "./turn-queue.js";
import { declaresTooMuch, discardRest } from "./uploads.js";

const MAX_CONNECTIONS = 4096;
const MAX_HEADER_BYTES = 16 * 1024;
const HEADERS_TIMEOUT_MS = 10_000;
const REQUEST_TIMEOUT_MS = 60_000;
const TIMEOUT_CHECK_MS = 2000;
/** Longer than most clients keep a connection. A write that crosses our closing has, to them, an unknown outcome. */
const IDLE_TIMEOUT_MS = 120_000;
const DRAIN_CHECK_MS = 10;
/** What whole answers may take together while their readers are slow. Watches have a limit of their own. */
const MAX_UNREAD_BYTES = 512 * 1024 * 1024;

type Handler = (incoming: IncomingMessage, outgoing: ServerResponse) => void;

/** The HTTP socket of a replica. It answers 503 until it has routes, so it can claim its port before the rest starts. */
export class HttpServer {
  routes: Routes | undefined;
  private readonly server: Server;
  private readonly latest = new WeakMap<Duplex, ServerResponse>();
  /** The server's own list leaves out those that are still in their TLS handshake. */
  private readonly sockets = new Set<Duplex>();
  private readonly pipelines = new Pipelines();
  private readonly backlog = new Backlog(MAX_UNREAD_BYTES);
  private readonly replies = new TurnQueue();
  private readonly admission: Admission;
  private readonly refusals: Refusals;
  private closed: Promise<unknown> | undefined;

  private readonly respond: ReturnType<typeof getRequestListener>;

  /** With a certificate and its key, it serves only TLS. `ownsProcess` lets it replace `Request` and `Response`. */
  constructor(tls?: { readonly cert: string; readonly key: string }, clock = systemClock(), ownsProcess = true) {
    this.respond = getRequestListener((request, bindings) => this.answer(request, bindings as Bindings), {
      hostname: "localhost",
      overrideGlobalObjects: ownsProcess,
      errorHandler: (error) => new Problem("bad-request", reasonOf(error)).toResponse(),
    });
    this.admission = new Admission(clock);
    this.refusals = new Refusals(clock);
    const options = {
      maxHeaderSize: MAX_HEADER_BYTES,
      headersTimeout: HEADERS_TIMEOUT_MS,
      requestTimeout: REQUEST_TIMEOUT_MS,
      connectionsCheckingInterval: TIMEOUT_CHECK_MS,
      keepAliveTimeout: IDLE_TIMEOUT_MS,
      requireHostHeader: false,
    };
    this.server = tls
      ? createTlsServer({ ...options, ...tls, handshakeTimeout: HEADERS_TIMEOUT_MS })
      : createServer(options);
    this.server.maxConnections = Math.min(MAX_CONNECTIONS, connectionsThatFit());
    // By default headers past a count are dropped in silence, and one of them could be a condition.
    this.server.maxHeadersCount = 0;
    this.server
      .on("connection", (socket) => {
        this.sockets.add(socket.once("close", () => this.sockets.delete(socket)));
      })
      .on("request", (incoming, outgoing) => this.inTurn(incoming, outgoing, this.handle))
      .on("checkContinue", (incoming, outgoing) => this.inTurn(incoming, outgoing, this.invite))
      .on("checkExpectation", (incoming, outgoing) => this.inTurn(incoming, outgoing, refuseExpectation))
      .on("clientError", (error, socket) => this.refuseUnparsed(error, socket));
  }

  /** Binds, and resolves with the address that it got. */
  async listen(address: Address): Promise<Address> {
    try {
      await once(this.server.listen({ ...address, backlog: MAX_CONNECTIONS }), "listening");
    } catch (error) {
      throw new Error(`Cannot serve HTTP on ${formatAddress(address)}: ${reasonOf(error)}.`, { cause: error });
    }
    // From here an error is one failed accept, for want of descriptors say. Unheard, it would end the process.
    this.server.on("error", () => {});
    this.server.once("close", keepAccepting(this.server));
    return { host: address.host, port: (this.server.address() as AddressInfo).port };
  }

  /** Takes no more connections, and waits up to `limitMs` for the open ones to get their answers. */
  async drain(limitMs: number): Promise<void> {
    this.closed ??= new Promise((resolve) => this.server.close(resolve));
    const sweep = setInterval(() => this.server.closeIdleConnections(), DRAIN_CHECK_MS);
    await Promise.race([this.closed, once(AbortSignal.timeout(limitMs), "abort")]);
    clearInterval(sweep);
  }

  /** Like `drain`, but then cuts the connections that are left. */
  async close(limitMs: number): Promise<void> {
    await this.drain(limitMs);
    this.server.closeAllConnections();
    for (const socket of this.sockets) socket.destroy();
    await this.closed;
  }

  /** Runs `handler` once every earlier request on the connection has had its answer. */
  private inTurn(incoming: IncomingMessage, outgoing: ServerResponse, handler: Handler): void {
    const { socket } = incoming;
    this.latest.set(socket, outgoing);
    // A request can arrive after an answer that closed the connection, and its sender takes it as never run.
    const run = (): void => void (socket.writable && handler(incoming, outgoing));
    if (outgoing.socket) run();
    else this.pipelines.hold(socket, outgoing, run, (problem) => sendProblem(problem, outgoing));
  }

  private readonly invite: Handler = (incoming, outgoing) => this.serve(incoming, outgoing, true);

  private readonly handle: Handler = (incoming, outgoing) => this.serve(incoming, outgoing, false);

  private serve(incoming: IncomingMessage, outgoing: ServerResponse, awaitsContinue: boolean): void {
    const { url, encodedKey } = splitTarget(incoming.url ?? "");
    incoming.url = url;
    if (this.closed) outgoing.setHeader("connection", "close");
    if (!this.admission.admit(incoming)) {
      this.refusals.refuse(incoming, outgoing, awaitsContinue);
      return;
    }
    if (awaitsContinue && !declaresTooMuch(incoming)) outgoing.writeContinue();
    const reply = encodedKey === undefined ? undefined : this.routes?.answerKey?.(incoming, encodedKey);
    if (reply) void reply.then((ready) => this.send(ready, incoming, outgoing));
    else void this.route(incoming, outgoing);
  }

  private async route(incoming: IncomingMessage, outgoing: ServerResponse): Promise<void> {
    await this.respond(incoming, outgoing);
    // A malformed target never reaches `answer`.
    this.admission.release(incoming);
    this.limitUnread(outgoing);
  }

  private async send(reply: KeyReply | Problem, incoming: IncomingMessage, outgoing: ServerResponse): Promise<void> {
    this.admission.release(incoming);
    // One block can answer thousands of writes.
    const turn = this.replies.enter(1);
    if (turn) await turn;
    if (!incoming.complete) await discardRest(incoming);
    // Node would go on reading a body of any length, to keep the connection.
    if (!incoming.complete) outgoing.setHeader("connection", "close");
    if (reply instanceof Problem) sendProblem(reply, outgoing);
    else outgoing.writeHead(reply.status, reply.headers).end(reply.body);
    this.limitUnread(outgoing);
  }

  /** Node has no limit on the memory or the time that an answer takes while its client does not read. */
  private limitUnread(outgoing: ServerResponse): void {
    const bytes = outgoing.socket?.writableLength;
    if (!bytes || !outgoing.writableEnded || outgoing.destroyed) return;
    outgoing.setTimeout(IDLE_TIMEOUT_MS).once("close", () => this.backlog.release(outgoing));
    this.backlog.add(outgoing, bytes);
  }

  private async answer(request: Request, bindings: Bindings): Promise<Response> {
    const response = this.routes
      ? await this.routes.fetch(request, bindings)
      : refusalOf(new Problem("unavailable", "This replica is starting."), bindings.incoming);
    this.admission.release(bindings.incoming);
    if (!response.ok) await discardRest(bindings.incoming);
    return response;
  }

  /** Answers bytes that are not HTTP. There is no response object for them, so it writes to the socket. */
  private refuseUnparsed(error: Error, socket: Duplex): void {
    // If a whole request still waits for its answer, the client would take this refusal for that, and think that a
    // write had failed which may yet be applied.
    const latest = this.latest.get(socket);
    const misleading =
      latest?.writableFinished === false && (latest.req.complete || latest.headersSent || latest.socket !== socket);
    if (socket.writable && !misleading) {
      const { status, headers, body } = problemOfUnparsed(error);
      const fields = { ...headers, "content-length": Buffer.byteLength(body), connection: "close" };
      const head = Object.entries(fields).map(([name, value]) => `${name}: ${value}\r\n`);
      socket.write(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${head.join("")}\r\n${body}`);
    }
    socket.destroy();
  }
}

function sendProblem({ status, headers, body }: Problem, outgoing: ServerResponse): void {
  outgoing.writeHead(status, { ...headers, "content-length": Buffer.byteLength(body) }).end(body);
}

function refuseExpectation(_incoming: IncomingMessage, outgoing: ServerResponse): void {
  sendProblem(new Problem("unmet-expectation", "The only expectation that is supported is 100-continue."), outgoing);
}

function problemOfUnparsed(error: Error): Problem {
  switch (codeOf(error)) {
    case "HPE_HEADER_OVERFLOW":
      return new Problem("headers-too-large", `The path and the headers may take up to ${MAX_HEADER_BYTES} bytes.`);
    case "ERR_HTTP_REQUEST_TIMEOUT":
      return new Problem("request-timeout", "The request took too long to arrive.");
    case "HPE_INVALID_URL":
      return new Problem("bad-request", "The path has a character that must be percent-encoded.");
    default:
      return new Problem("bad-request", "The request is not valid HTTP/1.1.");
  }
}
