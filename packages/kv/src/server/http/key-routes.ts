import { faultOfWeight, type Write } from "../../api/commands.js";
import { documentOf, documentOfTxn, parseTxn } from "../../api/documents.js";
import { reasonOf } from "../../api/errors.js";
import { MAX_VALUE_BYTES, PAGE_ITEMS } from "../../api/limits.js";
import { decodeText } from "../../config/text-file.js";
import type { Store } from "../../store/store.js";
import { Problem } from "./problem.js";
import { json } from "./replies.js";
import { checkWriteHeaders, consistencyOf, idOf, parametersOf, prefixOf, wholeNumber } from "./request-options.js";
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
    if (outcome.kind === "txn") return json(documentOfTxn(outcome));
    if (outcome.kind !== "too-large") throw new Error(`A transaction had the outcome "${outcome.kind}".`);
    throw new Problem("value-too-large", `A transaction may read up to ${MAX_VALUE_BYTES} bytes of values.`);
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
