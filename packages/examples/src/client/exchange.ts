import { request as plainRequest } from "node:http";
import { request as tlsRequest } from "node:https";
import { reasonOf } from "../failure.js";
import { MAX_VALUE_BYTES } from "../store/limits.js";

const CONNECT_TIMEOUT_MS = 3000;

/** One HTTP request. */
export interface Question {
  readonly method: "GET" | "PUT" | "DELETE";
  /** Sent exactly as it is. */
  readonly path: string;
  readonly body?: Uint8Array;
}

/** A whole HTTP response. */
export interface Answer {
  readonly status: number;
  readonly etag: string | undefined;
  readonly body: Buffer;
}

/** There was no answer. */
export interface Silence {
  /** Whether any of the request may have reached the replica. */
  readonly sent: boolean;
  readonly reason: string;
}

/**
 * Asks one replica, once. It does not use `fetch`, which rewrites paths with dots in them and does not tell whether a
 * failed request was sent. The connection is a new one for the same reason: failing to open it is the only sure sign.
 */
export function exchange(endpoint: URL, question: Question, timeoutMs: number): Promise<Answer | Silence> {
  return new Promise((resolve) => {
    const tls = endpoint.protocol === "https:";
    const { method, path, body } = question;
    const request = (tls ? tlsRequest : plainRequest)(endpoint, { method, path, agent: false });
    let sent = false;

    const settle = (result: Answer | Silence): void => {
      clearTimeout(timer);
      request.destroy();
      resolve(result);
    };
    const fail = (reason: string): void => settle({ sent, reason });
    let timer = setTimeout(fail, Math.min(CONNECT_TIMEOUT_MS, timeoutMs), "no connection in time");

    request.on("error", (error) => fail(reasonOf(error)));
    request.on("socket", (socket) =>
      socket.once(tls ? "secureConnect" : "connect", () => {
        sent = true;
        clearTimeout(timer);
        timer = setTimeout(fail, timeoutMs, `no answer within ${timeoutMs / 1000} s`);
      }),
    );
    request.on("response", (response) => {
      const chunks: Buffer[] = [];
      let length = 0;
      response.on("error", () => fail("the answer was cut short"));
      response.on("data", (chunk: Buffer) => {
        length += chunk.length;
        if (length > MAX_VALUE_BYTES) fail("the answer is larger than any value");
        else chunks.push(chunk);
      });
      response.on("end", () => {
        settle({ status: response.statusCode ?? 0, etag: response.headers.etag, body: Buffer.concat(chunks) });
      });
    });
    request.end(body);
  });
}
