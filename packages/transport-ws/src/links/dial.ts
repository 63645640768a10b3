import "../bundled-require.js";
import { connect, isIP, type LookupFunction, type Socket } from "node:net";
import { connect as connectSecurely } from "node:tls";
import WebSocket from "isomorphic-ws";
import { type Endpoint, formatUrl } from "../endpoint.js";
import { MAX_UPGRADE_BYTES } from "../limits.js";
import { Connection, type ConnectionHost, socketOptions } from "./connection.js";

/** What connections that are dialled need from their mesh. */
export interface DialHost extends ConnectionHost {
  /** In place of the runtime's own, which alone can keep to a Deno permission that names a host. */
  readonly lookup: LookupFunction | undefined;
}

/** How many of a name's addresses can fail to answer within `connectMs`. Each still gets more than a round trip. */
const SILENT_ADDRESSES = 4;

/** Dials a member. Its host name is resolved afresh each time, and its addresses are tried in turn. */
export function dial(host: DialHost, name: string, endpoint: Endpoint): Connection {
  const { clock, limits, config, lookup } = host;
  const isName = isIP(endpoint.host) === 0;
  const target = {
    host: endpoint.host,
    port: endpoint.port,
    lookup,
    autoSelectFamily: true,
    autoSelectFamilyAttemptTimeout: Math.min(Math.ceil(limits.connectMs / SILENT_ADDRESSES), 2 ** 31 - 1),
  };
  const stream = endpoint.secure
    ? connectSecurely({ ...target, servername: isName ? endpoint.host : undefined, ca: config.ca })
    : connect(target);
  const options = { ...socketOptions(host), maxHeaderSize: MAX_UPGRADE_BYTES, createConnection: (): Socket => stream };
  const socket = new WebSocket(formatUrl(endpoint), options);
  const connection = new Connection(host, socket, name);
  socket.once("open", () => connection.open(socket, stream));

  let cancel: (() => void) | undefined;
  function startDeadlines(): void {
    if (!connection.startDeadline()) return;
    cancel = clock.schedule(limits.connectMs, () => connection.giveUp(limits.connectMs));
  }
  // A lookup cannot be stopped. Giving up on a slow one would only pile more of them on the resolver.
  if (isName) stream.once("lookup", startDeadlines);
  else startDeadlines();
  stream.once("connect", () => cancel?.());
  void connection.ended.then(() => {
    cancel?.();
    stream.destroy();
  });
  return connection;
}
