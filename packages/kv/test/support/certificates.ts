import { writeFileSync } from "node:fs";
import { generate } from "selfsigned";
import type { Sandbox } from "../../../../test/harness/sandbox.js";

/** Writes NAME.crt, which is self-signed for 127.0.0.1, and its key NAME.pem. */
export async function writeCertificate(box: Sandbox, name: string) {
  const altNames = [{ type: 7 as const, ip: "127.0.0.1" }];
  const made = await generate([{ name: "commonName", value: name }], {
    keyType: "ec",
    algorithm: "sha256",
    extensions: [{ name: "subjectAltName", altNames }],
  });
  writeFileSync(box.path(`${name}.crt`), made.cert);
  writeFileSync(box.path(`${name}.pem`), made.private);
}
