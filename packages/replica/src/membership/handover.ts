import { quorumsOf } from "@nic/core";
import { isBytes, tryParse } from "@nic/core/internal";
import { isHandover, type Proof } from "../block.js";
import { decodeValue } from "../decode.js";
import { ReplicaError } from "../errors.js";
import { MAX_HANDOVER_BYTES } from "../limits.js";
import { schemasFor } from "../messages.js";
import { signedBytes } from "../voting/signer.js";
import type { Configuration, Handover, Verifier } from "./api.js";
import { isSignedByQuorum } from "./approval.js";
import { decodeConfiguration } from "./configuration.js";

/** `given` as a certificate, if the voters of `configuration` signed it in that epoch. */
export function certificateOf(verifier: Verifier, configuration: Configuration, given: unknown): Proof | undefined {
  const { voters, epoch } = configuration;
  const proof = tryParse(schemasFor(quorumsOf(voters.length)).certificate, given);
  if (proof === undefined) return undefined;
  const bytes = signedBytes(verifier.clusterId, proof, epoch);
  return isSignedByQuorum(verifier, voters, bytes, proof.signatures) ? proof : undefined;
}

/** The configuration that a certified block starts, if it is a handover. */
export function configurationAfter({ block }: Proof): Configuration | undefined {
  return isHandover(block) ? decodeConfiguration(block.change.next) : undefined;
}

/** The certificate in `handover`, if it ends the epoch of `current`. */
export function openHandover(verifier: Verifier, current: Configuration, handover: Handover): Proof | undefined {
  if (!isBytes(handover) || handover.length > MAX_HANDOVER_BYTES) return undefined;
  // Anyone can send these bytes. A true one has a digest and two signatures for each voter, and little else.
  const budget = { objects: 3 * current.voters.length + 16 };
  const certificate = certificateOf(verifier, current, decodeValue(handover, budget));
  return certificate && configurationAfter(certificate)?.epoch === current.epoch + 1 ? certificate : undefined;
}

/**
 * Follows `handovers`, the first of which ends the epoch of `known`, and returns the configuration that the last one starts.
 * It needs no replica. Throws `CHAIN_REFUSED` at the first that its own epoch's voters did not sign.
 *
 * @example
 * const newest = verifyChain(known, replica.membership.chain(known.epoch), mesh.keyring);
 */
export function verifyChain(known: Configuration, handovers: readonly Handover[], verifier: Verifier): Configuration {
  let current = known;
  for (const handover of handovers) {
    const certificate = openHandover(verifier, current, handover);
    if (certificate === undefined) throw brokenChain(current.epoch);
    current = configurationAfter(certificate) as Configuration;
  }
  return current;
}

export function brokenChain(epoch: number): ReplicaError {
  return new ReplicaError("CHAIN_REFUSED", `The handover that should end epoch ${epoch} is not signed by its voters.`);
}
