import { createHash, createHmac } from "node:crypto";
import type { Clock } from "@nic/core";
import { ReplicaError } from "@nic/replica";
import { answerContent, type Call, digestOfCall, POLL_MS, parseCall } from "../api/calls.js";
import { digestOf } from "../api/commands.js";
import { bufferOf, toJson } from "../api/json.js";
import { changesFor, findingFor } from "../api/older-clients.js";
import type { Answer } from "../api/outcomes.js";
import type { Sign, Signatures } from "../api/signatures.js";
import { checkVoter, notAVoter } from "./current-epoch.js";
import type { Store } from "./store.js";
import { StoreError } from "./store-error.js";

/** A ticket holds in the period in which it was given out, and in the next. */
const TICKET_PERIOD_MS = 30_000;

/** What a `SignedCallHandler` works with. */
export interface SignedCallOptions {
  readonly store: Store;
  readonly clock: Clock;
  readonly signatures: Signatures;
  /** This member's key, and what signs with it. */
  readonly publicKey: string;
  readonly sign: Sign;
  /** Random bytes, new at every start, which tickets are made from. */
  readonly secret: Uint8Array;
}

/**
 * Takes the client's calls and signs the answers. With client keys, a call must be signed together with a ticket that
 * this replica gave out. So an overheard call works only here and for a minute, and nobody's clock has to be right.
 */
export class SignedCallHandler {
  private readonly options: SignedCallOptions;

  constructor(options: SignedCallOptions) {
    this.options = options;
  }

  get wantsKeys(): boolean {
    return !this.options.store.epoch.clients.isOpen;
  }

  ticket(periodsAgo = 0): string {
    const period = Math.floor(this.options.clock.now() / TICKET_PERIOD_MS) - periodsAgo;
    return createHmac("sha256", this.options.secret).update(String(period)).digest("base64url");
  }

  /** Resolves with the text of the reply. The body is read only if the credential can be right. */
  async answer(
    credential: string | undefined,
    readBody: () => Promise<Uint8Array>,
    signal?: AbortSignal,
  ): Promise<string> {
    const { store } = this.options;
    checkVoter(store.epoch);
    const { body, client } = this.wantsKeys
      ? await this.authenticate(credential, readBody)
      : { body: await readBody(), client: undefined };
    const call = parseCall(bufferOf(body).toString());
    if (!call) throw new StoreError("bad-request", "The body is not a call of the nic-kv client.");
    const digest = digestOfCall(call);
    // An answer is signed in the epoch in which it was read. If another has begun, that must admit the caller too.
    for (let waitMs = POLL_MS; ; waitMs = 0) {
      const { epoch } = store;
      const refusal = this.refusalOf(client, credential);
      if (refusal) throw refusal;
      const answer = await this.run(call, digest, waitMs, signal);
      if (epoch === store.epoch) return this.reply(digest, answer);
      if (call.op !== "write") continue;
      // A refusal would promise that the write had no effect.
      const late = this.refusalOf(client, credential);
      if (late) throw new ReplicaError("OUTCOME_UNKNOWN", `The write's answer cannot be given. ${late.message}`);
      return this.reply(digest, answer);
    }
  }

  /** `client` is the key that the call was checked to be signed with, if the cluster wanted one then. */
  private refusalOf(client: string | undefined, credential: string | undefined): StoreError | undefined {
    const { epoch } = this.options.store;
    if (epoch.role !== "voter") return notAVoter(epoch);
    if (epoch.clients.isOpen) return undefined;
    if (client === undefined) return credential === undefined ? keyNeeded() : ticketNeeded();
    return epoch.clients.keys.has(client) ? undefined : notAClient();
  }

  private reply(asked: string, answer: Answer): string {
    const { store, signatures, publicKey, sign } = this.options;
    const { number: epoch, self: member, clients } = store.epoch;
    const answered = digestOf("answer", answer);
    const signIn = (number: number): Uint8Array => sign("answer", answerContent(asked, answered, number));
    if (epoch === 0) return toJson({ member, answer, signature: signIn(0) });
    // The first release's client gives up once f+1 replies have a `signature` that is no founder's. But without a
    // cluster file, as it may run against an open cluster, it takes only a reply that has one.
    const isOfUse = clients.isOpen || signatures.isFounder(member, publicKey);
    return toJson({ member, answer, ...(isOfUse && { signature: signIn(0) }), epoch, epochSignature: signIn(epoch) });
  }

  private async authenticate(
    credential: string | undefined,
    readBody: () => Promise<Uint8Array>,
  ): Promise<{ body: Uint8Array; client: string }> {
    if (credential === undefined) throw keyNeeded();
    const [publicKey = "", ticket = "", signature = ""] = credential.split(" ");
    if (!this.options.store.epoch.clients.keys.has(publicKey)) throw notAClient();
    if (ticket !== this.ticket() && ticket !== this.ticket(1)) throw ticketNeeded();
    const body = await readBody();
    const content = [ticket, createHash("sha256").update(body).digest("hex")];
    if (this.options.signatures.verify(publicKey, "call", content, Buffer.from(signature, "base64url")))
      return { body, client: publicKey };
    throw new StoreError("denied", "The signature does not hold. Is the client's cluster file this cluster's?");
  }

  private async run(call: Call, digest: string, waitMs: number, signal: AbortSignal | undefined): Promise<Answer> {
    const { store } = this.options;
    switch (call.op) {
      case "read": {
        const { findings } = await store.read(call.request.queries, call.consistency);
        return { kind: "found", findings: findings.map((finding) => findingFor(call.request.nonce, finding)) };
      }
      case "read-in-log":
        return store.submitReads(call.request);
      case "write":
        return store.submitWrites(call.request, call.signature, digest);
      case "witness":
        return store.witness(call.digest, signal);
      case "watch":
        return changesFor(call.nonce, await store.changes(call.prefix, call.from, waitMs, signal));
      case "time-left":
        return { kind: "time-left", ms: (await store.timeLeft(call.lease)) ?? null };
    }
  }
}

function notAClient(): StoreError {
  return new StoreError("denied", "The key is not one of this cluster's clients.");
}

function ticketNeeded(): StoreError {
  return new StoreError("ticket-needed", "Sign the call again, with the ticket in this reply.");
}

export function keyNeeded(): StoreError {
  const advice = "Use nic-kv with --cluster and --key, or the client with a cluster and a key.";
  return new StoreError("unauthorized", `This cluster serves only its listed client keys. ${advice}`);
}
