import { encodeValue, equalValues, type Member, quorumsOf } from "@nic/core";
import { digestOf, type JustifiedChange } from "../block.js";
import type { Approval, Configuration, Verifier } from "./api.js";
import {
  decodeConfiguration,
  encodeConfiguration,
  faultOf,
  isPending,
  nextVoters,
  promoted,
  refusal,
} from "./configuration.js";

const APPROVAL = "nic/replica/approval/1";
const READY = "nic/replica/ready/1";

/** The bytes that an approval signs. The encoded configuration holds its epoch. */
export function approvalBytes(clusterId: Uint8Array, next: Uint8Array): Uint8Array {
  return encodeValue([APPROVAL, clusterId, digestOf(next)]);
}

/** The bytes that one of the next voters signs when it is ready to vote in the configuration `next`. */
export function readyBytes(clusterId: Uint8Array, next: Uint8Array): Uint8Array {
  return encodeValue([READY, clusterId, digestOf(next)]);
}

/**
 * Approves `configuration`, from `nextConfiguration`, as the voter that has `keyring`. It needs no running replica. Throws
 * `CHANGE_REFUSED` if the key is not a voter's.
 *
 * @example
 * const { needed } = await replica.membership.submit([approve(next, mesh.keyring)]);
 */
export function approve(
  configuration: Configuration,
  keyring: Verifier & { sign(message: Uint8Array): Uint8Array },
): Approval {
  const bytes = approvalBytes(keyring.clusterId, encodeConfiguration(configuration));
  const signature = keyring.sign(bytes);
  const voter = configuration.voters.find(({ publicKey }) => keyring.verifyKey(publicKey, bytes, signature));
  if (voter === undefined) throw refusal("the key is not a voter's");
  return { configuration, voter: voter.name, signature };
}

/**
 * Whether the voter of `current` that `approval` names has signed it. A server can ask this before any costly check of its
 * own. Throws `CHANGE_REFUSED` if the approval holds no configuration.
 */
export function verifyApproval(current: Configuration, approval: Approval, verifier: Verifier): boolean {
  const bytes = approvalBytes(verifier.clusterId, encodeConfiguration(approval.configuration));
  const voter = current.voters.find(({ name }) => name === approval.voter);
  return voter !== undefined && verifier.verifyKey(voter.publicKey, bytes, approval.signature);
}

/** Whether a block may end the epoch of `current` with this change (M2, M4). It needs no state. */
export function isJustified(verifier: Verifier, current: Configuration, change: JustifiedChange): boolean {
  const { next, signatures } = change;
  if (isPending(current) && equalValues(next, encodeValue(promoted(current)))) {
    const voters = nextVoters(current);
    const hasLearner = current.learner === null || Boolean(signatures[voters.indexOf(current.learner)]);
    return hasLearner && isSignedByQuorum(verifier, voters, readyBytes(verifier.clusterId, next), signatures);
  }
  if (!isSignedByQuorum(verifier, current.voters, approvalBytes(verifier.clusterId, next), signatures)) return false;
  const configuration = decodeConfiguration(next);
  return configuration !== undefined && faultOf(current, configuration) === undefined;
}

/** Whether there is a place for each of `members`, at least n-f signatures, and no wrong one. */
export function isSignedByQuorum(
  verifier: Verifier,
  members: readonly Member[],
  message: Uint8Array,
  signatures: readonly (Uint8Array | null)[],
): boolean {
  if (signatures.length !== members.length) return false;
  if (signatures.filter(Boolean).length < quorumsOf(members.length).quorum) return false;
  return members.every(({ publicKey }, member) => {
    const signature = signatures[member];
    return !signature || verifier.verifyKey(publicKey, message, signature);
  });
}
