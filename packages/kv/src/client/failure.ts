import { tryParse } from "@nic/core/internal";
import { z } from "zod";
import { fromJson } from "../api/json.js";
import type { Link, NoReply, Reply } from "./link.js";

/** A liar chooses these words, and they end up in the caller's error. */
const MAX_REASON_LENGTH = 300;
/** A replica's problem is a sentence or two. A longer body is not parsed. */
const MAX_PROBLEM_LENGTH = 16 * 1024;

const problemSchema = z.object({ code: z.string(), detail: z.string() });

/** Why an endpoint gave no answer that counts. */
export interface Failure {
  /** `unreached`: nothing was sent. `refused`, `declined`: it claims to have done nothing, for good or for now. */
  readonly kind: "unreached" | "refused" | "declined" | "unclear";
  readonly reason: string;
}

export function failureOf(reply: Reply | NoReply): Failure {
  if ("sent" in reply) return { kind: reply.sent ? "unclear" : "unreached", reason: reply.reason };
  const problem = problemIn(reply);
  // A proxy may answer 503 after it has passed the request on. Only a replica's own 503 is a promise.
  if (!problem) return { kind: "unclear", reason: `its answer, with status ${reply.status}, is not nic-kv's` };
  const reason = problem.detail.slice(0, MAX_REASON_LENGTH).replace(/\.$/, "");
  if (reply.status === 503 || problem.code === "ticket-needed") return { kind: "declined", reason };
  return { kind: reply.status < 500 ? "refused" : "unclear", reason };
}

/** One sentence for each endpoint. */
export function describeFailures(failures: ReadonlyMap<{ readonly link: Link }, Failure>): string {
  return [...failures].map(([{ link }, { reason }]) => `${link.name}: ${reason}.`).join(" ");
}

export function problemIn(reply: Reply | NoReply): z.infer<typeof problemSchema> | undefined {
  if ("sent" in reply || reply.status < 400 || reply.text.length > MAX_PROBLEM_LENGTH) return undefined;
  return tryParse(problemSchema, fromJson(reply.text));
}
