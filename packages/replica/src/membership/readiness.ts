import { encodeValue, type Member, type NicNode, quorumsOf } from "@nic/core";
import type { JustifiedChange } from "../block.js";
import type { ReplicaContext } from "../context.js";
import type { DiskLossRecovery } from "../recovery/disk-loss.js";
import type { Ledger } from "../storage/ledger.js";
import type { StateStore } from "../storage/state-store.js";
import type { WriteBuffer } from "../storage/write-buffer.js";
import type { Signer } from "../voting/signer.js";
import { readyBytes } from "./approval.js";
import { nextVoters, promoted } from "./configuration.js";

/** What readiness is judged by. */
export interface ReadinessParts {
  readonly buffer: WriteBuffer;
  readonly ledger: Ledger;
  readonly store: StateStore;
  readonly signer: Signer;
  readonly diskLoss: DiskLossRecovery;
  /** The node of the next voters, if this replica is one. */
  readonly nextNode: NicNode<unknown> | undefined;
}

/** In an epoch whose voters are to change: says when this replica is ready for that, and gathers the others' word (M4). */
export class Readiness {
  private readonly voters: readonly Member[];
  private readonly next: Uint8Array;
  private readonly message: Uint8Array;
  /** By public key. The word of a member that has since fallen silent lapses. */
  private readonly words = new Map<string, { readonly signature: Uint8Array; readonly at: number }>();
  /** The last block that was known to be final at the tick before. */
  private target = Number.POSITIVE_INFINITY;
  /** Whether the disk holds a state from which this replica can follow the epoch. */
  private record: "none" | "writing" | "durable" = "none";
  private readonly context: ReplicaContext;
  private readonly parts: ReadinessParts;

  constructor(context: ReplicaContext, parts: ReadinessParts) {
    const { configuration } = context.epoch;
    this.context = context;
    this.parts = parts;
    this.voters = nextVoters(configuration);
    this.next = encodeValue(promoted(configuration));
    this.message = readyBytes(context.verifier.clusterId, this.next);
  }

  get ready(): string[] {
    return this.voters.filter(({ publicKey }) => this.words.has(publicKey)).map(({ name }) => name);
  }

  get needed(): number {
    const { learner } = this.context.epoch.configuration;
    const lacksLearner = learner !== null && !this.words.has(learner.publicKey);
    return Math.max(quorumsOf(this.voters.length).quorum - this.words.size, Number(lacksLearner));
  }

  /** The change to the next voters, once enough of them are ready. */
  get promotion(): JustifiedChange | undefined {
    if (this.needed > 0) return undefined;
    return {
      next: this.next,
      signatures: this.voters.map(({ publicKey }) => this.words.get(publicKey)?.signature ?? null),
    };
  }

  receive(from: number, signature: Uint8Array): void {
    const { epoch, verifier, clock } = this.context;
    const { publicKey } = epoch.members[from] as Member;
    if (!this.voters.some((voter) => voter.publicKey === publicKey)) this.context.drop("unsolicited");
    else if (!verifier.verifyKey(publicKey, this.message, signature)) this.context.drop("badSignature");
    else this.words.set(publicKey, { signature: new Uint8Array(signature), at: clock.now() });
  }

  tick(): void {
    const { buffer, ledger, signer } = this.parts;
    for (const [publicKey, { at }] of this.words) if (this.context.waited("progress", at)) this.words.delete(publicKey);
    const { isReady } = this;
    this.target = ledger.certified;
    if (!isReady) return;
    if (this.record === "none") {
      this.record = "writing";
      buffer.whenDurable(() => {
        this.record = "durable";
      });
    }
    if (this.record !== "durable") return;
    const signature = signer.signReady(this.message);
    this.context.broadcast({ type: "ready", signature });
    this.receive(this.context.self, signature);
  }

  private get isReady(): boolean {
    const { ledger, store, diskLoss, nextNode } = this.parts;
    if (nextNode === undefined || !nextNode.status().ready) return false;
    return diskLoss.recovered && diskLoss.mayVote && store.repair === null && ledger.applied >= this.target;
  }
}
