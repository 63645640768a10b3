#!/usr/bin/env node
// A package manager links a bin when it installs, which in a checkout is before dist/ exists.
import { writeSync } from "node:fs";

try {
  // Node opens all the modules that it has found at once. In steps, it needs far fewer file descriptors.
  for (const part of ["zod", "@nic/core", "@nic/transport-ws/internal", "@nic/replica/membership"]) await import(part);
  await import("../dist/main.js");
} catch (error) {
  // Node opens many modules at once. One whose manifest it has no descriptor for is reported as not found.
  if (!["EMFILE", "ENFILE", "ERR_MODULE_NOT_FOUND"].includes(error?.code)) throw error;
  const [reason] = error.message.split("\n");
  const advice = error.code === "ERR_MODULE_NOT_FOUND" ? "Check the installation, and" : "Raise";
  writeSync(2, `nic-kv: Cannot load the program: ${reason}. ${advice} the limit on open files.\n`);
  process.exit(1);
}
