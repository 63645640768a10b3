import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { openSocket, send } from "../../../test/harness/http.js";
import { BIN, createSandbox } from "../../../test/harness/sandbox.js";
import { until } from "../../../test/harness/until.js";

const LIMIT = 128;
const hasPrlimit = spawnSync("prlimit", ["--version"]).status === 0;

test.runIf(hasPrlimit)("a replica keeps descriptors from its HTTP clients, and outlives having none", async () => {
  const box = await createSandbox();
  onTestFinished(() => box.close());
  const [port, meshPort] = [box.port(0), box.port(1)];
  await box.run("init", "--dir", box.directory, "--member", `a=127.0.0.1:${meshPort}`);
  const files = ["--cluster", box.path("cluster.json"), "--key", box.path("a.key"), "--data", box.path("data")];
  const command = [process.execPath, BIN, "serve", ...files, "--http", `127.0.0.1:${port}`];
  const replica = box.launch("prlimit", [`--nofile=${LIMIT}`, ...command]);
  await until("it is ready", async () => (await send(port, "GET", "/readyz").catch(() => {}))?.status === 200);
  const setLimit = (soft: number) =>
    expect(spawnSync("prlimit", [`--pid=${replica.pid}`, `--nofile=${soft}:`]).status).toBe(0);

  const kept = openSocket(port);
  async function ask(route: string) {
    const from = kept.heard().length;
    kept.socket.write(`${route} HTTP/1.1\r\nContent-Length: 0\r\n\r\n`);
    return Number(await until("it answers", () => /HTTP\/1.1 (\d+)/.exec(kept.heard().slice(from))?.[1]));
  }
  expect(await ask("PUT /v1/kv/k")).toBe(200);

  const crowd = Array.from({ length: 2 * LIMIT }, () => openSocket(port));
  await until("most are turned away", () => crowd.filter(({ socket }) => socket.closed).length > LIMIT);
  await crowd.at(-1).closed;
  expect(readdirSync(`/proc/${replica.pid}/fd`).length).toBeLessThan(LIMIT - 20);
  expect((await send(meshPort, "GET", "/")).status).toBe(426);
  for (const { socket } of crowd) socket.destroy();

  setLimit(3);
  const pageFiles = ["GET /", "GET /assets/dashboard/base.css", "GET /assets/dashboard/browser/main.js"];
  for (const route of pageFiles) expect(await ask(route), route).toBe(503);
  expect(await ask("GET /metrics")).toBeOneOf([200, 503]);
  const others = ["PUT /v1/kv/k", "GET /v1/kv/k", "GET /v1/kv", "GET /v1/status", "GET /v1/cluster", "GET /readyz"];
  const late = send(port, "GET", "/healthz").catch(() => undefined);
  for (const route of others) expect(await ask(route), route).toBe(200);

  setLimit(LIMIT);
  await late;
  for (const route of [...pageFiles, "GET /metrics"]) expect(await ask(route), route).toBe(200);
  await until(
    "it takes connections",
    async () => (await send(port, "GET", "/healthz").catch(() => {}))?.status === 200,
  );
  expect(replica.output().stderr + replica.output().stdout).not.toContain('"bug"');
});
