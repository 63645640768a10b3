import { createHash } from "node:crypto";
import { runInNewContext } from "node:vm";
import { ed25519 as noble } from "@noble/curves/ed25519.js";
import fc from "fast-check";
import nacl from "tweetnacl";
import { describe, expect, test } from "vitest";
import { fastestEd25519, firstCorrect, platformEd25519, portableEd25519, sodiumEd25519 } from "../src/keys/ed25519.js";
import { givesKnownAnswers, KNOWN_ANSWERS, MESSAGE, SEED } from "../src/keys/known-answers.js";
import { isStrictPoint } from "../src/keys/strictness.js";
import { holds, makeCases } from "./signature-cases.js";

const P = 2n ** 255n - 19n;
const L = 2n ** 252n + 27742317777372353535851937790883648493n;
const fromHex = (text) => new Uint8Array(Buffer.from(text, "hex"));
const toNumber = (bytes) => BigInt(`0x${Buffer.from(bytes).reverse().toString("hex")}`);
const toBytes = (number) => fromHex(number.toString(16).padStart(64, "0")).reverse();
const join = (...parts) => new Uint8Array(Buffer.concat(parts));
const sha512 = (bytes) => createHash("sha512").update(bytes).digest();
const publicKeyOf = (seed) => nacl.sign.keyPair.fromSeed(seed).publicKey;
const scalarOf = (seed) => (toNumber(sha512(seed).subarray(0, 32)) & (2n ** 254n - 8n)) | (2n ** 254n);

const seed = new Uint8Array(32).fill(7);
const publicKey = publicKeyOf(seed);
const message = Uint8Array.of(1, 2, 3);

/** Every encoding of a point of small order: five values of y, two of them also unreduced, each with either sign. */
const eighth = toNumber(fromHex("c7176a703d4dd84fba3c0b760d10670f2a2053fa2c39ccc64ec7fd7792ac037a"));
const smallOrder = [0n, 1n, P - 1n, eighth, P - eighth, P, P + 1n].flatMap((y) => [y, y + 2n ** 255n]).map(toBytes);

const NAMED = [
  ["the platform's", platformEd25519],
  ["the portable", portableEd25519],
  ...("Deno" in globalThis ? [] : [["libsodium's", sodiumEd25519]]),
];
const ALL = NAMED.map(([, ed25519]) => ed25519);

describe.each(NAMED)("%s Ed25519", (_, ed25519) => {
  test("gives the first signature of RFC 8032", () => {
    const sign = ed25519.signer(fromHex("9d61b19deffd5a60ba844af492ec2cc44449c5697b326919703bac031cae7f60"));
    const verify = ed25519.verifier(fromHex("d75a980182b10ab7d54bfed3c964073a0ee172f3daa62325af021a68f707511a"));
    const signature = fromHex(
      "e5564300c360ac729086e2cc806e828a84877f1eb8e5d974d873e06522490155" +
        "5fb8821590a33bacc61e39701cf9b46bd25bf5f0595bbe24655141438e7a100b",
    );
    expect(sign(new Uint8Array())).toEqual(signature);
    expect(verify(new Uint8Array(), signature)).toBe(true);
  });

  test("gives the known answers", () => {
    expect(givesKnownAnswers(ed25519)).toBe(true);
  });

  test("takes bytes of another realm, and nothing but bytes", () => {
    const foreign = (bytes) => runInNewContext("Uint8Array").from(bytes);
    const signature = ed25519.signer(foreign(seed))(foreign(message));
    expect(signature).toEqual(ed25519.signer(seed)(message));
    const verify = ed25519.verifier(foreign(publicKey));
    expect(verify(foreign(message), foreign(signature))).toBe(true);
    for (const odd of ["\x01\x02\x03", [1, 2, 3], Int8Array.from(message)]) expect(verify(odd, signature)).toBe(false);
    expect(verify(message, Int8Array.from(signature))).toBe(false);
  });

  test("refuses an S that is not reduced", () => {
    const good = ed25519.signer(seed)(message);
    const twin = join(good.subarray(0, 32), toBytes(toNumber(good.subarray(32)) + L));
    expect(nacl.sign.detached.verify(message, twin, publicKey)).toBe(true);
    expect(ed25519.verifier(publicKey)(message, twin)).toBe(false);
  });

  test("refuses an R of small order, though the equation holds", () => {
    const neutral = toBytes(1n);
    const challenge = toNumber(sha512(join(neutral, publicKey, message)));
    const signature = join(neutral, toBytes((challenge * scalarOf(seed)) % L));
    expect(nacl.sign.detached.verify(message, signature, publicKey)).toBe(true);
    expect(ed25519.verifier(publicKey)(message, signature)).toBe(false);
  });

  test("refuses keys of small order, for which anyone can sign", () => {
    // With S the logarithm of R, the equation holds whenever the challenge is a multiple of the key's order.
    const forged = join(publicKey, toBytes(scalarOf(seed) % L));
    const messages = Array.from({ length: 100 }, (_, i) => Uint8Array.of(i));
    for (const key of smallOrder) {
      const lucky = messages.find((each) => (toNumber(sha512(join(publicKey, key, each))) % L) % 8n === 0n);
      expect(nacl.sign.detached.verify(lucky, forged, key)).toBe(true);
      expect(ed25519.verifier(key)(lucky, forged)).toBe(false);
    }
  });

  test("answers false for wrong lengths and for a key off the curve", () => {
    const good = ed25519.signer(seed)(message);
    for (const bad of [new Uint8Array(), good.subarray(1), join(good, Uint8Array.of(0))]) {
      expect(ed25519.verifier(publicKey)(message, bad)).toBe(false);
    }
    for (const key of [toBytes(2n), publicKey.subarray(1)]) expect(ed25519.verifier(key)(message, good)).toBe(false);
  });
});

