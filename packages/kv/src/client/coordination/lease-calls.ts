import { OVER_LIMIT } from "../../api/limits.js";
import type { Outcome } from "../../api/outcomes.js";
import type { Backend } from "../backend.js";
import { ClientError } from "../errors.js";
import type { LeaseGrant, LeaseInfo, RevokeResult } from "./api.js";

// Single calls on a lease, and what their answers mean.

/** The lease in the outcome of a grant or a renewal. Throws if there is none. */
export function grantIn(outcome: Outcome): LeaseGrant {
  if (outcome.kind === "lease") return { id: outcome.id, ttl: outcome.ttl };
  if (outcome.kind === "no-lease") throw new ClientError("no-lease", "The lease has ended, or never existed.");
  throw outcome.kind === "over-limit" ? new ClientError("overloaded", OVER_LIMIT[outcome.limit]) : misfit();
}

/** Resolves with nothing if the lease had ended already. */
export async function sendRevocation(
  backend: Backend,
  lease: number,
  signal?: AbortSignal,
): Promise<RevokeResult | undefined> {
  const outcome = await backend.write({ op: "revoke", lease }, signal);
  if (outcome.kind === "revoked") return { deleted: outcome.deleted, revision: outcome.revision };
  if (outcome.kind === "no-lease") return undefined;
  throw misfit();
}

export async function readLease(
  backend: Backend,
  id: number,
  signal?: AbortSignal,
): Promise<Omit<LeaseInfo, "timeLeft"> | undefined> {
  return (await backend.query<"lease">({ op: "lease", id }, "linearizable", signal)).lease ?? undefined;
}

/** In seconds, or nothing if the lease has ended. */
export async function readTimeLeft(backend: Backend, id: number, signal?: AbortSignal): Promise<number | undefined> {
  const ms = await backend.timeLeft(id, signal);
  return ms === undefined ? undefined : ms / 1000;
}

function misfit(): ClientError {
  return new ClientError("outcome-unknown", "The outcome is unknown: the answer does not fit the write.");
}
