import { expect, test } from "vitest";
import { generateIdentity, identityFromSecretKey } from "../src/index.js";

const identity = generateIdentity();

test("each identity is new, and says which half is which", () => {
  expect(identity.publicKey).toMatch(/^nic_public_[0-9a-f]{72}$/);
  expect(identity.secretKey).toMatch(/^nic_secret_[0-9a-f]{72}$/);
  expect(generateIdentity().secretKey).not.toBe(identity.secretKey);
});

test("a key file's byte order mark and line ending are ignored", () => {
  expect(identityFromSecretKey(`\ufeff${identity.secretKey}\r\n`)).toEqual(identity);
});

test.each([
  ["a public key", identity.publicKey, /is a public key, where a secret key belongs/],
  ["a public key with the other prefix", identity.publicKey.replace("public", "secret"), /checksum/],
  ["one wrong digit", identity.secretKey.replace(/(?<=t_)./, (digit) => (digit === "0" ? "1" : "0")), /checksum/],
  ["a key cut short", identity.secretKey.slice(0, -1), /72 hex digits/],
  ["nothing", undefined, /must be "nic_secret_"/],
])("%s is refused as a secret key, and is not quoted", (_, text, cause) => {
  const read = () => identityFromSecretKey(text);
  expect(read).toThrow(expect.objectContaining({ code: "INVALID_CONFIG", message: expect.stringMatching(cause) }));
  expect(read).not.toThrow(/[0-9a-f]{16}/);
});
