import { readFileSync, writeFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { createSandbox } from "../../../test/harness/sandbox.js";
import { ALL, createCluster } from "../../../test/harness/serve-cluster.js";
import { until } from "../../../test/harness/until.js";

test("a cluster turns the fast path on and off, names a member that differs, and keeps its data", async () => {
  const box = await createSandbox();
  onTestFinished(() => box.close());
  const cluster = await createCluster(box);
  const path = box.path("cluster.json");
  const file = JSON.parse(readFileSync(path, "utf8"));
  expect(file.format).toBe(1);
  const logged = (i: number, text: RegExp) =>
    until(`r${i} logs ${text}`, () => text.test(cluster.processes[i].output().stderr));
  await cluster.startAll();
  await cluster.put(0, "before", "1");

  writeFileSync(path, JSON.stringify({ ...file, fastPath: true }));
  await cluster.kill(0);
  cluster.launch(0);
  await logged(0, /fastPath\W+ is \W+off\W+ there and \W+on\W+ here/);
  await cluster.kill(1, 2, 3);
  await cluster.startAll();
  await until("a proposer has made a block", async () => {
    await cluster.put(1, "during", "2");
    const { blocks } = await cluster.status(1);
    return blocks.oneRound + blocks.twoRounds > 0;
  });
  expect(await cluster.status(1)).toMatchObject({ fastPath: true, proposer: expect.stringMatching(/^r\d$/) });
  await logged(1, /"event":"proposer"/);

  writeFileSync(path, JSON.stringify(file));
  await cluster.kill(...ALL);
  await cluster.startAll();
  await cluster.put(2, "after", "3");
  expect(await cluster.status(2)).toMatchObject({ fastPath: false, proposer: null });
  for (const i of ALL) {
    const replies = await Promise.all(["before", "during", "after"].map((key) => cluster.get(i, key)));
    expect(replies.map(({ text }) => text)).toEqual(["1", "2", "3"]);
  }
  await cluster.expectOneState();
});
