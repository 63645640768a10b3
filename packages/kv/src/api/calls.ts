import { tryParse } from "@nic/core/internal";
import { z } from "zod";
import {
  count,
  digest,
  digestOf,
  leaseId,
  nonce,
  prefix,
  readRequestSchema,
  signature,
  writeRequestSchema,
} from "./commands.js";
import { fromUntrustedJson } from "./json.js";
import { answerSchema } from "./outcomes.js";

// What the client and a replica say to each other. Each answer is signed together with the digest of what was asked.

export const CALL_ROUTE = "/v1/call";
/** On a call: the client's public key, the replica's ticket and a signature, with a space between each two. */
export const CREDENTIAL_HEADER = "nic-credential";
/** On a reply: the ticket for the next calls to this replica. */
export const TICKET_HEADER = "nic-ticket";
/** How long a replica holds a `watch` call that has nothing to report. */
export const POLL_MS = 4000;

/** The most fields and list items in a call or a reply. The heaviest batch of the smallest puts has about 105,000. */
export const MAX_CALL_ITEMS = 2 ** 17;

export const callSchema = z.discriminatedUnion("op", [
  z.strictObject({ op: z.literal("read"), request: readRequestSchema, consistency: z.enum(["linearizable", "local"]) }),
  z.strictObject({ op: z.literal("read-in-log"), request: readRequestSchema }),
  z.strictObject({ op: z.literal("write"), request: writeRequestSchema, signature: signature.nullable() }),
  z.strictObject({ op: z.literal("witness"), digest }),
  z.strictObject({ op: z.literal("watch"), nonce, prefix, from: count.min(1) }),
  z.strictObject({ op: z.literal("time-left"), nonce, lease: leaseId }),
]);

/**
 * In epoch 0 a reply has only `signature`, as in the first release. Later it has `epoch`, in which `member` is a voter,
 * and `epochSignature`. It may then have `signature` too, for clients that know only the founders.
 */
const signedAnswerSchema = z.object({
  member: z.string(),
  answer: answerSchema,
  signature: signature.optional(),
  epoch: count.default(0),
  epochSignature: signature.optional(),
});

/** What a voter of `epoch` signs as the statement `answer`. `asked` is the call's digest, and `answered` the answer's. */
export function answerContent(asked: string, answered: string, epoch: number): (string | number)[] {
  return epoch === 0 ? [asked, answered] : [asked, answered, epoch];
}

/** The signature of a reply that has to hold for `answerContent` with the reply's epoch. */
export function signatureOf(reply: z.infer<typeof signedAnswerSchema>): Uint8Array | undefined {
  return reply.epoch === 0 ? reply.signature : reply.epochSignature;
}

export type Call = z.infer<typeof callSchema>;

/** The call that `text` is, if any. */
export function parseCall(text: string): Call | undefined {
  return tryParse(callSchema, fromUntrustedJson(text, MAX_CALL_ITEMS));
}

/** The reply that `text` is, if any. Its signature is yet to be checked. */
export function parseSignedAnswer(text: string): z.infer<typeof signedAnswerSchema> | undefined {
  return tryParse(signedAnswerSchema, fromUntrustedJson(text, MAX_CALL_ITEMS));
}

/** What an answer to `call` is signed with. A witness signs the same as the replica that took the request. */
export function digestOfCall(call: Call): string {
  if (call.op === "witness") return call.digest;
  if (call.op === "write") return digestOf("write", call.request);
  if (call.op === "read-in-log") return digestOf("read", call.request);
  // The whole call counts, or a liar could pass a read on as a local one and bring back a stale answer.
  return digestOf("call", call);
}
