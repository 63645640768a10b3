import { execFile } from "node:child_process";
import { rootCertificates } from "node:tls";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { expect, test } from "vitest";

test("keys, links and messages work where a Buffer is no instance of Uint8Array", async () => {
  const program = fileURLToPath(new URL("realm-program.mjs", import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, [program, rootCertificates[0]], { timeout: 30_000 });
  expect(stdout).toBe("signed\nsealed\n");
});
