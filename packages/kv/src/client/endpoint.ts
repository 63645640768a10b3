import { createHash } from "node:crypto";
import { answerContent, parseSignedAnswer, signatureOf } from "../api/calls.js";
import { digestOf } from "../api/commands.js";
import type { Answer } from "../api/outcomes.js";
import { type ClusterIdentity, type Sign, Signatures } from "../api/signatures.js";
import type { Cluster } from "../config/cluster.js";
import { chainIn } from "../config/epochs.js";
import { type Failure, failureOf, problemIn } from "./failure.js";
import type { Link, NoReply, Reply } from "./link.js";
import type { ChainReader } from "./members/chain-reader.js";
import { KnownChain } from "./members/known-chain.js";
import { unlessAborted } from "./waiting.js";

/** Whom a client believes, and who it is. The numbers are those of the newest epoch that it has verified. */
export interface Trust {
  readonly epoch: number;
  /** How many members must give the same answer. */
  readonly needed: number;
  /** How many members can be counted on to answer at all. */
  readonly quorum: number;
  readonly cluster?: { readonly signatures: Signatures; readonly chain: KnownChain };
  readonly self?: { readonly publicKey: string; readonly sign: Sign } | undefined;
}

/** What one member has put its name to. */
export interface SignedAnswer {
  readonly member: string;
  /** In which it signed as a voter. The answer counts only while that is the client's epoch. */
  readonly epoch: number;
  readonly answer: Answer;
  /** Equal for equal answers. */
  readonly digest: string;
}

/**
 * Without `founders`, any one replica is believed. `file` is the whole cluster file, if the caller has it. Throws if its
 * chain does not hold.
 */
export function trustIn(founders: ClusterIdentity | undefined, secretKey: string | undefined, file?: Cluster): Trust {
  if (!founders) return { epoch: 0, needed: 1, quorum: 1 };
  const signatures = new Signatures(founders);
  const chain = new KnownChain(founders, file);
  const fault = file && chain.extend(0, chainIn(file));
  if (fault) throw new Error(`The cluster file has a chain that does not hold. ${fault}`);
  return {
    get epoch() {
      return chain.epoch;
    },
    get needed() {
      return chain.voters.needed;
    },
    get quorum() {
      return chain.voters.quorum;
    },
    cluster: { signatures, chain },
    self: secretKey === undefined ? undefined : signatures.signer(secretKey),
  };
}

/** One replica as a client sees it. Whatever listens there can say anything. */
export class Endpoint {
  private ticket = "none";

  constructor(
    readonly link: Link,
    private readonly trust: Trust,
    private readonly reader: ChainReader,
  ) {}

  /**
   * Sends a call whose digest is `asked`, and checks the signature on the answer. If that is of a later epoch, it first
   * has the endpoint show the chain. It never rejects.
   */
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
    const signature = signed && signatureOf(signed);
    if (!signed || !digest || !signature) return failureOf(reply);
    const { member, answer, epoch } = signed;
    const { cluster } = this.trust;
    if (!cluster) return { member, epoch: 0, answer, digest };

    const { chain, signatures } = cluster;
    if (epoch > chain.epoch) await unlessAborted(signal, () => this.reader.follow(epoch)).catch(() => {});
    if (epoch > chain.epoch) return { kind: "unclear", reason: `it has not shown a true chain to its epoch ${epoch}` };
    if (epoch < chain.epoch) return { kind: "unclear", reason: `it is in epoch ${epoch}, which has ended` };
    const content = answerContent(asked, digest, epoch);
    if (!signatures.verify(chain.voters.keys.get(member) ?? "", "answer", content, signature)) {
      const signer = epoch === 0 ? "a member of the cluster file" : `a voter of epoch ${epoch}`;
      // After epoch 0 the chain has shown that the file is right, and an endpoint may be a retiree, which no f counts.
      return { kind: epoch === 0 ? "refused" : "unclear", reason: `its answer is not signed by ${signer}` };
    }
    return { member, epoch, answer, digest };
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

function digestOfAnswer(answer: Answer): string | undefined {
  try {
    return digestOf("answer", answer);
  } catch {
    // JSON can spell things that have no canonical encoding.
    return undefined;
  }
}
