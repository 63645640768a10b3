import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { afterEach, beforeEach, expect, test } from "vitest";
import { send } from "../../../test/harness/http.js";
import { buildRelease, whyNoRelease } from "../../../test/harness/release.js";
import { createSandbox, ROOT, type Sandbox } from "../../../test/harness/sandbox.js";
import { until } from "../../../test/harness/until.js";

// Cluster files with `burst` and `fastPath`, and data directories with a proposer's blocks, snapshots, a cut log and a
// remembered answer. Only four members make a block final in one round, so there is also one directory of such a
// cluster. Never change them: every later release must open them.
const SAMPLES = join(ROOT, "packages/kv/test/stored/format-2");
const STATE = { revision: 26, stateHash: "14b5dbf461ccb3043fb099defcb64d521c9af05a4837b7b4e27e016f39f2c78a" };
const ITEMS = [
  ...[24, 21, 26, 23].map((revision, i) => ({ key: `key/${i}`, revision, value: `value ${revision}` })),
  { key: "retried", revision: 25, value: "first" },
];

let box: Sandbox;
beforeEach(async () => {
  box = await createSandbox();
});
afterEach(() => box.close());

/** Serves a copy of a sample. Only the addresses change, so that it dials no port that is not this test's. */
function serve(name: string) {
  const sample = join(SAMPLES, name);
  const file = JSON.parse(readFileSync(join(sample, "cluster.json"), "utf8"));
  expect(file).toMatchObject({ format: 2, burst: 64, fastPath: true });
  const members = file.members.map((member, i) => ({ ...member, address: `127.0.0.1:${box.port(1 + i)}` }));
  writeFileSync(box.path("cluster.json"), JSON.stringify({ ...file, members }));
  mkdirSync(box.path("data"));
  copyFileSync(join(sample, "format"), box.path("data/format"));
  writeFileSync(box.path("data/data.mdb"), gunzipSync(readFileSync(join(sample, "data.mdb.gz"))));
  box.start(
    ...["serve", "--cluster", box.path("cluster.json"), "--key", join(sample, "r0.key"), "--data", box.path("data")],
    ...["--http", `127.0.0.1:${box.port(0)}`],
  );
}

const ask = (method: string, path: string, body?: string, headers = {}) =>
  until(`${method} ${path} is answered`, async () => {
    const reply = await send(box.port(0), method, path, body, headers).catch(() => undefined);
    return reply && reply.status < 500 ? reply.json() : undefined;
  });

test("a directory of format 2 opens whole, and goes on", async () => {
  serve("one-member");
  expect((await ask("GET", "/v1/kv")).items).toEqual(ITEMS);
  expect(await ask("GET", "/v1/status")).toMatchObject({ ...STATE, fastPath: true });
  expect(await ask("PUT", "/v1/kv/retried", "first", { "idempotency-key": "once" })).toEqual({ revision: 25 });
  expect(await ask("PUT", "/v1/kv/new", "", { "idempotency-key": "new" })).toEqual({ revision: 27 });
});

test("one whose last block became final in one round opens whole, and names its proposer", async () => {
  serve("four-members");
  expect((await ask("GET", "/v1/kv?consistency=local")).items).toEqual(ITEMS);
  expect(await ask("GET", "/v1/status")).toMatchObject({ ...STATE, height: 30, certifiedHeight: 30, proposer: "r0" });
});

test.skipIf(whyNoRelease())("the release's status command reads a replica that has a proposer", async () => {
  serve("one-member");
  await ask("GET", "/v1/kv");
  const command = [join(buildRelease(), "packages/examples/bin/nic-kv.js"), "status"];
  const released = box.launch(process.execPath, [...command, "--endpoint", `127.0.0.1:${box.port(0)}`]);
  expect(await released.done).toMatchObject({ status: 0, stdout: expect.stringMatching(/^r0 .* 14b5dbf461cc/m) });
});
