import { fastestEd25519 } from "./ed25519.js";
import type { Sign, Verify } from "./ed25519-api.js";
import { parseKey } from "./identity.js";
import { isStrictPoint } from "./strictness.js";

// The members' kind of key, for an application's own statements. This entry point loads no socket.

export { type ClusterKeyring, clusterKeyring } from "./cluster-keyring.js";
export { generateIdentity, identityFromSecretKey } from "./identity.js";

/**
 * Signs with plain Ed25519. If the key is also a member's, start each message with a prefix of your own, so that none
 * can pass for the mesh's. Throws `INVALID_CONFIG` if `secretKey` is none.
 */
export function signerOf(secretKey: string): Sign {
  return fastestEd25519().signer(parseKey("secret", secretKey, "The secret key"));
}

/**
 * Checks such signatures, with the same answer on every runtime, and never throws. There is no verifier for a key that
 * is mistyped, or for which anybody could sign.
 */
export function verifierOf(publicKey: string): Verify | undefined {
  let point: Uint8Array;
  try {
    point = parseKey("public", publicKey, "The public key");
  } catch {
    return undefined;
  }
  return isStrictPoint(point) ? fastestEd25519().verifier(point) : undefined;
}
