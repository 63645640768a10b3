import { bls12_381 } from "@noble/curves/bls12-381.js";
import { equalBytes } from "@noble/curves/utils.js";
import { sha256, sha384 } from "@noble/hashes/sha2.js";
import { bytesToHex } from "@noble/hashes/utils.js";
import { NicError } from "../errors.js";
import type { Inbox } from "../protocols/protocol.js";
import { encodeValue } from "../value/encode.js";
import { isBytes } from "../value/realms.js";
import { compareBytes, type Value } from "../value/value.js";

const bls = bls12_381.shortSignatures;
type PublicKey = ReturnType<typeof bls.getPublicKey>;

/** Keeps these signatures apart from any other use of the same keys. */
const DOMAIN = "NIC_COIN_V1_BLS12381G1_XMD:SHA-256_SSWU_RO_";
const MIN_SEED_BYTES = 32;
export const TICKET_BYTES = 48;

/** A member's key for the common coin. */
export interface CoinKey {
  readonly secretKey: Uint8Array;
  readonly publicKey: Uint8Array;
}

/** Derives a coin key from 32 or more secret random bytes, such as `crypto.getRandomValues(new Uint8Array(32))`. */
export function coinKeyFromSeed(seed: Uint8Array): CoinKey {
  if (!isBytes(seed) || seed.length < MIN_SEED_BYTES) {
    throw new NicError("INVALID_CONFIG", `A coin key's seed must be a Uint8Array of ${MIN_SEED_BYTES} bytes or more.`);
  }
  const { secretKey, publicKey } = bls.keygen(sha384(encodeValue([DOMAIN, seed])));
  return { secretKey, publicKey: publicKey.toBytes() };
}

/** A coin that is flipped by lottery. Each member holds one ticket per flip. */
export interface Coin {
  ticket(flip: Value): Uint8Array;
  /** The same unbiased bit at every correct node, whenever the winning ticket is a correct member's. */
  toss(flip: Value, tickets: Inbox<Uint8Array>): boolean;
}

/**
 * A ticket is a BLS signature on the flip, and the one with the least hash wins. A key has exactly one valid signature
 * per message, so a faulty member cannot choose its ticket, and it cannot know another's before that is sent.
 */
export class SignatureCoin implements Coin {
  private readonly secretKey: Uint8Array;
  private readonly publicKeys = new Map<string, PublicKey>();
  /** The member whose key this is. */
  readonly owner: string;

  constructor(secretKey: Uint8Array, publicKeys: Readonly<Record<string, Uint8Array>>) {
    const own = parse('Option "secretKey"', () => bls.getPublicKey(secretKey));
    const owners = new Map<string, string>();
    for (const [name, bytes] of parse('Option "publicKeys"', () => Object.entries(publicKeys))) {
      const what = `The entry for ${JSON.stringify(name)} in option "publicKeys"`;
      const key = parse(what, () => bls12_381.G2.Point.fromBytes(bytes));
      if (key.is0()) throw notAKey(what);
      const text = bytesToHex(key.toBytes());
      if (owners.has(text)) throw new NicError("INVALID_CONFIG", `${what} repeats another member's key.`);
      owners.set(text, name);
      this.publicKeys.set(name, key);
    }
    const owner = owners.get(bytesToHex(own.toBytes()));
    if (owner === undefined)
      throw new NicError("INVALID_CONFIG", 'Option "secretKey" belongs to none of "publicKeys".');
    this.owner = owner;
    this.secretKey = new Uint8Array(secretKey);
  }

  knows(member: string): boolean {
    return this.publicKeys.has(member);
  }

  ticket(flip: Value): Uint8Array {
    return bls.sign(bls.hash(encodeValue(flip), DOMAIN), this.secretKey).toBytes();
  }

  toss(flip: Value, tickets: Inbox<Uint8Array>): boolean {
    // A check takes tens of milliseconds, so only those ahead of the first valid ticket are made.
    const winner = [...tickets]
      .map(([member, ticket]) => ({ member, ticket, hash: sha256(ticket) }))
      .sort((a, b) => compareBytes(a.hash, b.hash))
      .find(({ member, ticket }) => member === this.owner || this.isValid(flip, member, ticket));
    return ((winner?.hash.at(-1) ?? 0) & 1) === 1;
  }

  private isValid(flip: Value, member: string, ticket: Uint8Array): boolean {
    const key = this.publicKeys.get(member);
    try {
      const signature = bls.Signature.fromBytes(ticket);
      // A second spelling of the same point would be a second ticket.
      if (key === undefined || !equalBytes(signature.toBytes(), ticket)) return false;
      return bls.verify(signature, bls.hash(encodeValue(flip), DOMAIN), key);
    } catch {
      return false;
    }
  }
}

function parse<T>(what: string, read: () => T): T {
  try {
    return read();
  } catch (cause) {
    throw notAKey(what, cause);
  }
}

function notAKey(what: string, cause?: unknown): NicError {
  return new NicError("INVALID_CONFIG", `${what} must come from coinKeyFromSeed.`, { cause });
}
