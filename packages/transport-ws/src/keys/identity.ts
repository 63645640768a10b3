import "../bundled-require.js";
import { Buffer } from "node:buffer";
import { NicError } from "@nic/core";
import nacl from "tweetnacl";
import type { Identity } from "../api.js";
import { digest } from "./digest.js";

type KeyKind = "public" | "secret";

const KEY_BYTES = 32;
const CHECKSUM_BYTES = 4;
const KEY_TEXT = /^nic_(public|secret)_([0-9a-f]{72})$/;

/**
 * Makes a new key pair from the platform's secure randomness.
 *
 * @example
 * ```ts
 * import { generateIdentity, identityFromSecretKey } from "@nic/transport-ws";
 *
 * // Give the public key to every member, and keep the secret key on this machine.
 * const { publicKey, secretKey } = generateIdentity();
 * console.log(identityFromSecretKey(secretKey).publicKey === publicKey); // true
 * ```
 */
export function generateIdentity(): Identity {
  return identityFromSeed(nacl.randomBytes(KEY_BYTES));
}

/** The identity to which a secret key belongs. Ignores white space around it; throws `INVALID_CONFIG` if it is none. */
export function identityFromSecretKey(text: string): Identity {
  return identityFromSeed(parseKey("secret", text, "The secret key"));
}

/** The identity whose RFC 8032 private key is `seed`. */
export function identityFromSeed(seed: Uint8Array): Identity {
  const { publicKey } = nacl.sign.keyPair.fromSeed(seed);
  return { publicKey: formatKey("public", publicKey), secretKey: formatKey("secret", seed) };
}

/** The text form of a key. The checksum covers the prefix, so editing one half into the other does not work. */
export function formatKey(half: KeyKind, key: Uint8Array): string {
  const prefix = `nic_${half}_`;
  return prefix + Buffer.concat([key, digest(prefix, key).subarray(0, CHECKSUM_BYTES)]).toString("hex");
}

/** The 32 bytes of a public key that is written as `formatKey` writes it. Configurations compare keys as text. */
export function exactPublicKey(text: string): Uint8Array | undefined {
  try {
    const key = parseKey("public", text, "The key");
    return formatKey("public", key) === text ? key : undefined;
  } catch {
    return undefined;
  }
}

/** The 32 bytes of a key. An error calls it `what` and never quotes it, since it may be a secret in the wrong place. */
export function parseKey(half: KeyKind, text: unknown, what: string): Uint8Array {
  const [whole, found, hex] = (typeof text === "string" && KEY_TEXT.exec(text.trim().toLowerCase())) || [];
  if (hex === undefined) {
    throw new NicError("INVALID_CONFIG", `${what} must be "nic_${half}_" followed by 72 hex digits.`);
  }
  if (found !== half) throw new NicError("INVALID_CONFIG", `${what} is a ${found} key, where a ${half} key belongs.`);
  const key = new Uint8Array(Buffer.from(hex, "hex").subarray(0, KEY_BYTES));
  if (formatKey(half, key) !== whole) {
    throw new NicError("INVALID_CONFIG", `${what} fails its checksum. Copy it again from where it was made.`);
  }
  return key;
}
