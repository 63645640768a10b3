import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { isIP } from "node:net";
import { isLoopback } from "../../config/address.js";
import { isDashboardFile } from "./dashboard-routes.js";
import { Problem } from "./problem.js";

/** What every request has to show. */
export interface Guard {
  readonly token?: string | undefined;
  /** Whether being on this machine is all that a caller needs without client keys, so that `Host` must be a local name. */
  readonly localOnly: boolean;
  /** Whether only client keys stand between the data and a caller on another machine. */
  readonly reliesOnKeys?: boolean;
}

/**
 * Like `checkRequest`, for a cluster that lists no client keys. It may have had some when the port was opened, so a port
 * that relied on them now shows the data, to which `isData` says that `path` leads, only to this machine.
 */
export function checkOpenRequest(guard: Guard, request: IncomingMessage, path: string, isData: boolean): void {
  const isRemote = guard.reliesOnKeys && !isOnLoopback(request);
  checkRequest(isRemote ? { localOnly: false } : guard, request, path);
  if (!isRemote || !isData) return;
  const advice = "List a client again, or restart it with --token-file or --allow-open.";
  throw new Problem(
    "denied",
    `The cluster has no client keys, so this replica serves data only on loopback. ${advice}`,
  );
}

function isOnLoopback({ socket }: IncomingMessage): boolean {
  return isLoopback({ host: socket.localAddress?.replace(/^::ffff:/, "") ?? "", port: 0 });
}

/** They show nothing of the data, and what probes them seldom has a token. */
const PROBES = ["/healthz", "/readyz"];

/** Throws a `Problem` unless the request may go on to `path`. */
export function checkRequest({ token, localOnly }: Guard, request: IncomingMessage, path: string): void {
  const { method, headers } = request;
  if (method !== "GET" && method !== "HEAD" && isCrossOrigin(request, localOnly)) {
    throw new Problem("cross-origin", "A web page from another origin may not write.");
  }
  if (PROBES.includes(path)) return;
  if (localOnly && headers.host !== undefined && !isLocalName(headers.host)) {
    const advice = "Use its address or localhost. Behind a proxy, serve it with --token-file or --allow-open.";
    throw new Problem("unknown-host", `This replica does not answer to a domain name. ${advice}`);
  }
  // A browser cannot send a token for a document or a script. The page asks for it before it shows anything.
  if (token === undefined || isDashboardFile(path)) return;
  const [, given = ""] = /^Bearer +(\S+)$/i.exec(headers.authorization ?? "") ?? [];
  // Digests have one length, so the time tells nothing of the token's either.
  if (!timingSafeEqual(sha256(given), sha256(token))) {
    throw new Problem("unauthorized", given ? "The token is wrong." : "This replica needs a bearer token.");
  }
}

/** Browsers set both headers, and a page cannot change them. Other clients send neither. */
function isCrossOrigin({ headers, socket }: IncomingMessage, localOnly: boolean): boolean {
  const { origin, host, "sec-fetch-site": site } = headers;
  if (site !== undefined && site !== "same-origin" && site !== "none") return true;
  if (origin === undefined) return false;
  // A proxy in front may have ended the TLS, so a plain socket does not rule out an https page.
  const schemes = "encrypted" in socket ? ["https"] : ["http", "https"];
  if (schemes.some((scheme) => origin.toLowerCase() === `${scheme}://${host?.toLowerCase()}`)) return false;

  // Many proxies put the replica's address in `Host`. The page's name is then held to the rule for that header.
  const [, name] = /^https?:\/\/(.+)$/.exec(origin.toLowerCase()) ?? [];
  if (name === undefined || (localOnly && !isLocalName(name))) return true;
  // A page of another origin could set X-Forwarded-Host only with the consent of CORS, which no replica gives.
  const [forwarded] = headers["x-forwarded-host"]?.toString().split(",", 1) ?? [];
  return site !== "same-origin" && name !== forwarded?.trim().toLowerCase();
}

/** Whoever owns a domain can point it at 127.0.0.1, and that domain's pages are then of this replica's own origin. */
function isLocalName(host: string): boolean {
  const name = host
    .toLowerCase()
    .replace(/:\d*$/, "")
    .replace(/^\[(.*)\]$/, "$1");
  return isIP(name) !== 0 || !name.includes(".") || /(^|\.)localhost\.?$/.test(name);
}

function sha256(text: string): Uint8Array {
  return createHash("sha256").update(text).digest();
}
