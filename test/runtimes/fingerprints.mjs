// Prints what members must compute alike, whatever their runtime. It needs no permission but the mesh's.
import { encodeValue } from "@nic/core";
import { coinKeyFromSeed } from "@nic/core/randomized";
import { createMesh, identityFromSecretKey } from "@nic/transport-ws";

const { secretKey, members, listen, signatures } = JSON.parse(process.argv[2]);
const hex = (bytes) => Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
const bytesOf = (text) => Uint8Array.from(text.match(/../g), (pair) => Number.parseInt(pair, 16));

const messages = [
  null,
  [0, -0, 0.1, -1e300, 2 ** 32, 2 ** 53 - 1, 5e-324],
  { é: "e\u0301", "😀": "\uffff", "\uffff": "", B: true, a: [], 10: 1, 9: 2 },
  Uint8Array.from({ length: 1000 }, (_, i) => i),
].map((value) => encodeValue(value));

const identity = identityFromSecretKey(secretKey);
const mesh = await createMesh({ cluster: "runtimes é", members, identity, listen });
const { keyring, self } = mesh;
await mesh.close();

console.log(
  JSON.stringify({
    runtime: "Deno" in globalThis ? "deno" : "node",
    encodings: messages.map(hex),
    publicKey: identity.publicKey,
    clusterId: hex(keyring.clusterId),
    coinKey: hex(coinKeyFromSeed(messages[3]).publicKey),
    signatures: messages.map((message) => hex(keyring.sign(message))),
    verdicts: signatures.map((signature) => keyring.verify(self, messages[0], bytesOf(signature))),
  }),
);
