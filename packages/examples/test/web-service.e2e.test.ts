import { expect, onTestFinished, test } from "vitest";
import { send } from "../../../test/harness/http.js";
import { createSandbox } from "../../../test/harness/sandbox.js";
import { until } from "../../../test/harness/until.js";

const NAMES = ["a", "b", "c", "d"];

test("four instances share their configuration, and run a job in turn, each run once", async () => {
  const box = await createSandbox();
  onTestFinished(() => box.close());
  const members = NAMES.flatMap((name, i) => ["--member", `${name}=127.0.0.1:${box.port(4 + i)}`]);
  expect(await box.run("init", "--dir", box.directory, "--fast-path", ...members)).toMatchObject({ status: 0 });
  const portOf = (name) => box.port(NAMES.indexOf(name));
  const start = (name) => {
    const args = [box.path("cluster.json"), box.path(`${name}.key`), box.path(name), String(portOf(name))];
    return box.launch(process.execPath, ["packages/examples/dist/samples/web-service.js", ...args]);
  };
  const instances = Object.fromEntries(NAMES.map((name) => [name, start(name)]));
  const ask = (name, method, path, body?) => send(portOf(name), method, path, body).catch(() => undefined);
  const read = async (name, path) => (await ask(name, "GET", path))?.json();
  /** Waits until the instance `at` sees a run by a leader other than `former`. */
  const nextLeader = (at, former?) =>
    until("a leader has run the job", async () => {
      const { leader, lastRun } = (await read(at, "/job")) ?? {};
      return leader && leader !== former && lastRun?.by === leader ? leader : undefined;
    });
  const besides = (name) => NAMES.find((other) => other !== name);

  const config = JSON.stringify({ greeting: "Howdy", jobEveryMs: 200 });
  await until("the configuration is stored", async () => (await ask("a", "PUT", "/config", config))?.status === 200);
  for (const name of NAMES) {
    await until(`${name} has it`, async () => (await read(name, "/"))?.message === `Howdy from ${name}`);
  }
  for (const [body, status] of [
    ["{", 400],
    ['{"jobEveryMs":1}', 400],
    [" ".repeat(5000), 413],
  ]) {
    expect((await ask("b", "PUT", "/config", body)).status).toBe(status);
  }

  // The leader stands still for longer than its lease, and then goes on.
  const first = await nextLeader("a");
  instances[first].kill("SIGSTOP");
  const second = await nextLeader(besides(first), first);
  instances[first].kill("SIGCONT");
  await until("the former leader sees its successor", async () => (await read(first, "/job"))?.leader);

  instances[second].kill("SIGTERM");
  expect(await instances[second].done).toMatchObject({ status: 0, stderr: "" });
  await nextLeader(besides(second), second);

  const outputs = Object.values(instances).map((instance) => instance.output());
  const runs = outputs.flatMap(({ stdout }) => [...stdout.matchAll(/did run (\d+)/g)].map(([, number]) => number));
  expect(runs.length).toBeGreaterThan(0);
  expect(runs).toEqual([...new Set(runs)]);
  expect(outputs.map(({ stderr }) => stderr).join("")).toBe("");
});
