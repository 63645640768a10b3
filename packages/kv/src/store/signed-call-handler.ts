import { createHash, createHmac } from "node:crypto";
import type { Clock } from "@nic/core";
import { type Call, digestOfCall, POLL_MS, parseCall } from "../api/calls.js";
import { digestOf } from "../api/commands.js";
import { bufferOf, toJson } from "../api/json.js";
import { changesFor, findingFor } from "../api/older-clients.js";
import type { Answer } from "../api/outcomes.js";
import type { Sign, Signatures } from "../api/signatures.js";
import type { Store } from "./store.js";
import { StoreError } from "./store-error.js";

/** A ticket holds in the period in which it was given out, and in the next. */
const TICKET_PERIOD_MS = 30_000;

/** What a `SignedCallHandler` works with. */
export interface SignedCallOptions {
  readonly store: Store;
  readonly clock: Clock;
  readonly signatures: Signatures;
  readonly member: string;
  readonly sign: Sign;
  /** The public keys of the clients. With none, anybody may call. */
  readonly clients: readonly string[];
  /** Random bytes, new at every start, which tickets are made from. */
  readonly secret: Uint8Array;
}

/**
 * Takes the client's calls and signs the answers. With client keys, a call must be signed together with a ticket that
 * this replica gave out. So an overheard call works only here and for a minute, and nobody's clock has to be right.
 */
export class SignedCallHandler {
  private readonly options: SignedCallOptions;
  private readonly clients: ReadonlySet<string>;

  constructor(options: SignedCallOptions) {
    this.options = options;
    this.clients = new Set(options.clients);
  }

  get wantsKeys(): boolean {
    return this.clients.size > 0;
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
    const body = await (this.wantsKeys ? this.authenticate(credential, readBody) : readBody());
    const call = parseCall(bufferOf(body).toString());
    if (!call) throw new StoreError("bad-request", "The body is not a call of the nic-kv client.");
    const digest = digestOfCall(call);
    const answer = await this.run(call, digest, signal);
    const { member, sign } = this.options;
    return toJson({ member, answer, signature: sign("answer", [digest, digestOf("answer", answer)]) });
  }

  private async authenticate(credential: string | undefined, readBody: () => Promise<Uint8Array>): Promise<Uint8Array> {
    if (credential === undefined) throw keyNeeded();
    const [publicKey = "", ticket = "", signature = ""] = credential.split(" ");
    if (!this.clients.has(publicKey)) throw new StoreError("denied", "The key is not one of this cluster's clients.");
    if (ticket !== this.ticket() && ticket !== this.ticket(1)) {
      throw new StoreError("ticket-needed", "Sign the call again, with the ticket in this reply.");
    }
    const body = await readBody();
    const content = [ticket, createHash("sha256").update(body).digest("hex")];
    if (this.options.signatures.verify(publicKey, "call", content, Buffer.from(signature, "base64url"))) return body;
    throw new StoreError("denied", "The signature does not hold. Is the client's cluster file this cluster's?");
  }

  private async run(call: Call, digest: string, signal: AbortSignal | undefined): Promise<Answer> {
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
        return changesFor(call.nonce, await store.changes(call.prefix, call.from, POLL_MS, signal));
      case "time-left":
        return { kind: "time-left", ms: (await store.timeLeft(call.lease)) ?? null };
    }
  }
}

export function keyNeeded(): StoreError {
  const advice = "Use nic-kv with --cluster and --key, or the client with a cluster and a key.";
  return new StoreError("unauthorized", `This cluster serves only its listed client keys. ${advice}`);
}
