// Three `serve` processes and a faulty member go through hostile input, restarts, a move and lost disks, in that order.
import { execFileSync } from "node:child_process";
import { renameSync, rmSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import {
  CORRECT,
  clientOf,
  FAULTY,
  LARGE_VALUE,
  sendHeavyTransactions,
  startHostileCluster,
  startWriter,
  WITH_CLIENT_KEY,
} from "./harness/hostile-loads.mjs";
import { createSandbox } from "./harness/sandbox.js";
import { ALL } from "./harness/serve-cluster.js";
import { until } from "./harness/until.js";

/** It only catches a hang. */
const LIMIT_MS = 300_000;

test("no member or client halts the cluster, and no disk loses a write", { timeout: LIMIT_MS }, async () => {
  const box = await createSandbox();
  onTestFinished(() => box.close());
  const { cluster, faulty } = await startHostileCluster(box, WITH_CLIENT_KEY);
  const connect = (which: number[]) => {
    const client = clientOf(box.directory, which.map(cluster.endpoint), { timeoutMs: LIMIT_MS });
    onTestFinished(() => client.close());
    return client;
  };
  const dataOf = (i: number) => box.path(`r${i}`);
  const copy = (from: string, to: string) => execFileSync("cp", ["-a", `${from}/.`, to]);
  const logOf = (i: number) => cluster.processes[i].output().stderr;
  async function stop(...which: number[]) {
    expect(which.filter((i) => !cluster.processes[i].running()).map(logOf)).toEqual([]);
    await cluster.kill(...which);
  }

  const ordinary = connect(CORRECT);
  await ordinary.put("large", LARGE_VALUE);
  // It prefers the endpoint that answers with junk.
  const plain = connect([FAULTY, ...CORRECT]);
  const writer = startWriter((key, value) => plain.put(key, value), { restMs: 100 });
  onTestFinished(() => void writer.stop());
  async function expectWrites(when: string) {
    const before = writer.acknowledged.size;
    await until(`writes are acknowledged ${when}`, () => writer.acknowledged.size >= before + 2);
  }
  /** The verdict shows that the commands were in a block. On busy cores the member's own call can time out. */
  const submit = (kind: string, verdict: string) =>
    until(`${kind} is ${verdict}`, async () => {
      const counts = await faulty.submit(kind);
      expect(Object.keys(counts)).not.toContain("written");
      expect(Object.keys(counts)).not.toContain("changed");
      return counts[verdict];
    });

  const [heavy] = await Promise.all([
    sendHeavyTransactions((transaction) => ordinary.txn(transaction)),
    (async () => {
      await submit("throwing", "invalid");
      await submit("junk-restore", "invalid");
      await submit("bad-signatures", "denied");
      await submit("stale-votes", "counted");
      await submit("unsigned-put", "denied");
    })(),
  ]);
  expect(heavy).toEqual({ succeeded: 130 });
  await expectWrites("after the hostile input");
  expect(writer.failures).toEqual([]);
  const { junkReplies, epoch } = await faulty.report();
  expect(junkReplies).toBeGreaterThan(0);
  expect(epoch, "the client list is still the first").toBe(1);

  await faulty.setMode("lie");
  await stop(...CORRECT);
  copy(dataOf(2), box.path("older"));
  for (const i of CORRECT) cluster.launch(i);
  await expectWrites("after a restart, beside a liar");
  await until("lies are caught", async () => (await cluster.status(0))?.dropped.messages.duplicate > 0);

  // From here on the faulty member votes, since a member that has lost its disk is the one fault that four can bear.
  await stop(...ALL);
  for (const i of ALL) {
    renameSync(dataOf(i), box.path(`moved${i}`));
    copy(box.path(`moved${i}`), dataOf(i));
  }
  await cluster.startAll();
  await expectWrites("after the move");

  const replace = (i: number) => rmSync(dataOf(i), { recursive: true });
  const putBack = (i: number) => copy(box.path("older"), dataOf(i));
  for (const [i, change] of [replace, replace, putBack].entries()) {
    await stop(i);
    change(i);
    await cluster.startAll();
    expect(logOf(i)).toContain("not-voting");
    await expectWrites(`after the change to the disk of r${i}`);
  }
  await submit("unsigned-put", "denied");

  const { acknowledged, failures } = await writer.stop();
  // The client gives up at once while too few replicas accept connections. Such a write must never be applied.
  expect(failures.filter((code) => code !== "unavailable")).toEqual([]);
  const statuses = await until("the correct members have one revision", async () => {
    const all = await Promise.all(CORRECT.map(cluster.status));
    return all.every((each) => each && each.revision === all[0].revision) ? all : undefined;
  });
  expect(new Set(statuses.map(({ stateHash }) => stateHash)).size).toBe(1);
  const { items } = await ordinary.list({ prefix: "plain/", limit: 10_000 });
  expect(new Map(items.map(({ value, revision }) => [Buffer.from(value).toString(), revision]))).toEqual(acknowledged);
  // Nothing else was ever written: each revision is that of `large` or of a plain write.
  expect(statuses[0].revision).toBe(1 + acknowledged.size);
});
