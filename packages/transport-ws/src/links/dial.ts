import WebSocket from "isomorphic-ws";
import { formatAddress } from "../address.js";
import type { MemberConfig } from "../config.js";
import { MAX_UPGRADE_BYTES } from "../limits.js";
import { Connection, type ConnectionHost, socketOptions } from "./connection.js";

/** Calls a member. Its host name is resolved afresh each time. */
export function dial(host: ConnectionHost, member: MemberConfig): Connection {
  const options = { ...socketOptions(host), maxHeaderSize: MAX_UPGRADE_BYTES };
  const socket = new WebSocket(`ws://${formatAddress(member.address)}/`, options);
  const connection = new Connection(host, socket, member.name);
  socket.once("upgrade", (response) => socket.once("open", () => connection.open(socket, response.socket)));
  return connection;
}
