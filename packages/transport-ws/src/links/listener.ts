import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import { NicError } from "@nic/core";
import { WebSocketServer } from "ws";
import { type Address, formatAddress } from "../address.js";
import { MAX_UPGRADE_BYTES } from "../limits.js";
import { Connection, type ConnectionHost, socketOptions } from "./connection.js";

/** The port on which a mesh takes calls. */
export interface Listener {
  /** As bound, so with a real port in place of 0. */
  readonly address: Address;
  /** Frees the port, ends every connection that is not a link, and waits for those that are. */
  close(): Promise<void>;
}

const BIND_PROBLEMS: Readonly<Record<string, string>> = {
  EADDRINUSE: "the port is in use",
  EADDRNOTAVAIL: "this machine does not have that address, so give one that it has as the option listen",
  EACCES: "this process may not use the port",
  ENOTFOUND: "the host name does not resolve",
  EAI_AGAIN: "the host name does not resolve",
};

/** Rejects with `INVALID_CONFIG` if the address cannot be bound. */
export async function listen(host: ConnectionHost): Promise<Listener> {
  const { config, limits } = host;
  /** Oldest first. */
  const connections = new Map<Socket, Connection>();
  const upgrader = new WebSocketServer({ ...socketOptions(host), noServer: true, clientTracking: false });

  const server = createServer({ maxHeaderSize: MAX_UPGRADE_BYTES }, (_, response) => {
    response.writeHead(426, { connection: "close", upgrade: "websocket", "content-type": "text/plain" });
    response.end("This port carries links between the members of a nic cluster.\n");
  });

  server.on("connection", (stream) => {
    const unproven = [...connections].filter(([other, connection]) => !connection.wasAdopted && !other.destroyed);
    // The oldest goes. Turning away the newest would let idle strangers keep every member out.
    if (unproven.length >= limits.unprovenConnections + config.members.length) {
      unproven[0]?.[1].expel("crowded", "too many connections were waiting to prove a key");
    }
    const connection = new Connection(host, stream, undefined);
    connections.set(stream, connection);
    void connection.ended.then(() => connections.delete(stream));
  });

  server.on("clientError", (error: NodeJS.ErrnoException, stream) => {
    // The parser's codes. Any other error is the socket's, and says nothing against the caller.
    if (error.code?.startsWith("HPE_")) connections.get(stream as Socket)?.expel("malformed", "it did not speak HTTP");
    stream.destroy();
  });

  server.on("upgrade", (request, stream, head) => {
    const connection = connections.get(request.socket);
    upgrader.handleUpgrade(request, stream, head, (socket) => connection?.open(socket, request.socket));
  });

  try {
    await once(server.listen(config.listen.port, config.listen.host), "listening");
  } catch (cause) {
    const { code = "", message } = cause as NodeJS.ErrnoException;
    const problem = BIND_PROBLEMS[code] ?? message;
    throw new NicError("INVALID_CONFIG", `Cannot listen on ${formatAddress(config.listen)}: ${problem}.`, { cause });
  }
  // From here an error is one failed accept, for want of file descriptors say. The caller dials again.
  server.on("error", () => {});

  const bound = server.address() as AddressInfo;
  return {
    address: { host: bound.address, port: bound.port },
    async close() {
      const freed = new Promise((resolve) => server.close(resolve));
      for (const connection of connections.values()) if (!connection.wasAdopted) connection.destroy();
      await Promise.all([freed, ...[...connections.values()].map(({ ended }) => ended)]);
    },
  };
}
