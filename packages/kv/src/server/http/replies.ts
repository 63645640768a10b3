import type { ServerResponse } from "node:http";
import { ReplicaError } from "@nic/replica";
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
