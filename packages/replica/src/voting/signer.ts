import { encodeValue, type Member, type Value } from "@nic/core";
import type { Keyring } from "../api.js";
import { type Block, digestOf, type Proof, type Report, type Statement, type Vote } from "../block.js";
import type { ReplicaContext } from "../context.js";
import type { BatchSignature } from "../messages.js";

// Each of these sets its signatures apart from all else that a member's key signs.
const VOTE = "nic/replica/vote/1";
const REPORT = "nic/replica/report/1";
const BATCH = "nic/replica/batch/1";

/** After epoch 0, every statement ends with its epoch (M1). */
function statementBytes(fields: Value[], epoch: number): Uint8Array {
  return encodeValue(epoch === 0 ? fields : [...fields, epoch]);
}

/** The bytes that a vote signs. */
export function signedBytes(
  clusterId: Uint8Array,
  { phase, height, attempt, block }: Statement,
  epoch = 0,
): Uint8Array {
  return statementBytes([VOTE, clusterId, phase, height, attempt, digestOf(encodeValue(block))], epoch);
}

/** The bytes that a report signs. */
export function reportBytes(clusterId: Uint8Array, height: number, block: Block | null, epoch = 0): Uint8Array {
  return statementBytes([REPORT, clusterId, height, block && digestOf(encodeValue(block))], epoch);
}

/** The bytes that the author of a batch signs. */
export function batchBytes(clusterId: Uint8Array, after: number, digest: Uint8Array, epoch = 0): Uint8Array {
  return statementBytes([BATCH, clusterId, after, digest], epoch);
}

/** Makes and checks every signature of one epoch's log. It counts each message that fails. */
export class Signer {
  private readonly context: ReplicaContext;
  private readonly keyring: Keyring;
  private readonly epoch: number;

  constructor(context: ReplicaContext, keyring: Keyring) {
    this.context = context;
    this.keyring = keyring;
    this.epoch = context.epoch.number;
  }

  sign(statement: Statement): Vote {
    return { ...statement, signature: this.keyring.sign(signedBytes(this.keyring.clusterId, statement, this.epoch)) };
  }

  checkVote(member: number, vote: Vote): boolean {
    return this.check(member, signedBytes(this.keyring.clusterId, vote, this.epoch), vote.signature);
  }

  /** The schema has seen to the number of signatures. Those of the `known` members have been checked already. */
  checkProof(proof: Proof, known: readonly number[] = []): boolean {
    const bytes = signedBytes(this.keyring.clusterId, proof, this.epoch);
    return proof.signatures.every(
      (signature, member) => signature === null || known.includes(member) || this.check(member, bytes, signature),
    );
  }

  signReport(height: number, block: Block | null): Report {
    return { block, signature: this.keyring.sign(reportBytes(this.keyring.clusterId, height, block, this.epoch)) };
  }

  checkReport(member: number, height: number, { block, signature }: Report): boolean {
    return this.check(member, reportBytes(this.keyring.clusterId, height, block, this.epoch), signature);
  }

  signBatch(after: number, digest: Uint8Array): BatchSignature {
    return { after, signature: this.keyring.sign(batchBytes(this.keyring.clusterId, after, digest, this.epoch)) };
  }

  checkBatch(author: number, digest: Uint8Array, { after, signature }: BatchSignature): boolean {
    return this.check(author, batchBytes(this.keyring.clusterId, after, digest, this.epoch), signature);
  }

  signReady(message: Uint8Array): Uint8Array {
    return this.keyring.sign(message);
  }

  private check(member: number, bytes: Uint8Array, signature: Uint8Array): boolean {
    const { name, publicKey } = this.context.epoch.members[member] as Member;
    // A keyring knows only the founders by name.
    const valid =
      this.epoch === 0
        ? this.keyring.verify(name, bytes, signature)
        : this.context.verifier.verifyKey(publicKey, bytes, signature);
    if (!valid) this.context.drop("badSignature");
    return valid;
  }
}
