import { createHash } from "node:crypto";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { generateIdentity } from "@nic/transport-ws";
import { afterEach, beforeEach, expect, test } from "vitest";
import { expectProblem, send } from "../../../test/harness/http.js";
import { oddVariantsOf } from "../../../test/harness/odd-values.js";
import { fromJson, toJson } from "../src/api/json.js";
import { MAX_VALUE_BYTES } from "../src/api/limits.js";
import { verifyBackup, writeBackup } from "../src/backup/file.js";
import { restoreBackup } from "../src/backup/restore.js";
import { scanStore } from "../src/backup/scan.js";
import { storeWith } from "./support/backups.js";
import { del, put } from "./support/machine-driver.js";
import { ODD_KEYS } from "./support/odd-keys.js";
import { connectTo } from "./support/sessions.js";
import { simulate } from "./support/simulated-cluster.js";

let directory: string;
beforeEach(() => {
  directory = mkdtempSync(join(tmpdir(), "nic-test-"));
});
afterEach(() => rmSync(directory, { recursive: true }));

async function backUp({ session }, name = "backup", clusterId = null) {
  await writeBackup(join(directory, name), clusterId, (append) => scanStore(session, append));
  return join(directory, name);
}

const large = (key: string) => put(key, key.repeat(MAX_VALUE_BYTES * 0.6));
const cutOff = () => {
  throw new Error("Cut off.");
};

test("a backup taken while every page sees other writes restores to the state of one revision", async () => {
  const source = await storeWith(...ODD_KEYS.map((key, i) => put(key, key, i % 2 ? { ttl: 1000 + i } : {})));
  const path = join(directory, "backup");
  const states = new Map();
  let turn = 0;
  const { revision } = await writeBackup(path, null, (append) => {
    const disturbed = async (records) => {
      for (const write of [del(ODD_KEYS[turn % 34]), put(ODD_KEYS[(turn * 7) % 34], `${turn++}`, { ttl: 500 })]) {
        await source.store.write(write);
      }
      const page = await source.page();
      states.set(page.revision, page);
      await append(records);
    };
    return scanStore(source.session, disturbed, 4);
  });
  expect(turn).toBeGreaterThan(8);

  const target = await storeWith();
  await restoreBackup(target.session, path);
  expect(await target.page()).toEqual(states.get(revision));
  expectProblem(await send(target.port, "GET", `/v1/watch?from=${revision}`), 410, "compacted");
  expect((await target.store.write(put("next", "v"))).revision).toBeGreaterThan(revision + 2 ** 39);
  await expect(restoreBackup(target.session, path)).rejects.toThrow("has been written to");
});

test("no revision from after a backup means anything in a cluster that it is restored to, nor in a second one", async () => {
  const source = await storeWith(put("k", "backed up"));
  const path = await backUp(source);
  const [first, second] = [await storeWith(), await storeWith()];
  for (const { session } of [first, second]) await restoreBackup(session, path);
  expect(await first.store.changes("", 2, 0)).toEqual({ kind: "changes", changes: [], through: 1 });
  expect((await first.store.changes("", 3, 0)).kind).toBe("compacted");

  const given = new Map();
  for (const cluster of [source, first, second]) {
    given.set(cluster, []);
    for (let i = 0; i < 7; i++) given.get(cluster).push((await cluster.store.write(put("k", `${i}`))).revision);
  }
  for (const cluster of [first, second]) {
    const { store, session } = cluster;
    // Whoever has seen just what the backup holds gets every change.
    expect((await session.changes("", 2)).changes.map(({ revision }) => revision)).toEqual(given.get(cluster));
    expect((await store.changes("", given.get(cluster).at(-1) + 1, 0)).kind).toBe("changes");
    for (const revision of [...given].flatMap(([other, revisions]) => (other === cluster ? [] : revisions))) {
      await expect(session.changes("", revision + 1)).rejects.toMatchObject({ code: "compacted" });
      expect((await store.write(put("k", "v", { compare: [{ key: "k", revision }] }))).kind).toBe("conflict");
    }
  }

  const third = await storeWith();
  await restoreBackup(third.session, await backUp(first, "again"));
  expect(await third.page()).toEqual(await first.page());
  expect((await third.store.write(put("k", "v"))).revision).toBeGreaterThan(given.get(first).at(-1) + 2 ** 39);
});

test("a replica of a restored cluster that lags does not take a watcher's revision for another cluster's", async () => {
  const target = await storeWith();
  await restoreBackup(target.session, await backUp(await storeWith(put("k", "v"))));
  const { revision } = await target.store.write(put("k", "1"));
  const { read } = target.replica;
  target.replica.read = (query) => target.store.write(put("k", "2")).then(() => read(query));
  expect(await target.store.changes("", revision + 2, 0)).toMatchObject({ kind: "changes", through: revision + 1 });
});

