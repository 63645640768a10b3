import { copyFileSync, existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { send } from "../../../test/harness/http.js";
import { createSandbox } from "../../../test/harness/sandbox.js";
import { until } from "../../../test/harness/until.js";
import { toJson } from "../src/api/json.js";
import { parseMembersReport } from "../src/api/members.js";
import { examine } from "../src/diagnostics/doctor.js";

test("the demo replaces its liar, even across its own restart, and the first cluster file still serves doctor", async () => {
  const box = await createSandbox();
  onTestFinished(() => box.close());
  const dir = box.path("demo");
  let demo;
  const said = (pattern: RegExp) =>
    until(`the demo says ${pattern}`, () => {
      if (!demo.running()) throw new Error(`The demo has ended: ${demo.output().stderr}`);
      return pattern.exec(demo.output().stdout);
    });
  async function start() {
    demo = box.start("demo", "--dir", dir, "--port", box.port(0));
    await said(/Ctrl-C/);
  }

  await start();
  copyFileSync(`${dir}/cluster.json`, box.path("first.json"));
  copyFileSync(`${dir}/n2.key`, box.path("n2.key"));
  for (const line of ["lie n2", "replace n1 n3", "replace", "replace n1"]) demo.type(line);
  await said(/Name one replica.*n5, which is to replace n2.*A replacement is under way/s);
  await said(/of n1 signed.*needs 2 more.*of n3 signed.*needs 1 more.*of n4 signed.*enough.*Epoch 1: n5 is a learner/s);
  demo.type("quit");
  await demo.done;
  const otherMode = await box.run("demo", "--dir", dir, "--fast-path", "--port", box.port(0));
  expect(otherMode).toMatchObject({ status: 2, stderr: expect.stringContaining("without --fast-path") });

  await start();
  await said(/Epoch 2: n5 has caught up, and votes in place of n2.*n2 may be stopped/s);
  expect([`${dir}/n2.key`, `${dir}/n2`].filter(existsSync)).toEqual([]);
  expect(JSON.parse(readFileSync(`${dir}/cluster.json`, "utf8"))).toMatchObject({ epoch: 2 });
  // Now writes need the newcomer.
  demo.type("kill n4");
  await said(/Killed n4.*(Writes go on:|Writes go through again)/s);

  const old = ["--cluster", box.path("first.json"), "--endpoint", `127.0.0.1:${box.port(4)}`];
  const { stdout } = await box.run("status", ...old);
  expect(stdout).toMatch(
    /Epoch 2\..*^n5 .* voter$.*As n5 sees it.*is of epoch 0, and a newer one exists, of epoch 2\./ms,
  );
  expect(stdout).not.toContain("n2");

  async function findings(port: number) {
    const given = { clusterPath: box.path("first.json"), endpoints: [new URL(`http://127.0.0.1:${port}`)] };
    const found = [];
    for await (const { level, topic, text } of examine({ ...given, access: { timeoutMs: 60_000 }, measureMs: 0 })) {
      if (["file", "key", "mesh", "endpoint"].includes(topic)) found.push(`${level} ${text}`);
    }
    return found.map((line) => line.replace(/ at [\d.:]+/, ""));
  }
  expect(await findings(box.port(0))).toEqual([
    expect.stringMatching(/^note .* of epoch 0, and a newer one exists, of epoch 2/),
    expect.stringMatching(/^ok The cluster .* has 4 members/),
    expect.stringMatching(/^warning .*n2.key was the key of n2/),
    ...["ok n1 listens.", "ok n5 listens.", "ok n3 listens.", "problem n4 does not listen, and others do."],
    expect.stringMatching(/^ok .* is n1, in epoch 2/),
  ]);

  // An endpoint that cannot prove its epoch changes nothing that doctor checks.
  const { text: survey } = await send(box.port(0), "GET", "/v1/cluster");
  const report = parseMembersReport((await send(box.port(0), "GET", "/v1/members?after=0")).text);
  let handovers;
  const liar = createServer(({ url }, reply) =>
    reply.end(url === "/v1/cluster" ? survey : toJson({ ...report, handovers })),
  );
  await new Promise((resolve) => liar.listen(box.port(6), "127.0.0.1", resolve));
  onTestFinished(() => void liar.close());
  for (handovers of [[], report.handovers.toReversed()]) {
    const found = await findings(box.port(6));
    expect(found[0]).toMatch(/^problem .* says that it is in epoch 2, but does not prove it/);
    expect(found.join()).not.toContain("n5");
  }
});
