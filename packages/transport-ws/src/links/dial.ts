import { lookup } from "node:dns/promises";
import { connect, isIP, type Socket } from "node:net";
import { connect as connectSecurely } from "node:tls";
import WebSocket from "isomorphic-ws";
import { type Endpoint, formatUrl } from "../address.js";
import { MAX_ADDRESSES, MAX_UPGRADE_BYTES } from "../limits.js";
import { Connection, type ConnectionHost, socketOptions } from "./connection.js";
import { describeError, type SocketError } from "./failures.js";

/** Gives the IP addresses of a host name, best first. */
export type Lookup = (name: string) => Promise<readonly string[]>;

export const systemLookup: Lookup = async (name) => (await lookup(name, { all: true })).map(({ address }) => address);

/** One try to reach a member. It resolves the name afresh, and dials its addresses in turn until one makes a link. */
export class Call {
  /** Resolves once it holds no socket: with what went wrong, unless it made a link. */
  readonly ended: Promise<string | undefined>;
  private connection: Connection | undefined;
  private cancelled = false;

  /** `isWanted` is asked before each address is dialled, since the member may have called us meanwhile. */
  constructor(host: ConnectionHost, name: string, endpoint: Endpoint, lookup: Lookup, isWanted: () => boolean) {
    this.ended = this.run(host, name, endpoint, lookup, () => !this.cancelled && isWanted());
  }

  /** Resolves once its socket is released. A lookup cannot be stopped, and is not waited for. */
  async cancel(): Promise<void> {
    this.cancelled = true;
    if (!this.connection?.wasAdopted) this.connection?.destroy();
    await this.connection?.ended;
  }

  private async run(
    host: ConnectionHost,
    name: string,
    endpoint: Endpoint,
    lookup: Lookup,
    isWanted: () => boolean,
  ): Promise<string | undefined> {
    let problem: string | undefined;
    try {
      const ips = isIP(endpoint.host) ? [endpoint.host] : await lookup(endpoint.host);
      if (ips.length === 0) return `${endpoint.host} has no address`;
      for (const ip of ips.slice(0, MAX_ADDRESSES)) {
        if (!isWanted()) break;
        const connection = dial(host, name, endpoint, ip);
        this.connection = connection;
        const cause = await connection.ended;
        if (connection.wasAdopted) return undefined;
        // An address that answered has more to tell than one that did not.
        if (connection.wasOpened || problem === undefined) problem = cause;
      }
    } catch (error) {
      return describeError(error as SocketError);
    }
    return problem;
  }
}

function dial(host: ConnectionHost, name: string, endpoint: Endpoint, ip: string): Connection {
  const { clock, limits, config } = host;
  const target = { host: ip, port: endpoint.port };
  const servername = isIP(endpoint.host) ? undefined : endpoint.host;
  const stream = endpoint.secure ? connectSecurely({ ...target, servername, ca: config.ca }) : connect(target);
  const options = { ...socketOptions(host), maxHeaderSize: MAX_UPGRADE_BYTES, createConnection: (): Socket => stream };
  const socket = new WebSocket(formatUrl(endpoint), options);
  const connection = new Connection(host, socket, name);
  socket.once("open", () => connection.open(socket, stream));

  const cancel = clock.schedule(limits.connectMs, () => connection.giveUp(limits.connectMs));
  stream.once("connect", cancel);
  void connection.ended.then(() => {
    cancel();
    stream.destroy();
  });
  return connection;
}
