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
