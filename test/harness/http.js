import assert from "node:assert/strict";
import { request } from "node:http";
import { connect } from "node:net";

/** @typedef {ReturnType<typeof replyOf>} Reply */

function replyOf({ statusCode = 0, headers }, body) {
  const text = body.toString();
  return { status: statusCode, headers, body, text, json: () => JSON.parse(text) };
}

/** One request to loopback, with the path exactly as given. A list as the body is sent in chunks. */
export function send(port, method, path, body, headers = {}) {
  return new Promise((resolve, reject) => {
    const options = { host: "127.0.0.1", port, method, path, agent: false };
    const outgoing = request({ ...options, headers: { connection: "keep-alive", ...headers } }, (response) => {
      const chunks = [];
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
export function openSocket(port) {
  const socket = connect(port, "127.0.0.1");
  let heard = "";
  socket.on("data", (chunk) => {
    heard += chunk;
  });
  // A reset is one of the ways in which a server hangs up.
  socket.on("error", () => {});
  const closed = new Promise((resolve) => socket.on("close", () => resolve(heard)));
  return { socket, closed, heard: () => heard };
}

export function expectProblem(reply, status, code) {
  assert.equal(reply.headers["content-type"], "application/problem+json", `${reply.status} ${reply.text}`);
  const problem = reply.json();
  assert.deepEqual(
    [reply.status, problem.status, problem.code, typeof problem.detail],
    [status, status, code, "string"],
  );
}

export const keyPath = (key) => `/v1/kv/${encodeURIComponent(key)}`;
