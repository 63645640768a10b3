import { UsageError } from "../api/errors.js";
import { type Address, formatAddress, isLoopback } from "../config/address.js";
import { readKeyPair } from "../config/tls-files.js";
import type { Guard } from "./http/guard.js";

/** The options of `serve` that say how clients get in. */
export interface HttpAccessOptions {
  readonly http: Address;
  readonly httpCert?: string | undefined;
  readonly httpKey?: string | undefined;
  readonly token?: string | undefined;
  readonly allowOpen?: boolean | undefined;
}

/** How clients get in. */
export interface HttpAccess {
  readonly guard: Guard;
  readonly tls: { readonly cert: string; readonly key: string } | undefined;
}

/** Reads the files that the options name. Throws rather than lay the store open to a network by accident. */
export async function readHttpAccess(options: HttpAccessOptions, hasClientKeys: boolean): Promise<HttpAccess> {
  const { token } = options;
  const reliesOnKeys = token === undefined && !options.allowOpen;
  if (reliesOnKeys && !hasClientKeys && !isLoopback(options.http)) {
    const risk = `Anyone who can reach ${formatAddress(options.http)} could read and write every key.`;
    throw new UsageError(`${risk} List clients in the cluster file, or give --token-file, or say --allow-open.`);
  }
  const tls = await readTls(options);
  // Under TLS, a browser itself refuses a name that is not on the certificate.
  return { guard: { token, localOnly: reliesOnKeys && !tls, reliesOnKeys }, tls };
}

async function readTls({ httpCert, httpKey }: HttpAccessOptions): Promise<HttpAccess["tls"]> {
  if (httpCert === undefined && httpKey === undefined) return undefined;
  if (httpCert === undefined || httpKey === undefined) throw new UsageError("--http-cert and --http-key go together.");
  return readKeyPair(httpCert, httpKey);
}
