import type { IncomingMessage } from "node:http";
import { INERT_HEADERS, type Problem } from "./problem.js";

export const WATCH_ROUTE = "/v1/watch";
export const STREAM_HEADERS = { ...INERT_HEADERS, "content-type": "text/event-stream", "x-accel-buffering": "no" };

/** The same as the `Retry-After` of a 503. */
const RETRY_MS = 1000;

/** Sets a reader's Last-Event-ID, and is no event. */
export function positionOf(revision: number | string): string {
  return `id: ${revision}\n\n`;
}

/** The last event of a stream that fails. */
export function errorEventOf(problem: Problem): string {
  return `event: error\ndata: ${problem.body}\n`;
}

/**
 * The answer that tells the sender of `incoming` of `problem`. An EventSource gives up for good at any status but 200,
 * and comes back when a stream ends. So it hears of a trouble that will pass in a stream of one event.
 */
export function refusalOf(problem: Problem, incoming: IncomingMessage): Response {
  if (problem.status !== 503 || !isEventSource(incoming)) return problem.toResponse();
  // By the standard each stream starts with an empty id, which its first event would make the reader's own.
  const seen = incoming.headers["last-event-id"]?.toString() ?? "";
  const position = /^\d{1,16}$/.test(seen) ? positionOf(seen) : "";
  return new Response(`${position}retry: ${RETRY_MS}\n${errorEventOf(problem)}`, { headers: STREAM_HEADERS });
}

function isEventSource({ method, url = "", headers: { accept = "" } }: IncomingMessage): boolean {
  if (method !== "GET" || url.split("?", 1)[0] !== WATCH_ROUTE) return false;
  return accept.split(",").some((range) => {
    const [type, ...parameters] = range.split(";").map((part) => part.trim().toLowerCase());
    return type === "text/event-stream" && !parameters.some((parameter) => /^q=0(\.0*)?$/.test(parameter));
  });
}
