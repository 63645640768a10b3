import "../bundled-require.js";
import type { IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { WebSocketServer } from "ws";
import { Connection, type ConnectionHost, socketOptions } from "./connection.js";

/** The connections that others have made to a mesh. */
export class InboundConnections {
  private readonly host: ConnectionHost;
  private readonly upgrader: WebSocketServer;
  /** Oldest first. */
  private readonly connections = new Set<Connection>();

  constructor(host: ConnectionHost) {
    this.host = host;
    this.upgrader = new WebSocketServer({ ...socketOptions(host), noServer: true, clientTracking: false });
  }

  /** Takes charge of a socket, which has `handshakeMs` from now to prove a key. */
  admit(stream: Socket): Connection {
    const { limits, config } = this.host;
    const unproven = [...this.connections].filter(({ isUnproven }) => isUnproven);
    // The oldest goes. Turning away the newest would let idle strangers keep every member out.
    if (unproven.length >= limits.unprovenConnections + config.members.length) {
      unproven[0]?.expel("crowded", "too many connections were waiting to prove a key");
    }
    const connection = new Connection(this.host, stream, undefined);
    connection.startDeadline();
    this.connections.add(connection);
    void connection.ended.then(() => this.connections.delete(connection));
    return connection;
  }

  upgrade(connection: Connection, request: IncomingMessage, head: Buffer): void {
    const stream = request.socket;
    this.upgrader.handleUpgrade(request, stream, head, (socket) => connection.open(socket, stream));
  }

  /** Ends every connection that is not a link, and waits for those that are. */
  async close(): Promise<void> {
    for (const connection of this.connections) if (!connection.wasAdopted) connection.destroy();
    await Promise.all([...this.connections].map(({ ended }) => ended));
  }
}
