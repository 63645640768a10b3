import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import { createServer as createSecureServer } from "node:https";
import type { AddressInfo, Socket } from "node:net";
import { NicError } from "@nic/core";
import { type Address, formatAddress, keepAccepting } from "@nic/core/internal";
import { MAX_UPGRADE_BYTES } from "../limits.js";
import type { Port } from "../options/network.js";
import type { Connection, ConnectionHost } from "./connection.js";
import { describeError, isTlsError, type SocketError } from "./failures.js";
import { InboundConnections } from "./inbound-connections.js";

/** Where a mesh accepts connections. */
export interface Listener {
  /** As bound, so with a real port in place of 0. */
  readonly address: Address | undefined;
  /** Stops accepting, ends every connection that is not a link, and waits for those that are. */
  close(): Promise<void>;
}

const BIND_PROBLEMS: Readonly<Record<string, string>> = {
  EADDRINUSE: "the port is in use",
  EADDRNOTAVAIL: "this machine does not have that address, so give one that it has as the option listen",
  EACCES: "this process may not use the port",
  ENOTFOUND: "the host name does not resolve, so give an address to bind as the option listen",
  EAI_AGAIN: "the host name does not resolve, so give an address to bind as the option listen",
};

/** The first byte that a TLS client sends. */
const TLS_HANDSHAKE = 0x16;

const turnAway: RequestListener = (_, response) => {
  response.writeHead(426, { connection: "close", upgrade: "websocket", "content-type": "text/plain" });
  response.end("This port carries links between the members of a nic cluster.\n");
};

/** Binds a port, and accepts connections for any path on it. Rejects with `INVALID_CONFIG` if it cannot be bound. */
export async function listen(host: ConnectionHost, port: Port): Promise<Listener> {
  const inbound = new InboundConnections(host);
  // A connection is limited from its first packet, but TLS wraps its socket in another. Both have the same two ends.
  const connections = new Map<string, Connection>();
  const endsOf = (stream: Socket): string => `${stream.remoteAddress} ${stream.remotePort} ${stream.localAddress}`;

  const options = { maxHeaderSize: MAX_UPGRADE_BYTES, ...port.certificate };
  const server = port.certificate ? createSecureServer(options, turnAway) : createServer(options, turnAway);

  server.on("connection", (stream: Socket) => {
    const ends = endsOf(stream);
    const connection = inbound.admit(stream);
    connections.set(ends, connection);
    void connection.ended.then(() => connections.get(ends) === connection && connections.delete(ends));
  });

  // Errors other than these are the socket's, and say nothing against the dialler.
  server.on("clientError", (error: SocketError & { rawPacket?: Uint8Array }, stream: Socket) => {
    if (error.code?.startsWith("HPE_")) {
      const connection = connections.get(endsOf(stream));
      // A dialler that expects TLS can tell from this answer that there is none, which it cannot from a reset.
      stream.write("HTTP/1.1 400 Bad Request\r\nConnection: close\r\n\r\n");
      if (error.rawPacket?.[0] === TLS_HANDSHAKE) connection?.expel("tls", "it speaks TLS, and this port does not");
      else connection?.expel("malformed", "it did not speak HTTP");
    } else if (isTlsError(error)) host.refused({ reason: "tls", peer: undefined, detail: describeError(error) });
    stream.destroy();
  });

  server.on("upgrade", (request, stream, head) => {
    const connection = connections.get(endsOf(request.socket));
    if (connection) inbound.upgrade(connection, request, head);
    else stream.destroy();
  });

  try {
    await once(server.listen(port.port, port.host), "listening");
  } catch (cause) {
    const { code = "", message } = cause as NodeJS.ErrnoException;
    const problem = BIND_PROBLEMS[code] ?? message;
    throw new NicError("INVALID_CONFIG", `Cannot listen on ${formatAddress(port)}: ${problem}.`, { cause });
  }
  // From here an error is one failed accept, for want of file descriptors say. The other end dials again.
  server.on("error", () => {});
  server.once("close", keepAccepting(server));

  const bound = server.address() as AddressInfo;
  return {
    address: { host: bound.address, port: bound.port },
    async close() {
      await Promise.all([new Promise((resolve) => server.close(resolve)), inbound.close()]);
    },
  };
}
