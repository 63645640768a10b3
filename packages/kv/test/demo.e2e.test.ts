import { readdirSync, readFileSync } from "node:fs";
import { afterEach, beforeEach, expect, onTestFinished, test } from "vitest";
import { send } from "../../../test/harness/http.js";
import { occupy, release } from "../../../test/harness/ports.js";
import { createSandbox, type Sandbox } from "../../../test/harness/sandbox.js";
import { until } from "../../../test/harness/until.js";

let box: Sandbox;
beforeEach(async () => {
  box = await createSandbox();
});
afterEach(() => box.close());

async function startDemo(...args: string[]) {
  const demo = box.start("demo", "--port", box.port(0), ...args);
  const said = (pattern: RegExp) =>
    until(`the demo says ${pattern}`, () => {
      if (!demo.running()) throw new Error(`The demo has ended: ${demo.output().stderr}`);
      return pattern.exec(demo.output().stdout);
    });
  const { input: text } = await said(/Ctrl-C/);
  const pids = [...text.matchAll(/^ {2}n\d+ +http:\S+ +(\d+)$/gm)].map((match) => Number(match[1]));
  return { ...demo, said, text, pids };
}

function isAlive(pid: number) {
  try {
    process.kill(pid, 0);
    // Where nothing reaps orphans, as in some containers, one that has ended keeps its number.
    return process.platform !== "linux" || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return false;
  }
}

/** Runs a printed command as a user would, and again if a stall of the machine made it fail. */
const follow = (line: string) =>
  until(`"${line}" works`, async () => {
    const { status, stdout } = await box.shell(line).done;
    return status === 0 ? { stdout } : undefined;
  });

const valueAt = (i: number, key: string) =>
  until(`replica ${i} answers`, async () => {
    const reply = await send(box.port(i), "GET", `/v1/kv/${key}`).catch(() => undefined);
    return reply?.status === 503 ? undefined : reply;
  }).then(({ text }) => text);

test("the demo does what it says, and Ctrl-C leaves nothing", async () => {
  const demo = await startDemo();
  expect(demo.text).toMatch(/wrote at n1 +greeting = "hello from n1".*\n +read +at n4 +greeting = "hello from n1"/);
  for (const i of [0, 1, 2, 3]) expect(demo.text).toContain(`http://127.0.0.1:${box.port(i)} `);
  expect(demo.pids.filter(isAlive)).toHaveLength(4);
  expect(readdirSync(box.directory)).toHaveLength(1);

  const [put, get, status] = demo.text.match(/node packages\/kv\/bin\/nic-kv\.js .*/g) ?? [];
  await follow(put as string);
  expect((await follow(get)).stdout).toBe("blue");

  // With nobody to type, the demo goes on.
  demo.endInput();
  process.kill(demo.pids[3], "SIGKILL");
  const [, revive] = await demo.said(/n4 was killed.*writes go on.*\n.*restart n4.*\n\n +(.*)\n/);
  await follow(put.replace("blue", "red"));
  expect((await follow(status)).stdout).toMatch(/^n4 .*down/m);
  box.shell(revive);
  expect(await valueAt(3, "colour")).toBe("red");
  await demo.said(/n4 is back in step/);

  process.kill(demo.pids[2], "SIGSTOP");
  // A terminal signals the whole group.
  process.kill(-demo.pid, "SIGINT");
  const { stdout, ...end } = await demo.done;
  expect(end).toMatchObject({ status: 0, stderr: "" });
  expect(stdout.match(/was killed|has stopped/g)).toHaveLength(1);
  expect(demo.pids.filter(isAlive)).toEqual([]);
  expect(readdirSync(box.directory)).toEqual([]);
});

test("killed with SIGKILL, it still leaves no process, not even a frozen one, and no directory", async () => {
  const demo = await startDemo("--nodes", "2");
  onTestFinished(() => {
    for (const pid of demo.pids.filter(isAlive)) process.kill(pid, "SIGKILL");
  });
  expect(demo.pids).toHaveLength(2);
  demo.type("freeze n2");
  await demo.said(/Froze n2/);
  demo.kill("SIGKILL");
  await until("the replicas have ended", () => !demo.pids.some(isAlive));
  expect(readdirSync(box.directory)).toEqual([]);
});

test("stopped while it starts, it leaves nothing", async () => {
  const demo = box.start("demo", "--port", box.port(0));
  await until("it has begun", () => demo.output().stdout);
  demo.kill("SIGTERM");
  expect(await demo.done).toMatchObject({ status: 0, stderr: "" });
  expect(() => process.kill(-demo.pid, 0)).toThrow("ESRCH");
  expect(readdirSync(box.directory)).toEqual([]);
});

test("it keeps --dir's data for the next run, in either mode, and keeps a second demo out of it", async () => {
  const dir = box.path("kept here");
  const first = await startDemo("--dir", dir, "--nodes", "1");
  await until(
    "a write is taken",
    async () => (await send(box.port(0), "PUT", "/v1/kv/note", "still here")).status === 200,
  );
  const clusterFile = readFileSync(`${dir}/cluster.json`, "utf8");
  const rival = await box.run("demo", "--dir", dir, "--port", box.port(5));
  expect(rival).toMatchObject({ status: 1, stderr: expect.stringMatching(/^nic-kv: .*in use.*\n$/) });
  expect(readFileSync(`${dir}/cluster.json`, "utf8")).toBe(clusterFile);
  first.type("quit");
  expect((await first.done).status).toBe(0);

  const resized = await box.run("demo", "--dir", dir, "--nodes", 4, "--port", box.port(0));
  expect(resized).toMatchObject({ status: 2, stderr: expect.stringContaining("holds a cluster of 1") });
  const second = await startDemo("--dir", dir, "--fast-path");
  expect(second.text).toContain("This one turns it on.");
  expect(await valueAt(0, "note")).toBe("still here");
  expect((await send(box.port(0), "GET", "/v1/status")).json()).toMatchObject({ fastPath: true, proposer: "n1" });
  expect(JSON.parse(readFileSync(`${dir}/cluster.json`, "utf8"))).toMatchObject({ format: 2, fastPath: true });
  second.type("quit");
  await second.done;

  const third = await startDemo("--dir", dir);
  expect(await valueAt(0, "note")).toBe("still here");
  await third.said(/because the fast path was turned off/);
  third.type("kill proposer");
  await third.said(/Start the demo with --fast-path/);
});

test("a port in use gives one line that names it", async () => {
  const squatter = await occupy(box.port(2));
  onTestFinished(async () => void (await release(squatter)));
  expect(await box.run("demo", "--port", box.port(0))).toMatchObject({
    status: 1,
    stdout: "",
    stderr: expect.stringMatching(new RegExp(`^nic-kv: .*${box.port(2)}.*in use.*--port.*\n$`)),
  });
  expect(readdirSync(box.directory)).toEqual([]);
});
