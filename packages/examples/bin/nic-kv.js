#!/usr/bin/env node
// The command of @nic/kv, under the path that it has in the first release. That package exports only its client.
import { writeSync } from "node:fs";

try {
  await import(new URL("../../bin/nic-kv.js", import.meta.resolve("@nic/kv/client")).href);
} catch (error) {
  // Node reports a package whose manifest it has no descriptor for as not found.
  if (!["EMFILE", "ENFILE", "ERR_MODULE_NOT_FOUND"].includes(error?.code)) throw error;
  writeSync(2, "nic-kv: Cannot load @nic/kv. Install its tarball too, and check the limit on open files.\n");
  process.exit(1);
}
