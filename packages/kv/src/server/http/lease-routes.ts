import { MAX_TTL_S } from "../../api/limits.js";
import type { Outcome } from "../../api/outcomes.js";
import type { Store } from "../../store/store.js";
import { Problem } from "./problem.js";
import { json, noSuchLease, refusalOfOutcome } from "./replies.js";
import { leaseIdOf, limitOf, parametersOf, readBareWrite, wholeNumber } from "./request-options.js";
import type { Routes } from "./router.js";
import type { Uploads } from "./uploads.js";

/** Adds the routes that grant, renew, revoke and show leases without a signature. */
export function addLeaseRoutes(routes: Routes, store: Store, uploads: Uploads): void {
  routes.post("/v1/leases", async ({ env: { incoming } }) => {
    const ttl = wholeNumber('parameter "ttl"', parametersOf(incoming, ["ttl"]).get("ttl"), 1, MAX_TTL_S);
    if (ttl === undefined) throw new Problem("bad-request", "A lease needs a time to live, as in /v1/leases?ttl=10.");
    return replyOf(await store.write({ op: "grant", ttl, ...(await readBareWrite(incoming, uploads)) }));
  });

  routes.post("/v1/leases/:id/renew", async ({ env: { incoming }, req }) => {
    parametersOf(incoming, []);
    const lease = leaseIdOf(req.param("id"));
    return replyOf(await store.write({ op: "renew", lease, ...(await readBareWrite(incoming, uploads)) }));
  });

  routes.delete("/v1/leases/:id", async ({ env: { incoming }, req }) => {
    parametersOf(incoming, []);
    const lease = leaseIdOf(req.param("id"));
    const outcome = await store.write({ op: "revoke", lease, ...(await readBareWrite(incoming, uploads)) });
    if (outcome.kind !== "revoked") throw refusalOfOutcome(outcome);
    return json({ deleted: outcome.deleted, revision: outcome.revision });
  });

  routes.get("/v1/leases/:id", async ({ env: { incoming }, req }) => {
    parametersOf(incoming, []);
    const id = leaseIdOf(req.param("id"));
    const leftMs = await store.timeLeft(id);
    // The read before has brought this replica up to date.
    const { lease } = await store.query<"lease">({ op: "lease", id }, "local");
    if (!lease || leftMs === undefined) throw noSuchLease();
    return json({ id, ttl: lease.ttl, timeLeft: leftMs / 1000, keys: lease.keys });
  });

  routes.get("/v1/leases", async ({ env: { incoming } }) => {
    const parameters = parametersOf(incoming, ["after", "limit"]);
    const after = wholeNumber('parameter "after"', parameters.get("after"), 0, Number.MAX_SAFE_INTEGER) ?? 0;
    const { items, more } = await store.query<"leases">({ op: "leases", after, limit: limitOf(parameters) });
    return json({ items, more });
  });
}

function replyOf(outcome: Outcome): Response {
  if (outcome.kind !== "lease") throw refusalOfOutcome(outcome);
  return json({ id: outcome.id, ttl: outcome.ttl });
}
