import { createPrivateKey, X509Certificate } from "node:crypto";
import { reasonOf, UsageError } from "../failure.js";
import { SECURE } from "./address.js";
import { readTextFile } from "./text-file.js";

/** The files that `serve` was given for TLS between replicas. */
export interface TlsPaths {
  readonly tlsCert?: string | undefined;
  readonly tlsKey?: string | undefined;
  readonly tlsCa?: string | undefined;
}

/** Their contents, as the mesh takes them. */
export type Tls = Readonly<Record<"cert" | "key" | "ca", string | undefined>>;

/** Reads them for the member at `address`. The mesh would find the same faults, but could not name a flag or a file. */
export async function readTlsFiles(paths: TlsPaths, address: string, hasListen: boolean): Promise<Tls> {
  const { tlsCert, tlsKey, tlsCa } = paths;
  if ((tlsCert === undefined) !== (tlsKey === undefined)) throw new UsageError("--tls-cert and --tls-key go together.");
  if (!hasListen && address.startsWith(SECURE) !== (tlsCert !== undefined)) {
    throw new UsageError(
      tlsCert === undefined
        ? `This member's address is ${address}, so it needs --tls-cert and --tls-key, or --listen behind a proxy.`
        : `--tls-cert is given, but this member's address, ${address}, does not start with ${SECURE}.`,
    );
  }
  const cert = await readPem(tlsCert, "certificate", (text) => new X509Certificate(text));
  const key = await readPem(tlsKey, "private key without a passphrase", createPrivateKey);
  const ca = await readPem(tlsCa, "certificate", (text) => new X509Certificate(text));
  if (cert && key && !cert.parsed.checkPrivateKey(key.parsed)) {
    throw new Error(`The key in ${tlsKey} does not belong to the certificate in ${tlsCert}.`);
  }
  return { cert: cert?.text, key: key?.text, ca: ca?.text };
}

async function readPem<T>(
  path: string | undefined,
  what: string,
  parse: (text: string) => T,
): Promise<{ text: string; parsed: T } | undefined> {
  if (path === undefined) return undefined;
  const text = await readTextFile(path).catch((cause: unknown) => {
    throw new Error(`The file ${path} ${reasonOf(cause)}`, { cause });
  });
  try {
    return { text, parsed: parse(text) };
  } catch (cause) {
    throw new Error(`The file ${path} does not hold a ${what} in PEM.`, { cause });
  }
}
