import { type Address, formatAddress, parseAddress } from "@nic/core/internal";

/** Where a member accepts connections. */
export interface Endpoint extends Address {
  readonly secure: boolean;
  readonly path: string;
}

/** How to write a member's address, for error messages. */
export const ENDPOINT_FORM =
  "HOST:PORT, such as 10.0.0.1:7500 or [::1]:7500, or a URL such as ws://10.0.0.1:7500 or wss://example.com/nic";

const WEBSOCKET_URL = /^ws(s?):\/\/([^/]*)(.*)$/is;
/** Plain segments only, which no client or proxy on the way will spell differently. */
const PATH = /^(?=\/)(\/(?!\.\.?(\/|$))[\w.~-]+)*\/?$/;
const MAX_PATH_CHARACTERS = 255;

export function isPath(text: unknown): text is string {
  return typeof text === "string" && text.length <= MAX_PATH_CHARACTERS && PATH.test(text);
}

/** Reads what `parseAddress` does, or a `ws://` or `wss://` URL with no more than a host, a port and a path. */
export function parseEndpoint(given: unknown): Endpoint | undefined {
  if (typeof given !== "string") return undefined;
  const text = given.trim();
  const [, s, authority, rest] = WEBSOCKET_URL.exec(text) ?? [];
  const secure = Boolean(s);
  const path = rest || "/";
  const address =
    authority === undefined
      ? parseAddress(text)
      : (parseAddress(authority) ?? parseAddress(`${authority}:${secure ? 443 : 80}`));
  // A URL cannot hold every address: not an IPv6 zone, for example.
  return address && URL.canParse(`ws://${formatAddress(address)}`) && isPath(path)
    ? { ...address, secure, path }
    : undefined;
}

export function formatUrl(endpoint: Endpoint): string {
  return `${endpoint.secure ? "wss" : "ws"}://${formatAddress(endpoint)}${endpoint.path}`;
}

/** The shortest spelling that has a port. Without a path, it is one that every release reads in a cluster file. */
export function formatEndpoint(endpoint: Endpoint): string {
  if (endpoint.path !== "/") return formatUrl(endpoint);
  return `${endpoint.secure ? "wss://" : ""}${formatAddress(endpoint)}`;
}

/** A wildcard or port 0 can be bound, but names nobody. */
export function isDiallable({ host, port }: Address): boolean {
  return port !== 0 && host !== "0.0.0.0" && host !== "::";
}
