import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { systemClock } from "@nic/core";
import * as replica from "@nic/replica";
import * as lmdb from "@nic/replica/lmdb";
import { createSimulation } from "@nic/sim";
import { expect, onTestFinished, test } from "vitest";
import * as zod from "zod";
import { blocksOf } from "../../../test/harness/pages.js";

const AsyncFunction = (async () => {}).constructor;

test("the manual's example runs on a real clock and disk, and goes on from its data the second time", async () => {
  const source = blocksOf("docs/guides/replicated-log.md", "js")[0].replace(
    /^import (.*) from (".*");$/gm,
    "const $1 = modules[$2];",
  );
  const example = new AsyncFunction("modules", "mesh", "directory", "console", source);
  const modules = { "@nic/replica": replica, "@nic/replica/lmdb": lmdb, zod };
  const { transport, keyring } = createSimulation({ seed: 1, members: 1 }).start("n0");
  const mesh = { ...transport, nodeDefaults: { clock: systemClock(), replica: { keyring } } };
  const directory = mkdtempSync(join(tmpdir(), "nic-replica-"));
  onTestFinished(() => rmSync(directory, { recursive: true }));

  const printed = [];
  for (let run = 0; run < 2; run++) {
    await example(modules, mesh, directory, { log: (value) => printed.push(value) });
  }
  expect(printed).toEqual([5, 5, 10, 10]);
});
