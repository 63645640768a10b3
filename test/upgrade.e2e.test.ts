// Follows docs/operating/upgrading.md from the release to today's code, with real processes of both.
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { send } from "./harness/http.js";
import { buildRelease, whyNoRelease } from "./harness/release.js";
import { BIN, createSandbox, ROOT } from "./harness/sandbox.js";
import { ALL, createCluster } from "./harness/serve-cluster.js";
import { until } from "./harness/until.js";

const missing = whyNoRelease();
let box, cluster, release, oldBin;
/** Which `nic-kv` each member starts with. */
let bins;

beforeAll(async () => {
  if (missing) return;
  release = buildRelease();
  oldBin = join(release, "packages/examples/bin/nic-kv.js");
  bins = ALL.map(() => oldBin);
  box = await createSandbox();
  const start = (i, args) => box.launch(process.execPath, [bins[i], ...args]);
  cluster = await createCluster(box, { init: ["--client", "app"], start, bin: oldBin });
});
afterAll(() => box?.close());

async function succeeds(running) {
  const { status, stdout, stderr } = await running.done;
  expect(status, stderr).toBe(0);
  return stdout;
}

const command = (bin, ...args) =>
  succeeds(
    box.launch(process.execPath, [
      ...[bin, ...args, "--endpoint", ALL.map(cluster.endpoint).join(), "--timeout", "60"],
      ...["--cluster", box.path("cluster.json"), "--key", box.path("app.key")],
    ]),
  );

/** Runs `body` with the verifying client of the tree at `root`, and gives what it returns. */
async function withClient(root, body) {
  const source = `
    import { readFileSync } from "node:fs";
    import { createClient } from "@nic/examples/client";
    const [cluster, key] = ${JSON.stringify([box.path("cluster.json"), box.path("app.key")])}.map((path) => readFileSync(path, "utf8"));
    const client = createClient({ endpoints: ${JSON.stringify(ALL.map(cluster.endpoint))}, cluster, key, timeoutMs: 60_000 });
    console.log(JSON.stringify(await (${body})(client)));
    client.close();`;
  return JSON.parse(await succeeds(box.launch(process.execPath, ["--input-type=module", "-e", source], root)));
}

const EVERYTHING = `async (client) => {
  const { revision, items } = await client.list();
  const changes = [];
  for await (const { type, key } of client.watch({ from: 1 })) if (changes.push(type + " " + key) === revision) break;
  return { revision, changes, items: items.map((item) => ({ ...item, value: Buffer.from(item.value).toString("hex") })) };
}`;

test("a cluster, a client and a backup of the release go on working", { timeout: 240_000 }, async (context) => {
  if (missing) context.skip(missing);
  await cluster.startAll();
  const once = await withClient(
    release,
    `async (client) => {
      await Promise.all(Array.from({ length: 50 }, (_, i) => client.put("key/" + i, Uint8Array.of(i, 255))));
      await client.put("expiring", "x", { ttl: 3600 });
      await client.txn({ compare: [{ key: "key/0", exists: true }], success: [{ op: "delete", key: "key/0" }] });
      return client.put("once", "first", { idempotencyKey: "id" });
    }`,
  );
  await command(oldBin, "backup", box.path("old.backup"));
  const backedUp = await withClient(release, EVERYTHING);
  expect(await command(BIN, "backup", box.path("new.backup"))).toContain(`revision ${backedUp.revision},`);

  // r3 misses the last write, and the others are killed before they have stored its effect. So today's code applies it.
  await cluster.kill(3);
  await command(oldBin, "put", "last", "before the upgrade");
  const before = await withClient(ROOT, EVERYTHING);
  expect(before.revision).toBe(backedUp.revision + 1);

  // One member that is upgraded too soon stays out, and both sides say why.
  bins[3] = BIN;
  cluster.launch(3);
  for (const i of [0, 3]) {
    const said = () => cluster.processes[i].output().stderr;
    await until(`r${i} names the cause`, () => said().includes("stop every member, then upgrade"));
  }
  expect(await until("r3 answers", () => cluster.status(3))).toMatchObject({ ready: false });

  await cluster.kill(...ALL);
  bins = ALL.map(() => BIN);
  await cluster.startAll();
  expect(await withClient(release, EVERYTHING)).toEqual(before);
  const after = await withClient(
    release,
    `async (client) => [
      await client.put("once", "first", { idempotencyKey: "id" }),
      await client.put("last", "after the upgrade", { ifRevision: ${before.revision} }),
      await client.delete("key/1"),
    ]`,
  );
  expect(after).toEqual([once, before.revision + 1, before.revision + 2]);
  expect(await command(oldBin, "get", "last")).toContain("after the upgrade");

  // The release knows no leases. It reads and watches their keys as keys with a time to live.
  await withClient(ROOT, `async (kv) => kv.put("leased", "x", { lease: (await kv.grantLease({ ttl: 3600 })).id })`);
  const seen = await withClient(release, EVERYTHING);
  const entry = { key: "leased", revision: seen.revision, value: "78", ttl: 3600 };
  expect([seen.items.find(({ key }) => key === "leased"), seen.changes.at(-1)]).toEqual([entry, "put leased"]);
  const reading = `async (client) => (await client.txn({ success: [{ op: "get", key: "leased" }] })).results[0].entry.ttl`;
  expect(await withClient(release, reading)).toBe(3600);
  await cluster.expectOneState();

  // The release would apply today's log by other rules, so it must not open the directory again.
  await cluster.kill(...ALL);
  bins[0] = oldBin;
  const downgraded = cluster.launch(0);
  await until("the release has ended", () => !downgraded.running());
  expect(await downgraded.done).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("Run the release that wrote it, or a later one."),
  });

  for (const [i, bin] of [BIN, oldBin].entries()) {
    const [directory, port] = [box.path(`restored-${i}`), box.port(8 + 2 * i)];
    await succeeds(box.start("init", "--dir", directory, "--member", `a=127.0.0.1:${port + 1}`));
    const files = ["--cluster", join(directory, "cluster.json"), "--key", join(directory, "a.key")];
    box.start("serve", ...files, "--data", join(directory, "data"), "--http", `127.0.0.1:${port}`);
    const get = (path) => send(port, "GET", path).catch(() => undefined);
    await until("the new cluster is ready", async () => (await get("/v1/status"))?.json().ready);
    const restore = [bin, "restore", box.path("old.backup"), "--endpoint", `http://127.0.0.1:${port}`];
    await succeeds(box.launch(process.execPath, restore));
    const keysOf = (items) => items.map(({ key, revision, ttl }) => ({ key, revision, ttl }));
    expect(keysOf((await get("/v1/kv")).json().items)).toEqual(keysOf(backedUp.items));
    expect((await get("/v1/kv/once")).text).toBe("first");
  }
});