test("no unreduced y is a strict point", () => {
  for (let y = P; y < 2n ** 255n; y++) {
    expect([toBytes(y), toBytes(y + 2n ** 255n)].map(isStrictPoint)).toEqual([false, false]);
  }
});

test("all make the same signatures, and refuse the same damaged ones", () => {
  const seeds = fc.uint8Array({ minLength: 32, maxLength: 32 });
  fc.assert(
    fc.property(seeds, fc.uint8Array(), fc.nat(511), (seed, message, bit) => {
      const signature = platformEd25519.signer(seed)(message);
      for (const each of ALL) expect(each.signer(seed)(message)).toEqual(signature);
      const damaged = signature.with(bit >> 3, signature[bit >> 3] ^ (1 << (bit & 7)));
      for (const verify of ALL.map((each) => each.verifier(publicKeyOf(seed)))) {
        expect([verify(message, signature), verify(message, damaged)]).toEqual([true, false]);
      }
    }),
    { seed: 3, numRuns: 12 },
  );
});

test("all agree on a key with a part of small order, where the cofactor decides", () => {
  // Adding the point of order two negates both coordinates.
  const number = toNumber(publicKey);
  const mixed = toBytes((P - BigInt.asUintN(255, number)) | (((number >> 255n) ^ 1n) << 255n));
  const nonce = new Uint8Array(32).fill(9);
  const answers = Array.from({ length: 8 }, (_, i) => {
    const challenge = toNumber(sha512(join(publicKeyOf(nonce), mixed, Uint8Array.of(i)))) % L;
    const signature = join(publicKeyOf(nonce), toBytes((scalarOf(nonce) + challenge * scalarOf(seed)) % L));
    return [...new Set(ALL.map((each) => each.verifier(mixed)(Uint8Array.of(i), signature)))].join();
  });
  expect(new Set(answers)).toEqual(new Set(["true", "false"]));
});

test("the known answers are what another library makes of the rule", () => {
  expect(KNOWN_ANSWERS).toEqual(makeCases(SEED, MESSAGE));
  expect(KNOWN_ANSWERS.filter(({ valid }) => valid)).toHaveLength(3);
});

describe("a library is passed over", () => {
  const verifying = (verify) => ({ signer: platformEd25519.signer, verifier: (key) => verify.bind(undefined, key) });
  const isPrimeOrder = (bytes) => noble.Point.fromBytes(bytes).isTorsionFree();
  const withheld = () => {
    throw new Error("unsupported");
  };

  test.each([
    ["if it multiplies by the cofactor", verifying((key, message, signature) => holds(key, message, signature, 8n))],
    ["if it overlooks a part of order 2", verifying((key, message, signature) => holds(key, message, signature, 2n))],
    ["if it refuses mixed keys", verifying((key, ...rest) => holds(key, ...rest) && isPrimeOrder(key))],
    ["if it refuses a mixed R", verifying((...given) => holds(...given) && isPrimeOrder(given[2].subarray(0, 32)))],
    ["if it accepts everything", verifying(() => true)],
    ["if it signs otherwise", { ...platformEd25519, signer: () => platformEd25519.signer(seed) }],
    ["if it is withheld", { signer: withheld }],
  ])("%s", (_, odd) => {
    expect(firstCorrect([undefined, odd, platformEd25519, portableEd25519])).toBe(platformEd25519);
    expect(() => firstCorrect([odd])).toThrow(/gives the known answers/);
  });

  test("only then", () => {
    const correct = verifying(holds);
    expect(firstCorrect([correct, platformEd25519])).toBe(correct);
    expect(fastestEd25519()).toBe(sodiumEd25519 ?? platformEd25519);
  });
});
