// The requests of a history, as calls of the HTTP API.
import { plainResponse } from "../store-campaign/workload.js";

/** An answer that the manual does not allow. */
class BadAnswer extends Error {}

function httpOf({ op, id, ...rest }) {
  const headers = id === undefined ? {} : { "idempotency-key": id };
  if (op === "txn") return ["/v1/txn", { method: "POST", headers, body: JSON.stringify(rest) }];
  if (op === "list") return [`/v1/kv?${new URLSearchParams(rest)}`, {}];
  if (op === "delete-prefix") return [`/v1/kv?${new URLSearchParams(rest)}`, { method: "DELETE", headers }];
  const { key, value, ttl, compare = [] } = rest;
  for (const { exists, revision } of compare) {
    if (exists === false) headers["if-none-match"] = "*";
    else headers["if-match"] = exists ? "*" : `"${revision}"`;
  }
  return [`/v1/kv/${key}${ttl ? `?ttl=${ttl}` : ""}`, { method: op.toUpperCase(), headers, body: value }];
}

function responseOf({ op, key, keysOnly }, { status, headers }, text) {
  if (status === 200 && op === "get") {
    return { kind: "entry", entry: { key, revision: Number(headers.get("etag")?.slice(1, -1)), value: text } };
  }
  const kinds = { txn: "txn", list: keysOnly ? "keys" : "page", "delete-prefix": "deleted" };
  if (status === 200) return { kind: kinds[op] ?? "changed", ...JSON.parse(text) };
  if (status === 404) return op === "get" ? { kind: "entry", entry: null } : { kind: "missing" };
  if (status === 412) return { kind: "conflict" };
  throw new BadAnswer(`A ${op} was answered with ${status} ${text}`);
}

/** Resolves with the `outcome`, and the `response` if there is one. */
export async function send(endpoint, request, timeoutMs) {
  const [path, init] = httpOf(request);
  let reply;
  let text;
  try {
    reply = await fetch(endpoint + path, { ...init, signal: AbortSignal.timeout(timeoutMs) });
    text = await reply.text();
  } catch {
    return { outcome: "unknown" };
  }
  // A replica that was paused may time out a request that it has not read. The checker sees to it that that has no effect.
  if (reply.status === 503 || reply.status === 408) return { outcome: "refused" };
  if (reply.status === 504) return { outcome: "unknown" };
  return { outcome: "ok", response: plainResponse(responseOf(request, reply, text)) };
}

/** Gives `take` each revision that a watch passes, with its change if it has one, until the stream ends in any way. */
export async function watch(endpoint, { prefix, from }, timeoutMs, take) {
  try {
    const url = `${endpoint}/v1/watch?${new URLSearchParams({ prefix, from })}`;
    const reply = await fetch(url, { signal: AbortSignal.timeout(timeoutMs) });
    if (reply.status === 503 || reply.status === 408) return await reply.body.cancel();
    if (reply.status !== 200) throw new BadAnswer(`A watch was answered with ${reply.status} ${await reply.text()}`);
    let rest = "";
    for await (const text of reply.body.pipeThrough(new TextDecoderStream())) {
      const events = (rest + text).split("\n\n");
      rest = events.pop();
      for (const event of events) {
        const [, id, data] = /^id: (\d+)(?:\ndata: (.*))?$/.exec(event) ?? [];
        if (id !== undefined) take(Number(id), data && JSON.parse(data));
      }
    }
  } catch (error) {
    if (error instanceof BadAnswer || error instanceof SyntaxError) throw error;
  }
}

/** A replica's status, if it answers. */
export function statusOf(endpoint, timeoutMs) {
  if (endpoint === undefined) return undefined;
  return fetch(`${endpoint}/v1/status`, { signal: AbortSignal.timeout(timeoutMs) })
    .then((reply) => reply.json())
    .catch(() => undefined);
}
