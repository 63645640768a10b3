import { copyFileSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { afterEach, beforeEach, expect, test } from "vitest";
import { openSocket, send } from "../../../test/harness/http.js";
import { BIN, createSandbox, ROOT, type Sandbox } from "../../../test/harness/sandbox.js";
import { until } from "../../../test/harness/until.js";

// A data directory as format 1 wrote it, with snapshots, a cut log, history, a remembered answer and an expiring key.
// Never change it: every later release must open it. A new format adds a sample of its own.
const SAMPLE = join(ROOT, "packages/kv/test/stored/format-1");

let box: Sandbox;
beforeEach(async () => {
  box = await createSandbox();
  mkdirSync(box.path("data"));
  copyFileSync(join(SAMPLE, "format"), box.path("data/format"));
  writeFileSync(box.path("data/data.mdb"), gunzipSync(readFileSync(join(SAMPLE, "data.mdb.gz"))));
});
afterEach(() => box.close());

const serve = () =>
  box.start(
    ...["serve", "--cluster", join(SAMPLE, "cluster.json"), "--key", join(SAMPLE, "a.key"), "--data", box.path("data")],
    ...["--http", `127.0.0.1:${box.port(0)}`, "--listen", `127.0.0.1:${box.port(1)}`],
  );

const ask = (method: string, path: string, body?: string, headers = {}) =>
  until(`${method} ${path} is answered`, async () => {
    const reply = await send(box.port(0), method, path, body, headers).catch(() => undefined);
    return reply && reply.status < 500 ? reply.json() : undefined;
  });

test("a directory of format 1 opens whole, and goes on", async () => {
  serve();
  const kept = [24, 17, 18, 19, 20, 21, 22].map((revision, i) => ({
    key: `key/${i}`,
    revision,
    value: `value ${revision}`,
  }));
  expect((await ask("GET", "/v1/kv")).items).toEqual([
    ...kept,
    { key: "lease", revision: 26, ttl: 31_536_000, value: "x" },
    { key: "retried", revision: 28, value: "first" },
    { key: "é", revision: 27, valueBase64: "AP8=" },
  ]);
  expect(await ask("GET", "/v1/status")).toMatchObject({
    revision: 28,
    stateHash: "ff4e8b3970260a9d2e46b2abd52948d6cab84cfe29507619c264d9739c8737e1",
  });
  expect(await ask("PUT", "/v1/kv/retried", "first", { "idempotency-key": "once" })).toEqual({ revision: 28 });
  expect(await ask("PUT", "/v1/kv/new", "", { "idempotency-key": "new" })).toEqual({ revision: 29 });

  const watch = openSocket(box.port(0));
  watch.socket.write("GET /v1/watch?from=1 HTTP/1.1\r\nHost: localhost\r\n\r\n");
  await until("the history has come", () => watch.heard().includes("id: 29"));
  watch.socket.destroy();
  expect(watch.heard().match(/^id: /gm)).toHaveLength(29);
});

test("a directory of a newer format is refused in one line, and left as it is", async () => {
  writeFileSync(box.path("data/format"), "3\n");
  expect(await serve().done).toMatchObject({ status: 1, stderr: expect.stringMatching(/^.*has format 3\..*\n$/) });
  expect(readdirSync(box.path("data")).sort()).toEqual(["data.mdb", "format"]);
});

test("a data file that was cut short is refused in one line that says what to do", async () => {
  writeFileSync(box.path("data/data.mdb"), readFileSync(box.path("data/data.mdb")).subarray(0, 30_000));
  const stderr = expect.stringMatching(/^.*data.mdb is damaged.*Move the directory aside.*\n$/);
  expect(await serve().done).toMatchObject({ status: 1, stderr });
});

test.each(["empty", "missing"])(
  "a data file that is %s is refused, and never starts as an empty store",
  async (state) => {
    if (state === "empty") writeFileSync(box.path("data/data.mdb"), "");
    else rmSync(box.path("data/data.mdb"));
    const stderr = expect.stringMatching(
      new RegExp(`^.*data.mdb is damaged: it is ${state}.*Move the directory aside.*\n$`),
    );
    expect(await serve().done).toMatchObject({ status: 1, stderr });
  },
);

test.each([24, 48])("a limit of %i open files gives one line, or is enough", async (limit) => {
  const { status, stderr } = await box.shell(
    `sh -c 'ulimit -n ${limit}; exec "${process.execPath}" "${BIN}" --version'`,
  ).done;
  expect(stderr).toMatch(status === 0 ? /^$/ : /^nic-kv: .*limit on open files\.\n$/);
});
