import { isIPv4 } from "node:net";
import type { Address } from "@nic/core/internal";

export { type Address, formatAddress, MAX_PORT, parseAddress } from "@nic/core/internal";

/** How to write an address, for error messages. */
export const ADDRESS_FORM = "HOST:PORT, such as 10.0.0.1:7500 or [::1]:7500";

/** What a member's address starts with if the others must dial it with TLS. */
export const SECURE = "wss://";

/** Whether only this machine can reach `host`. A name other than localhost may resolve to anything. */
export function isLoopback({ host }: Address): boolean {
  return host === "localhost" || host === "::1" || (isIPv4(host) && host.startsWith("127."));
}
