import { ReplicaError } from "@nic/replica";
import { digestOf, travelsAlone, type Write, weightOf } from "../api/commands.js";
import { reasonOf } from "../api/errors.js";
import { newNonce } from "../api/older-clients.js";
import type { Outcome } from "../api/outcomes.js";
import type { Signatures } from "../api/signatures.js";
import { Batcher } from "../client/batcher.js";
import { pause } from "../client/waiting.js";
import type { Member } from "../server/start-member.js";
import { restoring, StoreError } from "../store/store-error.js";
import { outcomeUnknown } from "./failures.js";

const RETRY_MS = 100;

/**
 * The writes of a member whose cluster has client keys. They are signed with a client's key, as any client's are, and
 * every replica checks them in the same way. The member's own key gives no right to write.
 */
export class SignedWrites {
  private readonly batcher: Batcher<Write, Outcome>;
  private readonly client: ReturnType<Signatures["signer"]>;

  constructor(
    private readonly member: Pick<Member, "clock" | "replica" | "store" | "signatures">,
    clientSecret: string,
    private readonly timeoutMs: number,
    private readonly closed: AbortSignal,
  ) {
    this.client = member.signatures.signer(clientSecret);
    this.batcher = new Batcher(member.clock, timeoutMs, (writes) => this.send(writes));
  }

  /** Writes that overlap share one signature. */
  async write(write: Write, signal?: AbortSignal): Promise<Outcome> {
    const outcome = await this.batcher.add(write, weightOf(write), travelsAlone(write), signal);
    if (outcome.kind === "restoring") throw restoring();
    return outcome;
  }

  /**
   * Once a request is signed, any member that has seen it can have it applied. So every try sends the very same
   * request, and a failure leaves the outcome unknown.
   */
  private async send(writes: Write[]): Promise<Outcome[]> {
    const { clock, replica, store } = this.member;
    if (!replica.status().ready) throw new StoreError("unavailable", "This member is not ready.");
    const deadline = clock.now() + this.timeoutMs;
    const { mark } = await store.query<"mark">({ op: "mark" }, "local");
    const request = { client: this.client.publicKey, nonce: newNonce(), since: mark, writes };
    const digest = digestOf("write", request);
    const signature = this.client.sign("write", digest);
    for (let isFirst = true; ; isFirst = false) {
      try {
        return (await store.submitWrites(request, signature, digest)).outcomes;
      } catch (error) {
        if (isFirst && error instanceof StoreError && error.code === "denied") throw error;
        if (mayPass(error)) await pause(clock, RETRY_MS, this.closed);
        if (!mayPass(error) || this.closed.aborted || clock.now() >= deadline)
          throw outcomeUnknown(reasonOf(error), error);
      }
    }
  }
}

function mayPass(error: unknown): boolean {
  if (error instanceof StoreError) return error.code === "unavailable" || error.code === "overloaded";
  return error instanceof ReplicaError && ["UNAVAILABLE", "OVERLOADED", "OUTCOME_UNKNOWN"].includes(error.code);
}
