/** Gives the 64-byte signature of `message`. */
export type Sign = (message: Uint8Array) => Uint8Array;
/** Whether `signature` holds for `message`. It never throws. */
export type Verify = (message: Uint8Array, signature: Uint8Array) => boolean;

/** An implementation of Ed25519. A key is prepared once, since that costs more than a signature. */
export interface Ed25519 {
  signer(seed: Uint8Array): Sign;
  /** The function that this returns never throws. */
  verifier(publicKey: Uint8Array): Verify;
}
