// Whether a point has a part of small order does not show in its encoding, so `strictness.ts` cannot refuse it. Libraries
// differ on such points, and so do releases of one library. Each is therefore tried before it is used.
import { Buffer } from "node:buffer";
import type { Ed25519 } from "./ed25519-api.js";

export const SEED = new Uint8Array(32).fill(1);
export const MESSAGE = new TextEncoder().encode("nic/known-answer");

/** Signatures of `MESSAGE`, of which the first is that by `SEED`. A mixed point has a part of small order. */
export const KNOWN_ANSWERS = [
  {
    what: "an honest signature",
    key: "8a88e3dd7409f195fd52db2d3cba5d72ca6709bf1d94121bf3748801b40f6f5c",
    r: "d4e3497bfd2706ac3ce00aa0afd1808d6a41ddb7657bb7265252ef84c3ee8ced",
    s: "76490923e3d1baaae34a85620e3495a7e46a46f8ef7589c6d8b1364fc48eb504",
    valid: true,
  },
  {
    what: "a wrong S",
    key: "8a88e3dd7409f195fd52db2d3cba5d72ca6709bf1d94121bf3748801b40f6f5c",
    r: "d4e3497bfd2706ac3ce00aa0afd1808d6a41ddb7657bb7265252ef84c3ee8ced",
    s: "77490923e3d1baaae34a85620e3495a7e46a46f8ef7589c6d8b1364fc48eb504",
    valid: false,
  },
  {
    what: "R with the other sign",
    key: "8a88e3dd7409f195fd52db2d3cba5d72ca6709bf1d94121bf3748801b40f6f5c",
    r: "d4e3497bfd2706ac3ce00aa0afd1808d6a41ddb7657bb7265252ef84c3ee8c6d",
    s: "76490923e3d1baaae34a85620e3495a7e46a46f8ef7589c6d8b1364fc48eb504",
    valid: false,
  },
  {
    what: "a key off the curve",
    key: "0200000000000000000000000000000000000000000000000000000000000000",
    r: "d4e3497bfd2706ac3ce00aa0afd1808d6a41ddb7657bb7265252ef84c3ee8ced",
    s: "76490923e3d1baaae34a85620e3495a7e46a46f8ef7589c6d8b1364fc48eb504",
    valid: false,
  },
  {
    what: "R with a part of order 2",
    key: "bf512469e7f9b766bf5c75e47e84fda3ec887bd24d79b9165c19e01a88fe5f72",
    r: "445b49e4ad24e9bdaceb81f3a42df7ad2854b89c16692fee8014334385e544a9",
    s: "364095cb22a55ca85ca12a562b7fe5060f41f8bd5abdf3a15279a379a8fc2b08",
    valid: false,
  },
  {
    what: "R with a part of order 8",
    key: "bf512469e7f9b766bf5c75e47e84fda3ec887bd24d79b9165c19e01a88fe5f72",
    r: "2a2a466e0e19a690ed7d47e7b1f65c6f6da81a94ae239f0d54e7bc3a8c35a662",
    s: "277ca34a0765187511a78745d60df058735f95c718f6397a346136b1e4f04106",
    valid: false,
  },
  {
    what: "a mixed key, whose small part only the reduced challenge removes",
    key: "a00d1ab7f3fbc5f8a6a6197bcc37dfa6cb008e8c86fba5303a4d0391d43aa32b",
    r: "1ca43cac8868166b7cd4a6dc485d1cdd85a5c66a38e04702aec11363db4b5a62",
    s: "ce60c193f008f8804af48452d07d739228bfde278d6af6671037bf4983065c04",
    valid: true,
  },
  {
    what: "a mixed key, whose small part only the unreduced challenge removes",
    key: "a00d1ab7f3fbc5f8a6a6197bcc37dfa6cb008e8c86fba5303a4d0391d43aa32b",
    r: "465a022ab19f37d3586489ae08808b23d39844fd321735d6573c089b12202d9a",
    s: "dd647fb4f3a0710216e7168de6c61101935f9b343366141b037058f505acc10a",
    valid: false,
  },
  {
    what: "a mixed key and a mixed R, whose small parts cancel",
    key: "a00d1ab7f3fbc5f8a6a6197bcc37dfa6cb008e8c86fba5303a4d0391d43aa32b",
    r: "c71531b4d0001c4f9496c37b4c5438fd65997f9c66861117439f7deb31fee17c",
    s: "bba6881af454d37e4cdb0262e1a03a044eb60543bbc8db6380d9a95a22fffa05",
    valid: true,
  },
  {
    what: "a mixed key and a mixed R, whose small parts remain",
    key: "a00d1ab7f3fbc5f8a6a6197bcc37dfa6cb008e8c86fba5303a4d0391d43aa32b",
    r: "2cb276b9fdb79485f0561fa38b0bb54aa3ae177b74bc1222b3e8fe427dc5e56a",
    s: "4abe295759664736d49323cc62ac5db6c5b0128c09261b6989b4e8de31c35000",
    valid: false,
  },
] as const;

/** Whether an implementation signs as it must, and accepts exactly the signatures that it must. */
export function givesKnownAnswers(ed25519: Ed25519): boolean {
  const [honest] = KNOWN_ANSWERS;
  try {
    if (Buffer.from(ed25519.signer(SEED)(MESSAGE)).toString("hex") !== honest.r + honest.s) return false;
    return KNOWN_ANSWERS.every(
      ({ key, r, s, valid }) => ed25519.verifier(Buffer.from(key, "hex"))(MESSAGE, Buffer.from(r + s, "hex")) === valid,
    );
  } catch {
    // OpenSSL can withhold Ed25519 in FIPS mode.
    return false;
  }
}
