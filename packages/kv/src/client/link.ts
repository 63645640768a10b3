import { Agent as PlainAgent, request as plainRequest } from "node:http";
import { Agent as TlsAgent, request as tlsRequest } from "node:https";
import { parseAddress } from "@nic/core/internal";
import { CALL_ROUTE, CREDENTIAL_HEADER, TICKET_HEADER } from "../api/calls.js";
import { reasonOf } from "../api/errors.js";
import { APPROVALS_ROUTE, MAX_MEMBERS_BYTES, MEMBERS_ROUTE } from "../api/members.js";
import { readResponseText } from "./response-text.js";

const CONNECT_TIMEOUT_MS = 3000;
/** Below the time after which a replica closes an idle connection. */
const IDLE_TIMEOUT_MS = 60_000;
/** The largest page, with every character of its keys escaped and the largest value at its end, takes 7.1 MiB. */
export const MAX_REPLY_BYTES = 8 * 1024 * 1024;
/** Far more than the status of a hundred members takes. */
const MAX_STATUS_BYTES = 1024 * 1024;

export const ENDPOINT_FORM = "http://HOST:PORT or https://HOST:PORT, with nothing after the port but a path prefix";

/** A whole response. */
export interface Reply {
  readonly status: number;
  readonly text: string;
  readonly ticket?: string | undefined;
}

/** There was no response. */
export interface NoReply {
  /** Whether any of the request may have reached the replica. */
  readonly sent: boolean;
  readonly reason: string;
}

/** The way to one replica. Its calls never reject, and end when their signal aborts. */
export interface Link {
  readonly name: string;
  call(body: Uint8Array, credential: string | undefined, signal: AbortSignal): Promise<Reply | NoReply>;
  status(signal: AbortSignal): Promise<Reply | NoReply>;
  /** A link without these leads to no later epoch. */
  readonly members?: {
    /** The replica's report, with the handovers from the epoch `after` on. */
    read(after: number | undefined, signal: AbortSignal): Promise<Reply | NoReply>;
    approve(body: Uint8Array, signal: AbortSignal): Promise<Reply | NoReply>;
  };
  close(): void;
}

/** A path is the prefix under which a proxy serves the replica's routes. */
export function parseEndpoint(text: string): URL | undefined {
  const full = parseAddress(text.split("/", 1)[0] ?? "") ? `http://${text}` : text;
  const url = /^https?:\/\//i.test(full) && URL.canParse(full) ? new URL(full) : undefined;
  return url && url.href === url.origin + url.pathname ? url : undefined;
}

/** The one spelling of an endpoint. It does not end in a slash. */
export function nameOf(endpoint: URL): string {
  return endpoint.origin + endpoint.pathname.replace(/(?<!\/)\/+$/, "");
}

/** Where `endpoint` serves `route`, which starts with a slash. */
export function urlOf(endpoint: URL, route: string): URL {
  return new URL(nameOf(endpoint) + route);
}

/** It does not use `fetch`, which does not tell whether a failed request was sent, and takes no certificate authority. */
export function httpLink(endpoint: URL, token: string | undefined, ca: string | undefined): Link {
  const tls = endpoint.protocol === "https:";
  const pool = { keepAlive: true, timeout: IDLE_TIMEOUT_MS };
  const agent = tls ? new TlsAgent({ ...pool, ...(ca !== undefined && { ca }) }) : new PlainAgent(pool);
  const bearer = token === undefined ? {} : { authorization: `Bearer ${token}` };

  function exchange(
    url: URL,
    maxBytes: number,
    signal: AbortSignal,
    body?: Uint8Array,
    credential?: string,
  ): Promise<Reply | NoReply> {
    if (signal.aborted) return Promise.resolve({ sent: false, reason: "no answer in time" });
    return new Promise((resolve) => {
      const headers = { ...bearer, ...(credential !== undefined && { [CREDENTIAL_HEADER]: credential }) };
      const request = (tls ? tlsRequest : plainRequest)(url, {
        method: body ? "POST" : "GET",
        headers,
        agent,
      });
      let sent = false;

      const settle = (result: Reply | NoReply): void => {
        clearTimeout(timer);
        signal.removeEventListener("abort", onAbort);
        resolve(result);
      };
      const fail = (reason: string): void => {
        settle({ sent, reason });
        request.destroy();
      };
      const onAbort = (): void => fail("no answer in time");
      const onOpen = (): void => {
        sent = true;
        clearTimeout(timer);
      };
      const timer = setTimeout(fail, CONNECT_TIMEOUT_MS, "no connection in time");
      signal.addEventListener("abort", onAbort);

      request.on("error", (error) => fail(reasonOf(error)));
      request.on("socket", (socket) => {
        if (request.reusedSocket) onOpen();
        else socket.once(tls ? "secureConnect" : "connect", onOpen);
      });
      request.on("response", (response) => {
        onOpen();
        const status = response.statusCode ?? 0;
        const ticket = response.headers[TICKET_HEADER]?.toString();
        readResponseText(response, maxBytes, (text) => settle({ status, text, ticket }), fail);
      });
      request.end(body);
    });
  }

  const [callUrl, statusUrl] = [urlOf(endpoint, CALL_ROUTE), urlOf(endpoint, "/v1/status")];
  return {
    name: nameOf(endpoint),
    call: (body, credential, signal) => exchange(callUrl, MAX_REPLY_BYTES, signal, body, credential),
    status: (signal) => exchange(statusUrl, MAX_STATUS_BYTES, signal),
    members: {
      read(after, signal) {
        const query = after === undefined ? "" : `?after=${after}`;
        return exchange(urlOf(endpoint, MEMBERS_ROUTE + query), MAX_MEMBERS_BYTES, signal);
      },
      approve: (body, signal) => exchange(urlOf(endpoint, APPROVALS_ROUTE), MAX_STATUS_BYTES, signal, body),
    },
    close: () => agent.destroy(),
  };
}
