import { request as plainRequest } from "node:http";
import { request as tlsRequest } from "node:https";
import { codeOf, reasonOf } from "../api/errors.js";
import { readResponseText } from "../client/response-text.js";

/** Above what a hundred members can report. */
const MAX_BODY_BYTES = 32 * 1024 * 1024;

export interface Access {
  readonly token?: string | undefined;
  readonly ca?: string | undefined;
  readonly timeoutMs: number;
}

export type HttpResponse = (
  | { readonly status: number; readonly text: string }
  | { readonly reason: string; readonly code: string | undefined }
) & {
  /** How long the host took to take or refuse the connection, which is one round trip. Absent if it did neither. */
  readonly connectMs?: number | undefined;
};

/** One request on a connection of its own, with what a diagnosis needs: the error's code, and timing. Never rejects. */
export function httpGet(url: URL, { token, ca, timeoutMs }: Access): Promise<HttpResponse> {
  return new Promise((resolve) => {
    const request = (url.protocol === "https:" ? tlsRequest : plainRequest)(url, {
      agent: false,
      headers: token === undefined ? {} : { authorization: `Bearer ${token}` },
      ...(ca !== undefined && { ca }),
    });
    let dialledAt = performance.now();
    let connectMs: number | undefined;

    const settle = (answer: HttpResponse): void => {
      clearTimeout(timer);
      resolve({ ...answer, connectMs });
      request.destroy();
    };
    const timer = setTimeout(settle, timeoutMs, { reason: "no answer in time", code: "ETIMEDOUT" });

    request.on("socket", (socket) => {
      dialledAt = performance.now();
      socket.on("lookup", () => {
        dialledAt = performance.now();
      });
      socket.on("connect", () => {
        connectMs = performance.now() - dialledAt;
      });
    });
    request.on("error", (error) => {
      const code = codeOf(error)?.toString();
      if (code === "ECONNREFUSED") connectMs = performance.now() - dialledAt;
      // OpenSSL's message for this is a line of its own source code.
      settle({ reason: code === "EPROTO" ? "it does not speak TLS" : reasonOf(error), code });
    });
    request.on("response", (response) => {
      readResponseText(
        response,
        MAX_BODY_BYTES,
        (text) => settle({ status: response.statusCode ?? 0, text }),
        (reason) => settle({ reason, code: undefined }),
      );
    });
    request.end();
  });
}
