import { isIPv4, isIPv6 } from "node:net";

/** Where a socket binds or connects. */
export interface Address {
  readonly host: string;
  readonly port: number;
}

export const MAX_PORT = 65_535;

/** How to write an address, for error messages. */
export const ADDRESS_FORM = "HOST:PORT, such as 10.0.0.1:7500 or [::1]:7500";

const ADDRESS = /^(?:\[([^\]]+)\]|([\w-]+(?:\.[\w-]+)*\.?)):(\d{1,5})$/;

/** Reads `HOST:PORT` or `[IPv6]:PORT`. Port 0 passes, since a socket may bind to it. */
export function parseAddress(text: string): Address | undefined {
  const [, ipv6, name, digits] = ADDRESS.exec(text) ?? [];
  const host = ipv6 ?? name;
  const port = Number(digits);
  if (host === undefined || port > MAX_PORT) return undefined;
  // A resolver would read "10.0.1" or "010.0.0.1" as some address, though hardly the one that was meant.
  const valid = ipv6 === undefined ? isIPv4(host) || !/^[\d.]+$/.test(host) : isIPv6(host);
  return valid ? { host: host.toLowerCase(), port } : undefined;
}

/** What a member's address starts with if the others must dial it with TLS. */
export const SECURE = "wss://";

/** Whether only this machine can reach `host`. A name other than localhost may resolve to anything. */
export function isLoopback({ host }: Address): boolean {
  return host === "localhost" || host === "::1" || (isIPv4(host) && host.startsWith("127."));
}

export function formatAddress({ host, port }: Address): string {
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}
