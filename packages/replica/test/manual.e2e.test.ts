import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as core from "@nic/core";
import * as replica from "@nic/replica";
import * as lmdb from "@nic/replica/lmdb";
import { createSimulation } from "@nic/sim";
import { expect, onTestFinished, test } from "vitest";

const AsyncFunction = (async () => {}).constructor;

test("the manual's example runs on a real clock and disk, and goes on from its data the second time", async () => {
  const manual = readFileSync(new URL("../../../docs/replica.md", import.meta.url), "utf8");
  const source = manual.match(/```js\n(.*?)```/s)[1].replace(/^import (.*) from (".*");$/gm, "const $1 = modules[$2];");
  const example = new AsyncFunction("modules", "mesh", "directory", "console", source);
  const modules = { "@nic/core": core, "@nic/replica": replica, "@nic/replica/lmdb": lmdb };
  const { transport, keyring } = createSimulation({ seed: 1, members: 1 }).start("n0");
  const directory = mkdtempSync(join(tmpdir(), "nic-replica-"));
  onTestFinished(() => rmSync(directory, { recursive: true }));

  const printed = [];
  for (let run = 0; run < 2; run++) {
    await example(modules, { ...transport, keyring }, directory, { log: (value) => printed.push(value) });
  }
  expect(printed).toEqual([5, 5, 10, 10]);
});
