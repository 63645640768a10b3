// Makes the cases of src/keys/known-answers.ts with a library that none of our back ends shares code with.
import { createHash } from "node:crypto";
import { ED25519_TORSION_SUBGROUP, ed25519 } from "@noble/curves/ed25519.js";
import { bytesToHex, bytesToNumberLE, concatBytes, numberToBytesLE } from "@noble/curves/utils.js";

const { Point } = ed25519;
const { BASE, ZERO } = Point;
const ORDER = Point.Fn.ORDER;
const hashOf = (...parts) =>
  bytesToNumberLE(
    createHash("sha512")
      .update(concatBytes(...parts))
      .digest(),
  );

const EIGHTH = ED25519_TORSION_SUBGROUP.map((hex) => Point.fromHex(hex)).find((each) => !each.double().double().is0());
const HALF = EIGHTH.double().double();

/** The rule of docs/internals/wire-format.md: the equation without the cofactor, on a reduced challenge. */
export function holds(key, message, signature, cofactor = 1n) {
  try {
    const [R, S] = [signature.subarray(0, 32), bytesToNumberLE(signature.subarray(32))];
    const challenge = hashOf(R, key, message) % ORDER;
    const rest = BASE.multiplyUnsafe(S).subtract(Point.fromBytes(key).multiplyUnsafe(challenge));
    return rest.subtract(Point.fromBytes(R)).multiplyUnsafe(cofactor).is0();
  } catch {
    return false;
  }
}

/** Signs with parts of small order added to the key and to R. It tries nonces until the challenge is as wanted. */
function craft(message, inKey, inR, isWanted = () => true) {
  const secret = hashOf(Uint8Array.of(1)) % ORDER;
  const key = BASE.multiply(secret).add(inKey).toBytes();
  for (let i = 2; i < 256; i++) {
    const nonce = hashOf(Uint8Array.of(i)) % ORDER;
    const R = BASE.multiply(nonce).add(inR).toBytes();
    const hash = hashOf(R, key, message);
    const S = numberToBytesLE((nonce + (hash % ORDER) * secret) % ORDER, 32);
    if (isWanted((hash % ORDER) % 8n, hash % 8n)) return [key, concatBytes(R, S)];
  }
  throw new Error("No nonce gives that challenge.");
}

export function makeCases(seed, message) {
  const [key, signature] = [ed25519.getPublicKey(seed), ed25519.sign(message, seed)];
  const flipped = (at, bit) => signature.with(at, signature[at] ^ bit);
  const offCurve = numberToBytesLE(2n, 32);
  return Object.entries({
    "an honest signature": [key, signature],
    "a wrong S": [key, flipped(32, 1)],
    "R with the other sign": [key, flipped(31, 0x80)],
    "a key off the curve": [offCurve, signature],
    "R with a part of order 2": craft(message, ZERO, HALF),
    "R with a part of order 8": craft(message, ZERO, EIGHTH),
    "a mixed key, whose small part only the reduced challenge removes": craft(
      ...[message, EIGHTH, ZERO, (reduced, whole) => reduced === 0n && whole !== 0n],
    ),
    "a mixed key, whose small part only the unreduced challenge removes": craft(
      ...[message, EIGHTH, ZERO, (reduced, whole) => reduced !== 0n && whole === 0n],
    ),
    "a mixed key and a mixed R, whose small parts cancel": craft(message, EIGHTH, EIGHTH, (reduced) => reduced === 7n),
    "a mixed key and a mixed R, whose small parts remain": craft(message, EIGHTH, EIGHTH, (reduced) => reduced === 1n),
  }).map(([what, [key, signature]]) => ({
    what,
    key: bytesToHex(key),
    r: bytesToHex(signature.subarray(0, 32)),
    s: bytesToHex(signature.subarray(32)),
    valid: holds(key, message, signature),
  }));
}
