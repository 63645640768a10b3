import { createHash } from "node:crypto";
import { quorumsOf } from "@nic/core";
import { tryParse } from "@nic/core/internal";
import { z } from "zod";
import { parseSignedAnswer } from "../api/calls.js";
import { digestOf } from "../api/commands.js";
import { fromJson } from "../api/json.js";
import type { Answer } from "../api/outcomes.js";
import { type ClusterIdentity, type Sign, Signatures } from "../api/signatures.js";
import type { Link, NoReply, Reply } from "./link.js";

/** A liar chooses these words, and they end up in the caller's error. */
const MAX_REASON_LENGTH = 300;
/** A replica's problem is a sentence or two. A longer body is not parsed. */
const MAX_PROBLEM_LENGTH = 16 * 1024;

const problemSchema = z.object({ code: z.string(), detail: z.string() });

/** Whom a client believes, and who it is. */
export interface Trust {
  /** How many members must give the same answer. */
  readonly needed: number;
  /** How many members can be counted on to answer at all. */
  readonly quorum: number;
  readonly cluster?: { readonly signatures: Signatures; readonly keys: ReadonlyMap<string, string> };
  readonly self?: { readonly publicKey: string; readonly sign: Sign } | undefined;
}

/** What one member has put its name to. */
export interface SignedAnswer {
  readonly member: string;
  readonly answer: Answer;
  /** Equal for equal answers. */
  readonly digest: string;
}

/** Why an endpoint gave no signed answer. */
export interface Failure {
  /** `unreached`: nothing was sent. `refused`, `declined`: it claims to have done nothing, for good or for now. */
  readonly kind: "unreached" | "refused" | "declined" | "unclear";
  readonly reason: string;
}

/** Without a cluster, any one replica is believed. */
export function trustIn(cluster: ClusterIdentity | undefined, secretKey: string | undefined): Trust {
  if (!cluster) return { needed: 1, quorum: 1 };
  const signatures = new Signatures(cluster);
  const keys = new Map(cluster.members.map(({ name, publicKey }) => [name, publicKey]));
  const { oneCorrect, quorum } = quorumsOf(keys.size);
  const self = secretKey === undefined ? undefined : signatures.signer(secretKey);
  return { needed: oneCorrect, quorum, cluster: { signatures, keys }, self };
}

/** One replica as a client sees it. Whatever listens there can say anything. */
export class Endpoint {
  readonly link: Link;
  private readonly trust: Trust;
  private ticket = "none";

  constructor(link: Link, trust: Trust) {
    this.link = link;
    this.trust = trust;
  }

  /** Sends a call whose digest is `asked`, and checks the signature on the answer. It never rejects. */
  async ask(body: Uint8Array, asked: string, signal: AbortSignal): Promise<SignedAnswer | Failure> {
    let reply = await this.send(body, signal);
    if (problemIn(reply)?.code === "ticket-needed") {
      reply = await this.send(body, signal);
      // The first try did arrive.
      if ("sent" in reply) return { kind: "unclear", reason: reply.reason };
    }
    if ("sent" in reply || reply.status !== 200) return failureOf(reply);

    const signed = parseSignedAnswer(reply.text);
    const digest = signed && digestOfAnswer(signed.answer);
    if (!signed || !digest) return failureOf(reply);
    const { member, answer, signature = new Uint8Array() } = signed;
    const { cluster } = this.trust;
    if (cluster && !cluster.signatures.verify(cluster.keys.get(member) ?? "", "answer", [asked, digest], signature)) {
      return { kind: "refused", reason: "its answer is not signed by a member of the cluster file" };
    }
    return { member, answer, digest };
  }

  private async send(body: Uint8Array, signal: AbortSignal): Promise<Reply | NoReply> {
    const { self } = this.trust;
    const { ticket } = this;
    const signature = self?.sign("call", [ticket, createHash("sha256").update(body).digest("hex")]);
    const credential =
      self && signature && `${self.publicKey} ${ticket} ${Buffer.from(signature).toString("base64url")}`;
    const reply = await this.link.call(body, credential, signal);
    if ("ticket" in reply && reply.ticket && /^[\w-]{1,64}$/.test(reply.ticket)) this.ticket = reply.ticket;
    return reply;
  }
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
export function describeFailures(failures: ReadonlyMap<Endpoint, Failure>): string {
  return [...failures].map(([{ link }, { reason }]) => `${link.name}: ${reason}.`).join(" ");
}

function problemIn(reply: Reply | NoReply): z.infer<typeof problemSchema> | undefined {
  if ("sent" in reply || reply.status < 400 || reply.text.length > MAX_PROBLEM_LENGTH) return undefined;
  return tryParse(problemSchema, fromJson(reply.text));
}

function digestOfAnswer(answer: Answer): string | undefined {
  try {
    return digestOf("answer", answer);
  } catch {
    // JSON can spell things that have no canonical encoding.
    return undefined;
  }
}
