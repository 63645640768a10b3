import { createPrivateKey, X509Certificate } from "node:crypto";
import { UsageError } from "../api/errors.js";
import { type ListenAddress, SECURE } from "./address.js";
import { readNamedFile } from "./text-file.js";

/** The files that `serve` was given for TLS between replicas. */
export interface TlsPaths {
  readonly tlsCert?: string | undefined;
  readonly tlsKey?: string | undefined;
  readonly tlsCa?: string | undefined;
}

/** Their contents, as the mesh takes them. */
export type Tls = Readonly<Record<"cert" | "key" | "ca", string | undefined>>;

/** Reads them for the member at `address`, if that is known. The mesh would find the same faults, but could not name a flag or a file. */
export async function readTlsFiles(
  paths: TlsPaths,
  address: string | undefined,
  listen: ListenAddress | undefined,
): Promise<Tls> {
  const { tlsCert, tlsKey, tlsCa } = paths;
  if ((tlsCert === undefined) !== (tlsKey === undefined)) throw new UsageError("--tls-cert and --tls-key go together.");
  if (!listen && address !== undefined && address.startsWith(SECURE) !== (tlsCert !== undefined)) {
    throw new UsageError(
      tlsCert === undefined
        ? `This member's address is ${address}, so it needs --tls-cert and --tls-key, or --listen behind a proxy.`
        : `--tls-cert is given, but this member's address, ${address}, does not start with ${SECURE}.`,
    );
  }
  if (listen?.secure === (tlsCert === undefined)) {
    throw new UsageError(`--listen may start with ${SECURE} only with --tls-cert, and with ws:// only without it.`);
  }
  const pair = tlsCert !== undefined && tlsKey !== undefined ? await readKeyPair(tlsCert, tlsKey) : undefined;
  return { cert: pair?.cert, key: pair?.key, ca: await readAuthorities(tlsCa) };
}

/** A certificate chain, and the private key that belongs to it. */
export async function readKeyPair(certPath: string, keyPath: string): Promise<{ cert: string; key: string }> {
  const cert = await readPem(certPath, "certificate", (text) => new X509Certificate(text));
  const key = await readPem(keyPath, "private key without a passphrase", createPrivateKey);
  if (cert.parsed.checkPrivateKey(key.parsed)) return { cert: cert.text, key: key.text };
  throw new Error(`The key in ${keyPath} does not belong to the certificate in ${certPath}.`);
}

/** The certificates to trust, if a file of them is named. */
export async function readAuthorities(path: string | undefined): Promise<string | undefined> {
  return path && (await readPem(path, "certificate", (text) => new X509Certificate(text))).text;
}

async function readPem<T>(
  path: string,
  what: string,
  parse: (text: string) => T,
): Promise<{ text: string; parsed: T }> {
  const text = await readNamedFile("file", path);
  try {
    return { text, parsed: parse(text) };
  } catch (cause) {
    throw new Error(`The file ${path} does not hold a ${what} in PEM.`, { cause });
  }
}