test("a file with an odd value in any field is read, or refused in words of its own", async () => {
  const path = await backUp(await storeWith(put("a", "1", { ttl: 99 })));
  const lines = readFileSync(path, "utf8").trimEnd().split("\n");
  for (const [i, line] of lines.entries()) {
    for (const { value } of oddVariantsOf(fromJson(line))) {
      const changed = lines.with(i, toJson(value));
      const body = `${changed.slice(0, -1).join("\n")}\n`;
      const last = toJson({ sha256: createHash("sha256").update(body).digest("hex") });
      writeFileSync(path, `${body}${i === lines.length - 1 ? changed[i] : last}\n`);
      const outcome = await verifyBackup(path).then(
        () => "read",
        ({ message }) => message,
      );
      expect(outcome).toMatch(/^read$|^The file \S+ (is not a backup|is damaged|has format)/);
    }
  }
});

test("a restore that was cut off blocks all else, and goes on where it stopped, or gives way to another", async () => {
  const [first, second] = [await storeWith(large("a"), large("b")), await storeWith(large("c"), large("d"))];
  const [abandoned, wanted] = [await backUp(first, "first"), await backUp(second, "second")];
  const target = await storeWith();
  for (const path of [abandoned, wanted])
    await expect(restoreBackup(target.session, path, cutOff)).rejects.toThrow("Cut off");
  for (const route of ["GET /v1/kv/c", "PUT /v1/kv/c", "GET /v1/kv", "GET /v1/watch?from=1"]) {
    expectProblem(await send(target.port, ...route.split(" ")), 503, "restoring");
  }
  for (let i = 0; i < 2; i++) await restoreBackup(target.session, wanted);
  expect((await target.page()).stateHash).toBe((await second.page()).stateHash);
  expect(target.submitted.flatMap(({ request }) => request?.writes[0].records ?? []).map(({ key }) => key)).toEqual([
    ..."acd",
  ]);
});

test("a file that is cut or changed anywhere is refused before anything is loaded", async () => {
  const path = await backUp(await storeWith(put("a", "1"), put("b", "2", { ttl: 99 })));
  const whole = readFileSync(path);
  const target = await storeWith();
  const damaged = [Buffer.concat([whole, whole]), whole.subarray(0, -2), Buffer.alloc(3 * MAX_VALUE_BYTES, "x")];
  for (let at = 0; at < whole.length; at += 3) {
    damaged.push(whole.subarray(0, Math.min(at, whole.length - 2)), whole.with(at, whole[at] ^ 1));
  }
  for (const content of damaged) {
    writeFileSync(path, content);
    await expect(restoreBackup(target.session, path)).rejects.toThrow(/^The file .* (is|has format) /);
  }
  expect(target.submitted).toEqual([]);
  writeFileSync(path, String(whole).replace('"format":2', '"format":3'));
  await expect(verifyBackup(path)).rejects.toThrow("has format 3");
});

test("records that do not add up to the state hash are never served", async () => {
  const path = join(directory, "backup");
  await writeBackup(path, null, async (append) => {
    await append([{ key: "k", revision: 1, value: new Uint8Array(1) }]);
    return { revision: 1, stateHash: "0".repeat(64) };
  });
  const target = await storeWith();
  await expect(restoreBackup(target.session, path)).rejects.toThrow("do not add up");
  expectProblem(await send(target.port, "GET", "/v1/kv/k"), 503, "restoring");
  await restoreBackup(target.session, await backUp(await storeWith(), "empty"));
  expectProblem(await send(target.port, "GET", "/v1/kv/k"), 404, "no-such-key");
});

test("a backup that fails leaves no file, and none replaces a file", async () => {
  await expect(writeBackup(join(directory, "backup"), null, cutOff)).rejects.toThrow("Cut off");
  expect(readdirSync(directory)).toEqual([]);
  const source = await storeWith();
  await backUp(source);
  await expect(backUp(source)).rejects.toThrow("never overwritten");
  expect(readdirSync(directory)).toEqual(["backup"]);
});

test("with client keys it restores only under a new name, and keys then expire after their whole time", async () => {
  const { publicKey, secretKey: key } = generateIdentity();
  const testCluster = await simulate({ clients: [publicKey], maxDelayMs: 5000 });
  const { session } = connectTo(testCluster, { key });
  const source = await storeWith(put("k", "v", { ttl: 900 }), put("short", "v", { ttl: 200 }));
  await expect(restoreBackup(session, await backUp(source, "same", testCluster.signatures.clusterId))).rejects.toThrow(
    "new name",
  );

  // The file is read in real time, so virtual time passes only during each write.
  const stepping = { trust: session.trust, write: (step) => testCluster.sim.settle(session.write(step)) };
  await restoreBackup(stepping, await backUp(source));
  await testCluster.sim.run(196_000);
  expect(testCluster.valueAt("n0", "short")).toBe("v");
  await testCluster.sim.run(5000);
  expect([testCluster.valueAt("n0", "short"), testCluster.valueAt("n0", "k")]).toEqual([undefined, "v"]);
});
