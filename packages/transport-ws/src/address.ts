/** Where to dial or bind. An IPv6 `host` has no brackets. */
export interface Address {
  readonly host: string;
  readonly port: number;
}

const HOST_AND_PORT = /^(\[[0-9a-f:.]+\]|\w[\w.-]{0,252}):(\d{1,5})$/i;

/** Reads `host:port` or `[IPv6]:port`. Two spellings of one address give equal results. */
export function parseAddress(text: unknown): Address | undefined {
  const [, host, port] = (typeof text === "string" && HOST_AND_PORT.exec(text)) || [];
  if (host === undefined || Number(port) > 65_535 || !URL.canParse(`ws://${host}`)) return undefined;
  return { host: new URL(`ws://${host}`).hostname.replace(/^\[|\]$/g, ""), port: Number(port) };
}

export function formatAddress({ host, port }: Address): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Where a member takes calls. */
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
  return address && isPath(path) ? { ...address, secure, path } : undefined;
}

export function formatUrl(endpoint: Endpoint): string {
  return `${endpoint.secure ? "wss" : "ws"}://${formatAddress(endpoint)}${endpoint.path}`;
}
