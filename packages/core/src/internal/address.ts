/** Where a socket binds or connects. An IPv6 `host` has no brackets. */
export interface Address {
  readonly host: string;
  readonly port: number;
}

export const MAX_PORT = 65_535;
/** The longest DNS name, with its final dot, and then a port. */
const MAX_CHARACTERS = 254 + ":65535".length;

const ADDRESS = /^(?:\[([\da-f:.]+)(%[\da-z.:-]+)?\]|([\w-]+(?:\.[\w-]+)*\.?)):(\d{1,5})$/i;
/** What a resolver takes for an IPv4 address: numbers in decimal, octal or hexadecimal, joined by dots. */
const NUMERIC = /^(?:(?:\d+|0x[\da-f]*)(?:\.|$))+$/;

/**
 * Reads `host:port` or `[IPv6]:port`. Two spellings of one address give equal results. Port 0 passes, since a socket may
 * bind to it. An IPv4 address must be four decimal numbers with no leading zeros: a resolver would read "010.0.0.1" as
 * 8.0.0.1 and "10.0.1" as 10.0.0.1, which is hardly what was meant.
 */
export function parseAddress(text: unknown): Address | undefined {
  if (typeof text !== "string" || text.length > MAX_CHARACTERS) return undefined;
  const [, ipv6, zone = "", name, digits] = ADDRESS.exec(text) ?? [];
  const port = Number(digits);
  if (digits === undefined || port > MAX_PORT) return undefined;
  const host = name === undefined ? urlHost(`[${ipv6}]`)?.slice(1, -1) : nameOrIPv4(name.toLowerCase());
  return host === undefined ? undefined : { host: host + zone, port };
}

export function formatAddress({ host, port }: Address): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}

function nameOrIPv4(host: string): string | undefined {
  if (!NUMERIC.test(host)) return host;
  const ipv4 = host.replace(/\.$/, "");
  return urlHost(ipv4) === ipv4 ? ipv4 : undefined;
}

/** The standard spelling of `host`, if a URL can hold it. */
function urlHost(host: string): string | undefined {
  return URL.canParse(`ws://${host}`) ? new URL(`ws://${host}`).hostname : undefined;
}
