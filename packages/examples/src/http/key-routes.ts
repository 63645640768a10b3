import { decodeText } from "../config/text-file.js";
import { reasonOf } from "../failure.js";
import type { Store } from "../service/store.js";
import { faultOfWeight, type Write } from "../store/commands.js";
import { MAX_TTL_S, MAX_VALUE_BYTES, PAGE_ITEMS } from "../store/limits.js";
import { documentOf, documentOfTxn, parseTxn } from "../wire/documents.js";
import { decodeKey, KEY_ROUTE } from "./key-path.js";
import { INERT_HEADERS, Problem } from "./problem.js";
import { json } from "./replies.js";
import { conditionsOf, consistencyOf, idOf, parametersOf, prefixOf, wholeNumber } from "./request-options.js";
import type { Routes } from "./routes.js";
import type { Uploads } from "./uploads.js";

/** Adds the routes that read and write keys without a signature. */
export function addKeyRoutes(routes: Routes, store: Store, uploads: Uploads): void {
  async function write(command: Write): Promise<Response> {
    const outcome = await store.write(command);
    switch (outcome.kind) {
      case "changed":
        return json({ revision: outcome.revision }, command.op === "put" ? etag(outcome.revision) : {});
      case "txn":
        return json(documentOfTxn(outcome));
      case "missing":
        throw noSuchKey();
      case "conflict":
        throw new Problem("condition-failed", "The condition does not hold. Nothing was written.");
      case "too-large":
        throw new Problem("value-too-large", `A transaction may read up to ${MAX_VALUE_BYTES} bytes of values.`);
      default:
        throw new Error(`A write had the outcome "${outcome.kind}".`);
    }
  }

  routes.put(KEY_ROUTE, async ({ env: { incoming, encodedKey } }) => {
    const key = decodeKey(encodedKey);
    const ttl = wholeNumber('parameter "ttl"', parametersOf(incoming, ["ttl"]).get("ttl"), 1, MAX_TTL_S);
    const options = { ...idOf(incoming, true), ...conditionsOf(incoming, key), ...(ttl !== undefined && { ttl }) };
    return write({ op: "put", key, value: await uploads.read(incoming), ...options });
  });

  routes.delete(KEY_ROUTE, ({ env: { incoming, encodedKey } }) => {
    const key = decodeKey(encodedKey);
    parametersOf(incoming, []);
    return write({ op: "delete", key, ...idOf(incoming, true), ...conditionsOf(incoming, key) });
  });

  routes.post("/v1/txn", async ({ env: { incoming } }) => {
    parametersOf(incoming, []);
    const id = idOf(incoming, false);
    return write({ ...txnOf(await uploads.read(incoming)), ...id });
  });

  routes.get(KEY_ROUTE, async ({ env: { incoming, encodedKey } }) => {
    const key = decodeKey(encodedKey);
    const consistency = consistencyOf(parametersOf(incoming, ["consistency"]));
    const { entry } = await store.query<"entry">({ op: "get", key }, consistency);
    if (!entry) throw noSuchKey();
    // The length is spelled out so that HEAD has it too.
    const content = { "content-type": "application/octet-stream", "content-length": String(entry.value.length) };
    return new Response(entry.value, { headers: { ...INERT_HEADERS, ...content, ...etag(entry.revision) } });
  });

  routes.get("/v1/kv", async ({ env: { incoming } }) => {
    const parameters = parametersOf(incoming, ["prefix", "after", "limit", "consistency"]);
    const [prefix, after] = [prefixOf(parameters, "prefix"), prefixOf(parameters, "after")];
    const wanted = wholeNumber('parameter "limit"', parameters.get("limit"), 1, Number.MAX_SAFE_INTEGER);
    const limit = Math.min(wanted ?? PAGE_ITEMS.default, PAGE_ITEMS.most);
    const page = await store.query<"page">({ op: "list", prefix, after, limit }, consistencyOf(parameters));
    return json({ revision: page.revision, items: page.items.map(documentOf), more: page.more });
  });
}

/** The content type is not looked at: curl sends a form's, and it is the guard that keeps other sites out. */
function txnOf(body: Uint8Array): Write {
  let txn: Write;
  try {
    txn = parseTxn(decodeText(body));
  } catch (error) {
    throw new Problem("bad-request", `The transaction ${reasonOf(error)}`);
  }
  const fault = faultOfWeight(txn);
  if (fault) throw new Problem("value-too-large", fault);
  return txn;
}

function noSuchKey(): Problem {
  return new Problem("no-such-key", "There is no such key.");
}

function etag(revision: number): Record<string, string> {
  return { etag: `"${revision}"` };
}
