import { expect, test } from "vitest";
import { identityFromSeed } from "../src/keys/identity.js";
import { createKeyrings } from "../src/keys/keyring.js";
import { parseOptions } from "../src/options/config.js";

const [a, b, c] = [1, 2, 3].map((byte) => identityFromSeed(new Uint8Array(32).fill(byte)));
const members = [
  { name: "a", address: "localhost:1", publicKey: a.publicKey },
  { name: "b", address: "localhost:2", publicKey: b.publicKey },
];
const keyringsOf = (changes) => createKeyrings(parseOptions({ cluster: "test", members, identity: a, ...changes }));
const keyringOf = (changes = {}) => keyringsOf(changes).application;
const withSecond = (change) => ({ members: [members[0], { ...members[1], ...change }] });
const hex = (bytes) => Buffer.from(bytes).toString("hex");
const vote = Uint8Array.of(1, 2, 3);

test("another member accepts a signature, for that signer and message alone", () => {
  const signature = keyringOf().sign(vote);
  const { verify } = keyringOf({ identity: b });
  expect(verify("a", vote, signature)).toBe(true);
  expect(verify("b", vote, signature)).toBe(false);
  expect(verify("a", vote.subarray(1), signature)).toBe(false);
});

test("order, addresses and settings do not change the cluster", () => {
  const { clusterId } = keyringOf();
  expect(keyringOf({ members: members.toReversed() }).clusterId).toEqual(clusterId);
  expect(keyringOf({ ...withSecond({ address: "localhost:3" }), settings: { d: 1 } }).clusterId).toEqual(clusterId);
});

test.each([
  ["name", { cluster: "other" }],
  ["member's name", withSecond({ name: "c" })],
  ["member's key", withSecond({ publicKey: c.publicKey })],
])("a cluster with another %s has another id and refuses the signature", (_, changes) => {
  expect(keyringOf(changes).clusterId).not.toEqual(keyringOf().clusterId);
  expect(keyringOf(changes).verify("a", vote, keyringOf().sign(vote))).toBe(false);
});

test("a signature holds for one purpose", () => {
  const keyrings = Object.values(keyringsOf({}));
  for (const signer of keyrings) {
    for (const other of keyrings) expect(other.verify("a", vote, signer.sign(vote))).toBe(other === signer);
  }
});

test("verify never throws", () => {
  const { sign, verify } = keyringOf();
  for (const junk of [undefined, null, 7, "constructor", [], new Uint8Array(65)]) {
    const answers = [verify(junk, vote, sign(vote)), verify("a", junk, sign(vote)), verify("a", vote, junk)];
    expect(answers).toEqual([false, false, false]);
  }
});

test("keys, ids and signatures that were stored stay valid", () => {
  const { clusterId, sign } = keyringOf();
  expect([a.publicKey, a.secretKey, hex(clusterId), hex(sign(vote))]).toMatchInlineSnapshot(`
    [
      "nic_public_8a88e3dd7409f195fd52db2d3cba5d72ca6709bf1d94121bf3748801b40f6f5ce2a609c9",
      "nic_secret_0101010101010101010101010101010101010101010101010101010101010101c5934d8c",
      "df1db1d87faba12da0e4617d6e1e3aa2bae618915733188123139cc86d3aa948",
      "ac1cae86cb5976514fa3bd761f1278f66793454425ab1db5ec7a6ef7899a4515136d90f08a67a21440955f6025aa7eaf9305ee0b54a3b5f36bbc3604602a8b08",
    ]
  `);
});
