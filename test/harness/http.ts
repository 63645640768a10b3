import { type IncomingMessage, request } from "node:http";
import { connect } from "node:net";
import { expect } from "vitest";

export type Reply = ReturnType<typeof replyOf>;

function replyOf({ statusCode = 0, headers }: IncomingMessage, body: Buffer) {
  const text = body.toString();
  return { status: statusCode, headers, body, text, json: () => JSON.parse(text) };
}

/** One request to loopback, with the path exactly as given. A list as the body is sent in chunks. */
export function send(
  port: number,
  method: string,
  path: string,
  body?: string | Uint8Array | Uint8Array[],
  headers = {},
) {
  return new Promise<Reply>((resolve, reject) => {
    const options = { host: "127.0.0.1", port, method, path, agent: false };
    const outgoing = request({ ...options, headers: { connection: "keep-alive", ...headers } }, (response) => {
      const chunks: Buffer[] = [];
      response.on("data", (chunk) => chunks.push(chunk)).on("error", reject);
      response.on("end", () => {
        resolve(replyOf(response, Buffer.concat(chunks)));
        outgoing.destroy();
      });
    });
    outgoing.on("error", reject);
    if (Array.isArray(body)) for (const chunk of body) outgoing.write(chunk);
    outgoing.end(Array.isArray(body) ? undefined : body);
  });
}

/** A TCP connection to loopback, for what no HTTP client would send. */
export function openSocket(port: number) {
  const socket = connect(port, "127.0.0.1");
  let heard = "";
  socket.on("data", (chunk) => {
    heard += chunk;
  });
  // A reset is one of the ways in which a server hangs up.
  socket.on("error", () => {});
  const closed = new Promise<string>((resolve) => socket.on("close", () => resolve(heard)));
  return { socket, closed, heard: () => heard };
}

export function expectProblem(reply: Reply, status: number, code: string) {
  expect(reply.headers["content-type"]).toBe("application/problem+json");
  expect([reply.status, reply.json()]).toMatchObject([status, { status, code, detail: expect.any(String) }]);
}

export const keyPath = (key: string) => `/v1/kv/${encodeURIComponent(key)}`;
