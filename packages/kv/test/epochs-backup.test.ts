import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { memberOn } from "../../../test/harness/replica/changing-cluster.js";
import { ChangingStoreCluster, STAFF } from "../../../test/harness/store-campaign/changing-stores.js";
import { VerifyingClients } from "../../../test/harness/store-campaign/verifying-clients.js";
import { LIST_ALL } from "../../../test/harness/store-campaign/workload.js";
import { verifyBackup, writeBackup } from "../src/backup/file.js";
import { restoreBackup } from "../src/backup/restore.js";
import { scanStore } from "../src/backup/scan.js";
import { put } from "./support/machine-driver.js";

/** Four members with client keys, and a verifying client that knows only them. */
async function start() {
  const members = ["n0", "n1", "n2", "n3"];
  const options = { spares: ["n4"], clients: [STAFF], delayMs: 5, snapshotBytes: 4096, fastPath: false };
  const cluster = new ChangingStoreCluster({ members, ...options });
  for (const name of members) cluster.revive(name);
  await cluster.sim.runUntil(() => members.every((name) => cluster.replicas[name]?.status().ready));
  const session = new VerifyingClients(cluster).connect();

  /** Lets virtual time pass, while the real disk gets its turns. */
  async function settle(promise) {
    let isDone = false;
    promise.catch(() => {}).then(() => (isDone = true));
    for (; !isDone; await nextTurn()) await cluster.sim.run(20);
    return promise;
  }

  async function replaceVoter() {
    const promoted = new Promise((resolve) =>
      cluster.replicas.n0.on("configuration", ({ learner }) => learner || resolve()),
    );
    cluster.stopped.delete("n4");
    cluster.revive("n4");
    const { configuration } = cluster.membership("n0");
    const next = { ...configuration, epoch: configuration.epoch + 1, learner: memberOn("n4"), leaving: "n3" };
    await cluster.replicas.n0.membership.submit(cluster.approvals(next));
    await promoted;
  }
  return { cluster, session, settle, replaceVoter };
}

test("a backup is taken, and restored, while a voter is replaced", async () => {
  const path = join(mkdtempSync(join(tmpdir(), "nic-test-")), "backup");
  onTestFinished(() => rmSync(join(path, ".."), { recursive: true }));
  const source = await start();
  await source.settle(Promise.all([..."abcdef"].map((key) => source.session.write(put(key, key)))));
  const meanwhile = [source.replaceVoter, () => source.session.write(put("a", "later"))];
  const scan = (append) => scanStore(source.session, (records) => append(records).then(meanwhile.shift()), 2);
  await source.settle(writeBackup(path, null, scan));

  const target = await start();
  const write = target.session.write.bind(target.session);
  target.session.write = async (step) => {
    if (step.records.length > 0) await target.replaceVoter();
    return write(step);
  };
  await target.settle(restoreBackup(target.session, path));
  const [before, after] = await Promise.all(
    [source, target].map(({ session, settle }) => settle(session.query(LIST_ALL))),
  );
  expect([after, after.revision]).toEqual([before, 7]);
  for (const { session, cluster } of [source, target]) {
    expect([session.trust.epoch, cluster.checker.violations, cluster.errors]).toEqual([2, [], []]);
  }
});

test.each([1, 2])("a stored backup of format %i is restored in a later epoch", async (format) => {
  const path = fileURLToPath(new URL(`stored/backups/format-${format}.backup`, import.meta.url));
  const { session, settle, replaceVoter } = await start();
  await settle(replaceVoter());
  await settle(restoreBackup(session, path));
  const { revision, stateHash } = await verifyBackup(path);
  expect(await settle(session.query(LIST_ALL))).toMatchObject({ revision, stateHash });
  expect(session.trust.epoch).toBe(2);
});
