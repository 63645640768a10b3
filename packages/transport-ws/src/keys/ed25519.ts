import "../bundled-require.js";
import { Buffer } from "node:buffer";
import { createPrivateKey, createPublicKey, sign, verify } from "node:crypto";
import { NicError } from "@nic/core";
import { isBytes } from "@nic/core/internal";
import nacl from "tweetnacl";
import type { Ed25519, Verify } from "./ed25519-api.js";
import { givesKnownAnswers } from "./known-answers.js";
import { type Sodium, sodium } from "./sodium.js";
import { isStrictPoint, isStrictSignature } from "./strictness.js";

export const SIGNATURE_BYTES = 64;

/** What RFC 8410 puts before a raw key. `node:crypto` imports no raw keys. */
const PRIVATE_KEY_DER = Buffer.from("302e020100300506032b657004220420", "hex");
const PUBLIC_KEY_DER = Buffer.from("302a300506032b6570032100", "hex");

/** The runtime's own, over a hundred times faster than the portable one. */
export const platformEd25519: Ed25519 = strict({
  signer(seed) {
    const key = createPrivateKey({ key: Buffer.concat([PRIVATE_KEY_DER, seed]), format: "der", type: "pkcs8" });
    return (message) => new Uint8Array(sign(null, message, key));
  },
  verifier(publicKey) {
    const key = createPublicKey({ key: Buffer.concat([PUBLIC_KEY_DER, publicKey]), format: "der", type: "spki" });
    return (message, signature) => verify(null, message, key, signature);
  },
});

/** tweetnacl, which is plain JavaScript. It refuses bytes of another realm, so it is given copies. */
export const portableEd25519: Ed25519 = strict({
  signer(seed) {
    const { secretKey } = nacl.sign.keyPair.fromSeed(ownCopyOf(seed));
    return (message) => nacl.sign.detached(ownCopyOf(message), secretKey);
  },
  verifier: (publicKey) => (message, signature) =>
    nacl.sign.detached.verify(ownCopyOf(message), ownCopyOf(signature), ownCopyOf(publicKey)),
});

/** libsodium's, where there is one. It takes little more than half the time of Node's. */
export const sodiumEd25519: Ed25519 | undefined = sodium && strict(ed25519Of(sodium));

let fastest: Ed25519 | undefined;

/** The fastest implementation here that agrees with every other member's on which signatures are valid. */
export function fastestEd25519(): Ed25519 {
  fastest ??= firstCorrect([sodiumEd25519, platformEd25519, portableEd25519]);
  return fastest;
}

/** Throws `INVALID_CONFIG` if none gives the known answers, since a member that used one could split from the rest. */
export function firstCorrect(candidates: readonly (Ed25519 | undefined)[]): Ed25519 {
  const correct = candidates.find((candidate) => candidate && givesKnownAnswers(candidate));
  if (correct) return correct;
  throw new NicError("INVALID_CONFIG", "No Ed25519 library here gives the known answers. Install tweetnacl 1.0.3.");
}

function ed25519Of(library: Sodium): Ed25519 {
  return {
    signer(seed) {
      const secretKey = new Uint8Array(64);
      library.crypto_sign_seed_keypair(new Uint8Array(32), secretKey, seed);
      return (message) => {
        const signature = Buffer.allocUnsafe(SIGNATURE_BYTES);
        library.crypto_sign_detached(signature, message, secretKey);
        return new Uint8Array(signature);
      };
    },
    // A short array that native code is given would first be moved off the heap, which takes longer than this copy.
    verifier: (publicKey) => (message, signature) =>
      library.crypto_sign_verify_detached(Buffer.from(signature), message, publicKey),
  };
}

function ownCopyOf(bytes: Uint8Array): Uint8Array {
  if (!isBytes(bytes)) throw new TypeError("Only a Uint8Array can be signed.");
  return new Uint8Array(bytes);
}

function strict(lenient: Ed25519): Ed25519 {
  return {
    signer: lenient.signer,
    verifier(publicKey) {
      if (!isStrictPoint(publicKey)) return () => false;
      let check: Verify | undefined;
      return (message, signature) => {
        // One library takes text or any typed array, where another refuses it.
        if (!isBytes(message) || !isBytes(signature)) return false;
        try {
          // One runtime throws on importing a key that is off the curve, where another only fails its signatures.
          check ??= lenient.verifier(publicKey);
          return isStrictSignature(signature) && check(message, signature);
        } catch {
          return false;
        }
      };
    },
  };
}
