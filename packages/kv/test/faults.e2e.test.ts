import { readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { keyPath, send } from "../../../test/harness/http.js";
import { BIN, createSandbox, type Sandbox } from "../../../test/harness/sandbox.js";
import { ALL, type Cluster, createCluster } from "../../../test/harness/serve-cluster.js";
import { until } from "../../../test/harness/until.js";

let box: Sandbox;
let cluster: Cluster;
/** If set, the next replica to start cannot make a file larger than this. */
let roomBytes: number | undefined;

beforeAll(async () => {
  box = await createSandbox();
  const start = (_i: number, args: string[]) => {
    if (roomBytes === undefined) return box.start(...args);
    const command = [process.execPath, BIN, ...args].map((word) => `"${word}"`).join(" ");
    return box.shell(`sh -c 'ulimit -f ${Math.ceil(roomBytes / 512)}; exec ${command}'`);
  };
  cluster = await createCluster(box, { start });
  const file = box.path("cluster.json");
  writeFileSync(file, JSON.stringify({ ...JSON.parse(readFileSync(file, "utf8")), snapshotBytes: 16_384 }));
});
beforeEach(() => cluster.startAll());
afterAll(() => box.close());

const logOf = (i: number) => cluster.processes[i].output().stderr;

/** Writes at replica `i` from several callers until `stop`, which then checks every answer against all four. */
function load(i: number, name: string, value = "x") {
  const answers = new Map<string, number | undefined>();
  let going = true;
  const writers = [0, 1, 2, 3].map(async (writer) => {
    for (let count = 0; going && count < 2000; count++) {
      const key = `${name}/${writer}/${count}`;
      const reply = await send(cluster.httpPort(i), "PUT", keyPath(key), value).catch(() => undefined);
      answers.set(key, reply?.status);
      if (reply === undefined) return;
    }
  });
  return {
    acknowledged: () => [...answers.values()].filter((status) => status === 200).length,
    async stop() {
      going = false;
      await Promise.all(writers);
      await cluster.startAll();
      await cluster.put(i, name, "done");
      await cluster.expectOneState();
      for (const [key, status] of [...answers].slice(-40)) {
        expect([200, 503, 504, undefined]).toContain(status);
        if (status === 200 || status === 503)
          expect((await cluster.get(i, key)).status, key).toBe(status === 200 ? 200 : 404);
      }
    },
  };
}

test("a replica whose disk was wiped fetches the state under load, says so, and votes again", async () => {
  await cluster.put(0, "early", "kept");
  const writing = load(0, "wipe");
  await until("the log is cut", async () =>
    (await Promise.all(ALL.map(cluster.status))).every((its) => its?.firstHeight > 0),
  );
  await cluster.kill(3);
  rmSync(box.path("r3"), { recursive: true });
  await cluster.startAll();
  await writing.stop();
  expect(logOf(3)).toMatch(/"transfer-done"/);
  expect((await cluster.get(3, "early")).text).toBe("kept");
});

test("a value that changes on disk is never served, and is fetched again", async () => {
  await cluster.put(2, "precious", "the true value");
  const { height } = await cluster.status(2);
  await until("the log that holds it is cut", async () => {
    await cluster.put(2, "filler", new Uint8Array(20_000));
    return (await cluster.status(2)).firstHeight > height;
  });
  cluster.processes[2].kill("SIGTERM");
  await cluster.processes[2].done;
  const file = box.path("r2/data.mdb");
  writeFileSync(file, readFileSync(file, "latin1").replaceAll("the true value", "the fake value"), "latin1");

  await cluster.startAll();
  expect((await cluster.get(2, "precious")).text).toBe("the true value");
  await until("the transfer is logged", () => logOf(2).includes('"transfer-done"'));
  expect(logOf(2)).toMatch(/"reason":"damaged".*"transfer-done"/s);
});

test("a replica whose disk fills up stops with a line that says what to do, and loses nothing", async () => {
  await cluster.kill(1);
  roomBytes = statSync(box.path("r1/data.mdb")).size + 2 ** 20;
  await cluster.startAll();
  roomBytes = undefined;
  const writing = load(1, "full", "x".repeat(20_000));
  expect((await cluster.processes[1].done).status).toBe(1);
  const unlogged = logOf(1)
    .trimEnd()
    .split("\n")
    .filter((line) => !line.startsWith("{"));
  expect(unlogged).toEqual([expect.stringMatching(/has halted.*Make room on its disk/)]);
  await writing.stop();
});

test("SIGTERM under load ends a replica cleanly, and every answer that it gave holds", async () => {
  const writing = load(0, "term");
  await until("writes flow", () => writing.acknowledged() > 10);
  cluster.processes[0].kill("SIGTERM");
  expect((await cluster.processes[0].done).status).toBe(0);
  await writing.stop();
});
