import { faultOfWeight, type Write } from "../../api/commands.js";
import { documentOf, documentOfTxn, parseTxn } from "../../api/documents.js";
import { reasonOf } from "../../api/errors.js";
import { decodeText } from "../../config/text-file.js";
import type { Store } from "../../store/store.js";
import { Problem } from "./problem.js";
import { json, refusalOfOutcome } from "./replies.js";
import {
  checkWriteHeaders,
  consistencyOf,
  flagOf,
  idOf,
  limitOf,
  parametersOf,
  prefixOf,
  readBareWrite,
} from "./request-options.js";
import type { Routes } from "./router.js";
import type { Uploads } from "./uploads.js";
import { checkJsonCost } from "./uploads.js";

/** Adds the routes that read and write several keys without a signature. */
export function addKeyRoutes(routes: Routes, store: Store, uploads: Uploads): void {
  routes.post("/v1/txn", async ({ env: { incoming } }) => {
    parametersOf(incoming, []);
    checkWriteHeaders(incoming);
    const id = idOf(incoming);
    const outcome = await store.write({ ...txnOf(await uploads.read(incoming)), ...id });
    if (outcome.kind !== "txn") throw refusalOfOutcome(outcome);
    return json(documentOfTxn(outcome));
  });

  routes.get("/v1/kv", async ({ env: { incoming } }) => {
    const parameters = parametersOf(incoming, ["prefix", "after", "limit", "keysOnly", "consistency"]);
    const [prefix, after] = [prefixOf(parameters, "prefix"), prefixOf(parameters, "after")];
    const [limit, keysOnly] = [limitOf(parameters), flagOf(parameters, "keysOnly")];
    const query = { op: "list", prefix, after, limit, keysOnly } as const;
    const page = await store.query<"page" | "keys">(query, consistencyOf(parameters));
    return json({ revision: page.revision, items: page.items.map(documentOf), more: page.more });
  });

  routes.delete("/v1/kv", async ({ env: { incoming } }) => {
    const prefix = prefixOf(parametersOf(incoming, ["prefix"]), "prefix");
    // A script whose variable is not set would otherwise delete every key.
    if (prefix === "") throw new Problem("bad-request", 'The parameter "prefix" is missing or empty.');
    const outcome = await store.write({ op: "delete-prefix", prefix, ...(await readBareWrite(incoming, uploads)) });
    if (outcome.kind !== "deleted") throw refusalOfOutcome(outcome);
    return json({ deleted: outcome.deleted, revision: outcome.revision });
  });

  routes.get("/v1/count", async ({ env: { incoming } }) => {
    const parameters = parametersOf(incoming, ["prefix", "after", "consistency"]);
    const query = {
      op: "count",
      prefix: prefixOf(parameters, "prefix"),
      after: prefixOf(parameters, "after"),
    } as const;
    const { revision, count, more, last } = await store.query<"count">(query, consistencyOf(parameters));
    return json({ revision, count, more, ...(more && { last }) });
  });
}

/** The content type is not looked at: curl sends a form's, and it is the guard that keeps other sites out. */
function txnOf(body: Uint8Array): Write {
  let txn: Write;
  try {
    const text = decodeText(body);
    checkJsonCost(text, "transaction");
    txn = parseTxn(text);
  } catch (error) {
    if (error instanceof Problem) throw error;
    throw new Problem("bad-request", `The transaction ${reasonOf(error)}`);
  }
  const fault = faultOfWeight(txn);
  if (fault) throw new Problem("value-too-large", fault);
  return txn;
}
