import type { IncomingMessage, ServerResponse } from "node:http";
import type { Hono } from "hono";
import type { KeyReply } from "./key-requests.js";
import type { Problem } from "./problem.js";

/** What the server hands to the routes with each request. */
export interface Bindings {
  readonly incoming: IncomingMessage;
  readonly outgoing: ServerResponse;
}

/** The router to which each part of the server adds its routes. */
export type Routes = Hono<{ Bindings: Bindings }> & {
  /** Takes all that is under `KEY_ROUTE`, with the rest of the path untouched. It never rejects. */
  answerKey?: (incoming: IncomingMessage, encodedKey: string) => Promise<KeyReply | Problem>;
};
