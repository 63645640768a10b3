import { Buffer } from "node:buffer";
import { createPrivateKey, createPublicKey, diffieHellman } from "node:crypto";

/** What RFC 8410 puts before a raw key. */
const PRIVATE_KEY_DER = Buffer.from("302e020100300506032b656e04220420", "hex");
const PUBLIC_KEY_DER = Buffer.from("302a300506032b656e032100", "hex");

/** One end of an X25519 exchange. */
export interface KeyExchange {
  /** The public half. */
  readonly share: Uint8Array;
  /** The common secret, unless the other share has small order, which would make it known to all. */
  agree(share: Uint8Array): Uint8Array | undefined;
}

/** `seed` is 32 random bytes that serve one connection. */
export function keyExchange(seed: Uint8Array): KeyExchange {
  const privateKey = createPrivateKey({ key: Buffer.concat([PRIVATE_KEY_DER, seed]), format: "der", type: "pkcs8" });
  return {
    share: createPublicKey(privateKey).export({ format: "der", type: "spki" }).subarray(PUBLIC_KEY_DER.length),
    agree(share) {
      try {
        const publicKey = createPublicKey({ key: Buffer.concat([PUBLIC_KEY_DER, share]), format: "der", type: "spki" });
        const secret = diffieHellman({ privateKey, publicKey });
        return secret.some((byte) => byte !== 0) ? secret : undefined;
      } catch {
        return undefined;
      }
    },
  };
}
