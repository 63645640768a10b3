import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { systemClock } from "@nic/core";
import * as replica from "@nic/replica";
import * as lmdb from "@nic/replica/lmdb";
import * as membership from "@nic/replica/membership";
import { createSimulation } from "@nic/sim";
import { expect, onTestFinished, test } from "vitest";
import * as zod from "zod";
import { blocksOf } from "../../../test/harness/pages.js";
import { ChangingCluster, memberOn } from "../../../test/harness/replica/changing-cluster.js";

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

test("the manual's example adds a member", async () => {
  const source = blocksOf("docs/guides/replicated-log.md", "js")[1].replace(
    /^import (.*) from .*;$/m,
    "const $1 = module;",
  );
  const example = new AsyncFunction("module", "replica", "mesh", "newcomer", "console", source);
  const cluster = await ChangingCluster.ready({ founders: 1 });
  await cluster.boot("n1");

  const printed = [];
  const mesh = { keyring: cluster.keyringOf("n0") };
  await cluster.sim.settle(
    example(membership, cluster.replicas.n0, mesh, memberOn("n1"), { log: (value) => printed.push(value) }),
  );
  expect(printed).toEqual([0, 2]);
});
