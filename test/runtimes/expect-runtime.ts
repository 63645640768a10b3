// Runs in the worker of each test file, so that a run meant for another runtime cannot pass on the usual one.
import { expect } from "vitest";

const runtime = "Deno" in globalThis ? "deno" : `node@${process.versions.node.split(".")[0]}`;
expect(runtime, "the runtime that executes the tests").toBe(process.env.NIC_TEST_RUNTIME);
