import type { IncomingMessage } from "node:http";
import { MAX_TTL_S } from "../../api/limits.js";
import type { Outcome } from "../../api/outcomes.js";
import type { Store } from "../../store/store.js";
import { type KeyWrite, writeIf } from "./conditional-writes.js";
import { type Conditions, conditionFailed, conditionsOf, isNotModified } from "./conditions.js";
import { decodeKey } from "./key-path.js";
import { INERT_HEADERS, Problem } from "./problem.js";
import { refusalOfOutcome } from "./replies.js";
import { checkWriteHeaders, consistencyOf, idOf, leaseIdOf, parametersOf, wholeNumber } from "./request-options.js";
import { declaresBody, type Uploads } from "./uploads.js";

const ALLOW = "DELETE, GET, HEAD, PUT";
const JSON_HEADERS = Object.entries({ ...INERT_HEADERS, "content-type": "application/json" }).flat();
const VALUE_HEADERS = Object.entries({ ...INERT_HEADERS, "content-type": "application/octet-stream" }).flat();
const BARE_HEADERS = Object.entries(INERT_HEADERS).flat();

/** An answer that is no error. Its headers are names and values in turn. */
export interface KeyReply {
  readonly status: 200 | 304;
  readonly headers: string[];
  readonly body: string | Uint8Array;
}

/**
 * Answers a request for one key, or throws. Nearly all requests are these, so they go past the router, whose `Request`
 * and `Response` would take longer than the write.
 */
export async function answerKey(
  store: Store,
  uploads: Uploads,
  incoming: IncomingMessage,
  encodedKey: string,
): Promise<KeyReply> {
  const { method } = incoming;
  if (method !== "PUT" && method !== "DELETE" && method !== "GET" && method !== "HEAD") {
    throw new Problem("wrong-method", `This path takes ${ALLOW}.`, { allow: ALLOW });
  }
  const key = decodeKey(encodedKey);
  const conditions = conditionsOf(incoming);
  if (method === "GET" || method === "HEAD") {
    const consistency = consistencyOf(parametersOf(incoming, ["consistency"]));
    const { entry } = await store.query<"entry">({ op: "get", key }, consistency);
    if (!entry) throw noSuchKey();
    if (isNotModified(conditions, entry.revision)) {
      return { status: 304, headers: BARE_HEADERS.concat("etag", `"${entry.revision}"`), body: "" };
    }
    return replyOf(VALUE_HEADERS, entry.value, entry.revision);
  }

  const parameters = parametersOf(incoming, method === "PUT" ? ["ttl", "lease"] : []);
  const ttl = wholeNumber('parameter "ttl"', parameters.get("ttl"), 1, MAX_TTL_S);
  const leaseText = parameters.get("lease");
  const lease = leaseText === undefined ? undefined : leaseIdOf(leaseText);
  if (ttl !== undefined && lease !== undefined)
    throw new Problem("bad-request", "A put may have a ttl or a lease, but not both.");
  checkWriteHeaders(incoming);
  const { id } = idOf(incoming);
  // A body that turns out to be malformed gets a 400, and by then the key must not be gone.
  if (method === "DELETE" && declaresBody(incoming)) await uploads.read(incoming);
  const write: KeyWrite =
    method === "PUT" ? { op: "put", key, value: await uploads.read(incoming) } : { op: "delete", key };
  if (id !== undefined) write.id = id;
  if (ttl !== undefined && write.op === "put") write.ttl = ttl;
  if (lease !== undefined && write.op === "put") write.lease = lease;
  const outcome = await (conditions ? writeIf(store, write, conditions) : store.write(write));
  const revision = revisionOf(outcome, conditions);
  return replyOf(JSON_HEADERS, `{"revision":${revision}}\n`, method === "PUT" ? revision : undefined);
}

function revisionOf(outcome: Outcome, conditions: Conditions | undefined): number {
  if (outcome.kind === "changed") return outcome.revision;
  if (outcome.kind === "missing") throw noSuchKey();
  if (outcome.kind !== "conflict") throw refusalOfOutcome(outcome);
  throw conditionFailed(conditions, "Nothing was written.");
}

/** The length is spelled out so that HEAD has it too. A body of text is ASCII. */
function replyOf(common: readonly string[], body: string | Uint8Array, etag: number | undefined): KeyReply {
  const headers = common.concat("content-length", String(body.length));
  if (etag !== undefined) headers.push("etag", `"${etag}"`);
  return { status: 200, headers, body };
}

function noSuchKey(): Problem {
  return new Problem("no-such-key", "There is no such key.");
}
