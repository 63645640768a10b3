import { Buffer } from "node:buffer";
import { createPrivateKey, X509Certificate } from "node:crypto";
import type { Server } from "node:http";
import { type Address, isBytes, parseAddress } from "@nic/core/internal";
import type { MeshOptions } from "../api.js";
import { type Endpoint, isPath, parseEndpoint } from "../endpoint.js";
import { fieldsOf, found, isRecord, refuse } from "./fields.js";

/** A port of the mesh's own. It speaks TLS if it has a certificate. */
export interface Port extends Address {
  readonly certificate: { readonly cert: string; readonly key: string } | undefined;
}

/** A path on the application's server. */
export interface Attachment {
  readonly server: Server;
  readonly path: string;
}

/** How a member accepts connections, if it does, and whose certificates it trusts when it dials. */
export interface Network {
  readonly listen: Port | Attachment | undefined;
  readonly ca: string | undefined;
  /** Whether the mesh binds whatever address the configuration gives this member, and the certificate for that. */
  readonly followsAddress: boolean;
  readonly certificate: Port["certificate"];
}

/** Reads the options `listen` and `tls` of a member that the others dial at `address`. */
export function parseNetwork({ listen, join, tls = {} }: MeshOptions, address: Endpoint | undefined): Network {
  const fields = fieldsOf(tls, "tls", ["cert", "key", "ca"]);
  const [cert, key, ca] = ["cert", "key", "ca"].map((name) => pemOf(fields[name], name));
  if (ca !== undefined) certificateOf(ca, "ca");
  const certificate = parseCertificate(cert, key);
  const rest = { ca, certificate, followsAddress: listen === undefined };
  if (join && listen === undefined) return { listen, ...rest };

  if (typeof listen === "object" || (listen === undefined && !address)) {
    if (certificate) refuse("The option tls.cert is of no use, since the mesh binds no port of its own.");
    return { listen: listen === undefined ? undefined : parseAttachment(listen, address), ...rest };
  }
  // With the option listen, a proxy may stand in front, and add or remove TLS.
  if (listen === undefined && address?.secure && !certificate) {
    refuse("This member has a wss:// address, so it needs tls.cert and tls.key, or else listen, behind a proxy.");
  }
  if (listen === undefined && !address?.secure && certificate) {
    refuse("The option tls.cert is given, but this member's address does not start with wss://.");
  }
  const plain = listen === undefined ? address : parseAddress(typeof listen === "string" && listen.trim());
  const url = plain ? undefined : parseEndpoint(listen);
  const bind = plain ?? url;
  if (!bind) {
    refuse(
      `The option listen must be host:port, [IPv6]:port or a ws[s]:// URL, with a port up to 65535${found(listen)}.`,
    );
  }
  if (url && url.secure !== Boolean(certificate)) {
    refuse("The option listen may start with wss:// only with tls.cert and tls.key, and with ws:// only without them.");
  }
  return { listen: { host: bind.host, port: bind.port, certificate }, ...rest };
}

function parseAttachment(listen: unknown, address: Endpoint | undefined): Attachment {
  const { server, path = address?.path } = fieldsOf(listen, "listen", ["server", "path"]);
  // A framework's application object also has `on` and `listen`, but never hears of an upgrade.
  if (!isRecord(server) || typeof server.on !== "function" || typeof server.address !== "function") {
    refuse("The option listen.server must be a server from node:http or node:https.");
  }
  if (!isPath(path)) refuse(`The option listen.path must be a plain path such as "/nic"${found(path)}.`);
  return { server: server as unknown as Server, path };
}

function parseCertificate(cert: string | undefined, key: string | undefined): Port["certificate"] {
  if (cert === undefined && key === undefined) return undefined;
  if (cert === undefined || key === undefined) refuse("The options tls.cert and tls.key go together.");
  const certificate = certificateOf(cert, "cert");
  let matches: boolean;
  try {
    matches = certificate.checkPrivateKey(createPrivateKey(key));
  } catch {
    refuse("The option tls.key must be a private key in PEM, with no passphrase.");
  }
  return matches ? { cert, key } : refuse("The option tls.key is not the key of tls.cert.");
}

function certificateOf(pem: string, name: string): X509Certificate {
  try {
    return new X509Certificate(pem);
  } catch {
    return refuse(`The option tls.${name} must hold a certificate in PEM, not the name of a file.`);
  }
}

function pemOf(value: unknown, name: string): string | undefined {
  if (value === undefined || typeof value === "string") return value;
  return isBytes(value) ? Buffer.from(value).toString() : refuse(`The option tls.${name} must be PEM.`);
}
