import type { ServerResponse } from "node:http";
import { ReplicaError } from "@nic/replica";
import { MAX_VALUE_BYTES, OVER_LIMIT } from "../../api/limits.js";
import type { Outcome } from "../../api/outcomes.js";
import { StoreError } from "../../store/store-error.js";
import { INERT_HEADERS, Problem } from "./problem.js";

export function json(body: unknown, headers: Record<string, string> = {}): Response {
  return jsonText(JSON.stringify(body), headers);
}

export function jsonText(text: string, headers: Record<string, string> = {}): Response {
  return new Response(`${text}\n`, { headers: { ...INERT_HEADERS, "content-type": "application/json", ...headers } });
}

export function notModified(): Response {
  return new Response(null, { status: 304, headers: INERT_HEADERS });
}

export function noSuchLease(): Problem {
  return new Problem("no-such-lease", "The lease has ended, or never existed.");
}

/** What to throw for an outcome that is not the one which a write was after. */
export function refusalOfOutcome(outcome: Outcome): Error {
  if (outcome.kind === "no-lease") return noSuchLease();
  if (outcome.kind === "over-limit") return new Problem("over-limit", OVER_LIMIT[outcome.limit]);
  if (outcome.kind !== "too-large") return new Error(`A write had the outcome "${outcome.kind}".`);
  return new Problem("value-too-large", `A transaction may read up to ${MAX_VALUE_BYTES} bytes of values.`);
}

/** What a client is told of an error, or `undefined` if the error is a bug. */
export function problemOf(error: unknown): Problem | undefined {
  if (error instanceof Problem) return error;
  if (error instanceof StoreError) return new Problem(error.code, error.message);
  if (!(error instanceof ReplicaError)) return undefined;
  // 503 promises that nothing was applied, so a code gets it by being listed here and never by default.
  switch (error.code) {
    case "OUTCOME_UNKNOWN":
      return new Problem("outcome-unknown", error.message);
    case "OVERLOADED":
      return new Problem("overloaded", error.message);
    case "TOO_LARGE":
      return new Problem("value-too-large", error.message);
    case "UNAVAILABLE":
    case "CLOSED":
      return new Problem("unavailable", error.message);
    case "STORAGE_FAILED":
    case "MACHINE_FAILED":
    case "BROKEN":
      return new Problem("unavailable", "This replica has halted. Its log says why.");
    default:
      return undefined;
  }
}

/** Aborts when the client has gone, or has had its answer. */
export function disconnectSignalOf(outgoing: ServerResponse): AbortSignal {
  const controller = new AbortController();
  // Without a reason each would make an exception, with a stack trace.
  if (outgoing.destroyed) controller.abort("left");
  else outgoing.once("close", () => controller.abort("left"));
  return controller.signal;
}
