import { type Address, formatAddress, parseAddress } from "@nic/core/internal";

/** Where a member accepts connections. */
export interface Endpoint extends Address {
  readonly secure: boolean;
  readonly path: string;
}

const WEBSOCKET_URL = /^ws(s?):\/\/([^/]*)(.*)$/is;
/** Plain segments only, which no client or proxy on the way will spell differently. */
const PATH = /^(?=\/)(\/(?!\.\.?(\/|$))[\w.~-]+)*\/?$/;
const MAX_PATH_CHARACTERS = 255;

export function isPath(text: unknown): text is string {
  return typeof text === "string" && text.length <= MAX_PATH_CHARACTERS && PATH.test(text);
}

/** Reads what `parseAddress` does, or a `ws://` or `wss://` URL with no more than a host, a port and a path. */
export function parseEndpoint(text: unknown): Endpoint | undefined {
  const [, s, authority, rest] = (typeof text === "string" && WEBSOCKET_URL.exec(text)) || [];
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
