import { createHash, randomUUID } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { requestOf, restoreOf } from "../../../test/harness/store-commands.js";
import { LEASE_HOLDS, MAX_LEASES } from "../src/api/limits.js";
import { findingFor } from "../src/api/older-clients.js";
import { verifyBackup, writeBackup } from "../src/backup/file.js";
import { restoreBackup } from "../src/backup/restore.js";
import { scanStore } from "../src/backup/scan.js";
import { Table, writeHead } from "../src/state-machine/records.js";
import { storeWith } from "./support/backups.js";
import { bytes, createDriver, put, text } from "./support/machine-driver.js";

let path: string;
beforeEach(() => {
  path = join(mkdtempSync(join(tmpdir(), "nic-test-")), "backup");
});
afterEach(() => rmSync(join(path, ".."), { recursive: true }));

// The first was written by the first release. Never change them: every later release must read them.
const sampleOf = (format: number) => fileURLToPath(new URL(`stored/backups/format-${format}.backup`, import.meta.url));
const grant = (ttl: number) => ({ op: "grant", ttl });
const leasesOf = async ({ store }) => (await store.query({ op: "leases", after: 0, limit: 99 })).items;
const keysOf = async ({ store }, id: number) => (await store.query({ op: "lease", id })).lease?.keys;

test("leases survive a backup that is taken while they come and go, and no id is given again", async () => {
  const keys = [..."abcdefgh"];
  const source = await storeWith(grant(900), grant(901), grant(902), ...keys.map((key) => put(key, "v", { lease: 1 })));
  const meanwhile = [
    put("a", "moved", { lease: 2 }),
    put("b", "alone", { lease: 3 }),
    { op: "revoke", lease: 3 },
    grant(903),
  ];
  await writeBackup(path, null, (append) =>
    scanStore(
      source.session,
      async (records) => {
        if (meanwhile.length > 0) await source.store.write(meanwhile.shift());
        await append(records);
      },
      2,
    ),
  );
  const [target, other] = [await storeWith(), await storeWith()];
  for (const { session } of [target, other]) await restoreBackup(session, path);
  expect(await target.page()).toEqual(await source.page());
  expect(await leasesOf(target)).toEqual([900, 901, 903].map((ttl) => ({ id: ttl - 899, ttl })));
  expect([await keysOf(target, 1), await keysOf(target, 2)]).toEqual([keys.slice(2), ["a"]]);
  expect((await target.store.write({ op: "revoke", lease: 1 })).deleted).toBe(6);

  const ids = [];
  for (const { store } of [target, other]) ids.push((await store.write(grant(9))).id);
  expect(Math.min(...ids)).toBeGreaterThan(2 ** 39);
  expect(ids[0]).not.toBe(ids[1]);
});

test("a restored lease ends by itself, and its ids go on past the highest", async () => {
  const lease = 2 ** 50;
  const source = await storeWith(put("k", "v", { ttl: 1 }));
  const { revision, stateHash, items } = await source.page();
  await writeBackup(path, null, (append) => append([{ ...items[0], lease }]).then(() => ({ revision, stateHash })));
  const target = await storeWith();
  await restoreBackup(target.session, path);
  expect((await target.store.write(grant(900))).id).toBeGreaterThan(lease + 2 ** 39);
  await vi.waitFor(async () => expect((await target.page()).items).toEqual([]), { timeout: 20_000 });
});

test("a backup by a client that knows no leases restores their keys with a time to live", async () => {
  const source = await storeWith(grant(900), put("k", "v", { lease: 1 }));
  const page = findingFor(randomUUID(), await source.page());
  await writeBackup(path, null, (append) => append(page.items).then(() => page));
  const target = await storeWith();
  await restoreBackup(target.session, path);
  expect((await target.page()).items).toEqual([{ key: "k", revision: 1, value: bytes("v"), ttl: 900 }]);
});

test("a cluster that has granted a lease has been written to", async () => {
  await expect(restoreBackup((await storeWith(grant(900))).session, sampleOf(2))).rejects.toThrow("has been written");
});

test("the samples of both formats are restored whole", async () => {
  const plain = [
    { key: "expiring", revision: 2, value: "soon", ttl: 3600 },
    { key: "plain", revision: 1, value: "text" },
  ];
  const leased = { key: "shared", revision: 3, value: "leased", ttl: 600, lease: 1 };
  const leases = [600, 700].map((ttl, i) => ({ id: i + 1, ttl }));
  for (const [format, ...expected] of [
    [1, plain, []],
    [2, [...plain, leased], leases],
  ]) {
    expect(readFileSync(sampleOf(format), "utf8")).toContain(`"format":${format}`);
    const target = await storeWith();
    await restoreBackup(target.session, sampleOf(format));
    const items = (await target.page()).items.map((item) => ({ ...item, value: text(item.value) }));
    expect([items, await leasesOf(target)]).toEqual(expected);
  }
});

test("a file of format 1 has no leases", async () => {
  const body = readFileSync(sampleOf(2), "utf8").replace('"format":2', '"format":1').replace(/.*\n$/, "");
  writeFileSync(path, `${body}{"sha256":"${createHash("sha256").update(body).digest("hex")}"}\n`);
  await expect(verifyBackup(path)).rejects.toThrow("damaged or cut short at line 4");
});

const leased = (i: number, more = {}) => ({
  key: `${i}`,
  value: bytes("v"),
  revision: i + 1,
  ttl: 5,
  lease: 1,
  ...more,
});

test.each([
  ["more keys than a lease holds", Array.from({ length: LEASE_HOLDS.keys + 1 }, (_, i) => leased(i)), 0],
  ["two times to live for one lease", [leased(0), leased(1, { ttl: 6 })], 0],
  ["a listed lease with another time to live", [leased(0), { lease: 1, ttl: 6 }], 0],
  ["more leases with keys than a store holds", [leased(0), leased(1, { lease: 2 })], MAX_LEASES - 1],
])("a restore with %s is refused, and the next one clears its leases away", (_, records, others) => {
  const { apply, state, head } = createDriver();
  const load = (step, nonce: string) => apply(requestOf([step], nonce.padEnd(16, "n"))).outcomes[0].phase;
  const untilCleared = (step, name: string) => {
    for (let i = 0; ; i++) {
      const phase = load(step, `${name}${i}`);
      if (phase !== "clearing" || i === 9) return phase;
    }
  };
  writeHead(state, { ...head(), leases: others }, head());
  expect(untilCleared(restoreOf(records), "bad")).toBe("mismatch");
  expect(untilCleared(restoreOf([]), "next")).toBe("loading");
  const tables = [Table.leases, Table.leaseKeys, Table.leasePlaces, Table.leaseExpiries];
  expect([head().leases, ...tables.map((table) => state.count(table))]).toEqual([others, 0, 0, 0, 0]);
});
