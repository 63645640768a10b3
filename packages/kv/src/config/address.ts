import { isIPv4 } from "node:net";
import { type Address, parseAddress } from "@nic/core/internal";
import { parseEndpoint } from "@nic/transport-ws/internal";

export { type Address, formatAddress, MAX_PORT, parseAddress } from "@nic/core/internal";
export { ENDPOINT_FORM as MESH_ADDRESS_FORM } from "@nic/transport-ws/internal";

/** How to write an address, for error messages. */
export const ADDRESS_FORM = "HOST:PORT, such as 10.0.0.1:7500 or [::1]:7500";

/** What a member's address starts with if the others must dial it with TLS. */
export const SECURE = "wss://";

/** Whether only this machine can reach `host`. A name other than localhost may resolve to anything. */
export function isLoopback({ host }: Address): boolean {
  return host === "localhost" || host === "::1" || (isIPv4(host) && host.startsWith("127."));
}

/** Where the mesh binds. `secure` is there only if that was written as a URL. */
export interface ListenAddress extends Address {
  readonly secure?: boolean;
}

/** Reads any form that a member's address has. */
export function parseListenAddress(text: unknown): ListenAddress | undefined {
  return parseAddress(typeof text === "string" && text.trim()) ?? parseEndpoint(text);
}
