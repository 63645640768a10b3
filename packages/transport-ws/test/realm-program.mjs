// As under Jest, the library is loaded with another Uint8Array than the one that Node's own Buffers extend.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { runInNewContext } from "node:vm";

globalThis.Uint8Array = runInNewContext("Uint8Array");
assert(!(Buffer.of(1) instanceof Uint8Array));
const { equalValues } = await import("@nic/core");
const { createMesh, generateIdentity } = await import("../dist/index.js");
const { signerOf, verifierOf } = await import("../dist/keys/index.js");

const identities = [generateIdentity(), generateIdentity()];
const text = Buffer.from("text");
assert(verifierOf(identities[0].publicKey)(text, Buffer.from(signerOf(identities[0].secretKey)(text))));

const server = createServer();
await once(server.listen(0, "127.0.0.1"), "listening");
const addresses = [`ws://127.0.0.1:${server.address().port}/nic`, undefined];
const members = addresses.map((address, i) => ({ name: `m${i}`, address, publicKey: identities[i].publicKey }));
const tls = { ca: Buffer.from(process.argv[2]) };
for (const frames of ["signed", "sealed"]) {
  const a = await createMesh({ cluster: "realm", members, frames, identity: identities[0], listen: { server } });
  const b = await createMesh({ cluster: "realm", members, frames, identity: identities[1], tls });
  assert(b.keyring.verify("m0", text, Buffer.from(a.keyring.sign(text))));
  await Promise.all([a, b].map((mesh) => new Promise((up) => mesh.subscribe({ message() {}, up }))));
  for (const bytes of [text, Buffer.alloc(500_000, 7)]) {
    const sent = runInNewContext("({ list: [bytes, Uint8Array.of(1)] })", { bytes });
    a.send("m1", sent);
    assert(equalValues(await new Promise((heard) => b.subscribe({ message: (_, message) => heard(message) })), sent));
  }
  await Promise.all([a.close(), b.close()]);
  console.log(frames);
}
server.close();
