import { encodeValue } from "@nic/core";
import type { Keyring } from "../api.js";
import { digestOf, type Proof, type Statement, type Vote } from "../block.js";
import type { ReplicaContext } from "../context.js";

/** Sets these signatures apart from all else that a member's key signs. */
const DOMAIN = "nic/replica/vote/1";

/** The bytes that a vote signs. */
export function signedBytes(clusterId: Uint8Array, { phase, height, attempt, block }: Statement): Uint8Array {
  return encodeValue([DOMAIN, clusterId, phase, height, attempt, digestOf(encodeValue(block))]);
}

/** Makes and checks every signature of the log. It counts each message that fails. */
export class Signer {
  private readonly context: ReplicaContext;
  private readonly keyring: Keyring;

  constructor(context: ReplicaContext, keyring: Keyring) {
    this.context = context;
    this.keyring = keyring;
  }

  sign(statement: Statement): Vote {
    return { ...statement, signature: this.keyring.sign(signedBytes(this.keyring.clusterId, statement)) };
  }

  checkVote(member: number, vote: Vote): boolean {
    return this.check(member, signedBytes(this.keyring.clusterId, vote), vote.signature);
  }

  /** The schema has seen to it that there are exactly n-f signatures. */
  checkProof(proof: Proof): boolean {
    const bytes = signedBytes(this.keyring.clusterId, proof);
    return proof.signatures.every((signature, member) => signature === null || this.check(member, bytes, signature));
  }

  private check(member: number, bytes: Uint8Array, signature: Uint8Array): boolean {
    const valid = this.keyring.verify(this.context.members[member] as string, bytes, signature);
    if (!valid) this.context.drop("badSignature");
    return valid;
  }
}
