import { createHash, createPrivateKey, createPublicKey, type KeyObject, sign, verify } from "node:crypto";
import { encodeValue, type Value } from "@nic/core";

// Signatures between clients and replicas. They use the members' kind of key, without the mesh, which a client should
// not have to load. Nothing here is arithmetic on the curve.

/** What a signature says. None holds as another kind, at another cluster, or in the mesh. */
export type Statement = "write" | "call" | "answer";

/** Signs a statement. */
export type Sign = (statement: Statement, content: Value) => Uint8Array;

/** What tells one cluster from another. */
export interface ClusterIdentity {
  readonly cluster: string;
  readonly members: readonly { readonly name: string; readonly publicKey: string }[];
}

/** What RFC 8410 puts before a raw key. */
const DER = {
  secret: Buffer.from("302e020100300506032b657004220420", "hex"),
  public: Buffer.from("302a300506032b6570032100", "hex"),
} as const;
const KEY_BYTES = 32;

const FIELD_PRIME = 2n ** 255n - 19n;
const GROUP_ORDER = 2n ** 252n + 27742317777372353535851937790883648493n;
const ORDER_EIGHT_Y = 0x05fc536d880238b13933c6d305acdfd5f098eff289f4c345b027b2c28f95e826n;
const SMALL_ORDER_YS = new Set([0n, 1n, FIELD_PRIME - 1n, ORDER_EIGHT_Y, FIELD_PRIME - ORDER_EIGHT_Y]);

/** Makes and checks the signatures of one cluster. */
export class Signatures {
  /** A digest of the cluster's name and its members' names and keys, in hex. */
  readonly clusterId: string;
  /** Only listed keys get this far, so it stays small. */
  private readonly keys = new Map<string, KeyObject>();

  constructor({ cluster, members }: ClusterIdentity) {
    const named = members.map(({ name, publicKey }) => `${name} ${publicKey}`).sort();
    this.clusterId = createHash("sha256")
      .update(encodeValue([cluster, named]))
      .digest("hex");
  }

  /** Throws if `secretKey` is none. */
  signer(secretKey: string): { readonly publicKey: string; readonly sign: Sign } {
    const seed = parseKey("secret", secretKey.trim());
    if (!seed) throw new Error('The key must be a secret key as "nic-kv keygen" writes it.');
    const key = createPrivateKey({ key: Buffer.concat([DER.secret, seed]), format: "der", type: "pkcs8" });
    const point = createPublicKey(key).export({ format: "der", type: "spki" }).subarray(-KEY_BYTES);
    return {
      publicKey: formatKey("public", point),
      sign: (statement, content) => new Uint8Array(sign(null, this.message(statement, content), key)),
    };
  }

  /** Never throws, and gives the same answer on every runtime: the machine's state depends on it. */
  verify(publicKey: string, statement: Statement, content: Value, signature: Uint8Array): boolean {
    if (signature.length !== 2 * KEY_BYTES || !isStrictPoint(signature.subarray(0, KEY_BYTES))) return false;
    if (littleEndian(signature.subarray(KEY_BYTES)) >= GROUP_ORDER) return false;
    const key = this.keyOf(publicKey);
    try {
      return key !== undefined && verify(null, this.message(statement, content), key, signature);
    } catch {
      return false;
    }
  }

  private message(statement: Statement, content: Value): Uint8Array {
    return encodeValue([`nic-kv/${statement}/1`, this.clusterId, content]);
  }

  private keyOf(publicKey: string): KeyObject | undefined {
    const known = this.keys.get(publicKey);
    if (known || !isPublicKey(publicKey)) return known;
    try {
      const der = Buffer.concat([DER.public, parseKey("public", publicKey) as Uint8Array]);
      this.keys.set(publicKey, createPublicKey({ key: der, format: "der", type: "spki" }));
    } catch {
      // One runtime throws on a key that is off the curve, where another only fails its signatures.
    }
    return this.keys.get(publicKey);
  }
}

/** Whether `text` is a public key whose checksum holds, and for which not just anybody can sign. */
export function isPublicKey(text: string): boolean {
  const point = parseKey("public", text);
  return point !== undefined && isStrictPoint(point);
}

function formatKey(half: keyof typeof DER, key: Uint8Array): string {
  const prefix = `nic_${half}_`;
  const checksum = createHash("sha256").update(prefix).update(key).digest().subarray(0, 4);
  return prefix + Buffer.concat([key, checksum]).toString("hex");
}

function parseKey(half: keyof typeof DER, text: string): Uint8Array | undefined {
  const key = Buffer.from(text.slice(`nic_${half}_`.length), "hex").subarray(0, KEY_BYTES);
  return key.length === KEY_BYTES && formatKey(half, key) === text ? key : undefined;
}

/** Libraries differ on points that are not reduced or have a small order. No honest signer makes one. */
function isStrictPoint(point: Uint8Array): boolean {
  const y = BigInt.asUintN(255, littleEndian(point));
  return y < FIELD_PRIME && !SMALL_ORDER_YS.has(y);
}

function littleEndian(bytes: Uint8Array): bigint {
  return BigInt(`0x${Buffer.from(bytes).reverse().toString("hex")}`);
}
