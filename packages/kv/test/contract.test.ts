// What every `Kv` does, whether it is a member in this process or a client of one.
import { ClientError, createClient, openKv } from "@nic/kv";
import { generateIdentity } from "@nic/transport-ws";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { createSandbox } from "../../../test/harness/sandbox.js";
import { until } from "../../../test/harness/until.js";
import { MAX_VALUE_BYTES, PAGE_ITEMS, PREFIX_DELETES } from "../src/api/limits.js";
import { clusterIn, codeOf } from "./support/embedded.js";
import { take } from "./support/sessions.js";

const http = "127.0.0.1:0";
const bytes = (text: string) => new TextEncoder().encode(text);

let box;
let serial = 0;
const opened = [];
async function open(options) {
  opened.push(await openKv(options));
  return opened.at(-1);
}
beforeAll(async () => {
  box = await createSandbox({ portCount: 28 });
});
afterAll(async () => {
  await Promise.all(opened.map((each) => each.close()));
  await box.close();
});

let ports = 0;
function newCluster(plan) {
  const files = clusterIn(box, `cluster-${serial++}`, { firstPort: ports, ...plan });
  ports += files.options.length;
  return files;
}
const newLoneMember = (options = {}) => open({ data: box.path(`lone-${serial++}`), ...options });
const withClients = () => newCluster({ clients: [{ name: "app" }], fastPath: true });

/** Each makes a `Kv` on a new store. */
const KINDS = {
  openKv: newLoneMember,
  createClient: async () => createClient({ endpoints: [(await newLoneMember({ http })).endpoint] }),
  "openKv with a client key"() {
    const { options, path } = withClients();
    return open({ ...options[0], clientKey: path("app.key") });
  },
  async "createClient with a client key"() {
    const { options, text } = withClients();
    const { endpoint } = await open({ ...options[0], http });
    return createClient({ endpoints: [endpoint], cluster: text("cluster.json"), key: text("app.key") });
  },
};

describe.each(Object.keys(KINDS))("%s", (kind) => {
  let kv;
  beforeAll(async () => {
    kv = await KINDS[kind]();
  });
  afterAll(() => kv.close());

  test("writes, reads and deletes, with no call of ready first", async () => {
    const revision = await kv.put("plain", "é", { ttl: 600 });
    const entry = { key: "plain", value: bytes("é"), revision, ttl: 600 };
    expect(await kv.get("plain")).toStrictEqual(entry);
    expect(await kv.get("plain", { consistency: "local" })).toStrictEqual(entry);
    expect(await kv.delete("plain")).toBe(revision + 1);
    expect([await kv.get("plain"), await kv.delete("plain"), await kv.ready()]).toEqual(Array(3).fill(undefined));
    expect(await kv.status()).toMatchObject({ ready: true, revision: revision + 1, peers: [], fastPath: true });
  });

  test("a condition that fails writes nothing, and a repeated idempotency key writes once", async () => {
    const revision = await kv.put("once", "1", { ifRevision: 0, idempotencyKey: "i" });
    expect(await kv.put("once", "1", { ifRevision: 0, idempotencyKey: "i" })).toBe(revision);
    expect(await codeOf(kv.put("once", "2", { ifRevision: 0 }))).toBe("condition-failed");
    expect(await codeOf(kv.delete("once", { ifRevision: revision + 1 }))).toBe("condition-failed");
    expect(await kv.get("once", { as: "text" })).toEqual({ key: "once", value: "1", revision });
  });

  test("a transaction runs one of its lists", async () => {
    const revision = await kv.put("txn", "old");
    const transaction = {
      compare: [{ key: "txn", value: "old" }],
      success: [{ op: "put", key: "txn", value: "new" }],
      failure: [{ op: "get", key: "txn" }],
    };
    expect(await kv.txn(transaction)).toMatchObject({ succeeded: true, revision: revision + 1 });
    expect(await kv.txn(transaction)).toStrictEqual({
      succeeded: false,
      revision: revision + 1,
      results: [{ op: "get", key: "txn", entry: { key: "txn", value: bytes("new"), revision: revision + 1 } }],
    });
  });

  test("values go in and come out as text or JSON, in get, list and watch", async () => {
    const value = { colour: "blue", sizes: [1, null, "\ud800"], when: new Date(0), left: undefined };
    const stored = JSON.parse(JSON.stringify(value));
    const from = await kv.put("as/json", value, { as: "json" });
    await kv.put("as/string", "text", { as: "json" });
    await kv.delete("as/string");
    await kv.put("bom", "\ufeff1", { as: "text" });
    expect((await kv.get("as/json", { as: "json" })).value).toStrictEqual(stored);
    expect((await kv.list({ prefix: "as/", as: "text" })).items[0].value).toBe(JSON.stringify(value));
    const changes = await take(kv.watch({ prefix: "as/", from, as: "json" }), 3);
    expect(changes.map((change) => change.value)).toEqual([stored, "text", undefined]);
    expect((await kv.get("bom", { as: "text" })).value).toBe("\ufeff1");
    expect((await kv.get("bom", { as: "json" })).value).toBe(1);
  });

  test("a value in another format is named by its key, and never quoted", async () => {
    const from = await kv.put("odd/text", "secret");
    await kv.put("odd/bytes", Uint8Array.of(0xff));
    const message = `The value of "odd/text" at revision ${from} is not JSON. Read it as bytes.`;
    await expect(kv.get("odd/text", { as: "json" })).rejects.toMatchObject({ code: "invalid", message });
    await expect(take(kv.watch({ from, as: "json" }), 1)).rejects.toMatchObject({ code: "invalid", message });
    await expect(kv.list({ prefix: "odd/", as: "text" })).rejects.toThrow(/"odd\/bytes" .* not UTF-8/);
  });

  test("bad input is invalid, and writes nothing", async () => {
    const { revision } = await kv.count();
    const circle = [];
    circle.push(circle);
    const notJson = [undefined, 1n, Number.NaN, { a: new Map() }, new Set(), bytes("x"), [() => {}], circle];
    const calls = [
      ...notJson.map((value) => kv.put("k", value, { as: "json" })),
      kv.put("k", { a: 1 }),
      kv.put("k", bytes("x"), { as: "text" }),
      kv.put("k", "\ud800"),
      kv.put("", "v"),
      kv.put("k", new Uint8Array(MAX_VALUE_BYTES + 1)),
      ...[{ as: "xml" }, { ifrevision: 0 }, { signal: 1 }, null].map((options) => kv.put("k", "v", options)),
      ...[null, {}, { id: undefined }, 0, "1"].map((lease) => kv.put("k", "v", { lease })),
      kv.put("k", "v", { lease: 1, ttl: 1 }),
      kv.deletePrefix(),
      kv.deletePrefix("k", { ifRevision: 1 }),
      kv.txn({ success: [{ op: "delete-prefix" }] }),
      kv.get(1),
      kv.list({ keysOnly: "yes" }),
      kv.count("k"),
      kv.ready({ timeoutMs: 0 }),
      kv.status({ signal: {} }),
      take(kv.watch({ from: -1 }), 1),
    ];
    const errors = await Promise.all(calls.map((call) => call.catch((error) => error)));
    expect(errors.map((error) => error instanceof ClientError && error.code)).toEqual(calls.map(() => "invalid"));
    expect((await kv.count()).revision).toBe(revision);
  });

  test("bytes that are given or returned are never the store's own", async () => {
    const given = Buffer.from("kept");
    const writing = kv.put("alias", given);
    given.fill(0);
    const from = await writing;
    const readers = [
      () => kv.get("alias"),
      () => kv.get("alias", { consistency: "local" }),
      async () => (await kv.list({ prefix: "alias" })).items[0],
      async () => (await take(kv.watch({ from }), 1))[0],
      async () => (await kv.txn({ success: [{ op: "get", key: "alias" }] })).results[0].entry,
    ];
    for (const read of [...readers, ...readers]) {
      const { value } = await read();
      expect([value, value.buffer.byteLength]).toStrictEqual([bytes("kept"), 4]);
      value.fill(0);
    }
  });

  test("keys are listed without values, counted, and deleted by prefix, also in a transaction", async () => {
    const revisions = [];
    for (const key of ["p/a/1", "p/a/2", "p/b/1", "p0"]) revisions.push(await kv.put(key, "v"));
    const revision = revisions[3];
    expect(await kv.list({ prefix: "p/", keysOnly: true, after: "p/a/1", limit: 1 })).toStrictEqual({
      revision,
      items: [{ key: "p/a/2", revision: revisions[1] }],
      more: true,
    });
    expect(await kv.count({ prefix: "p/" })).toStrictEqual({ count: 3, revision });
    expect(await kv.deletePrefix("p/a/")).toStrictEqual({ deleted: 2, revision: revision + 2 });
    expect(await kv.deletePrefix("p/a/")).toStrictEqual({ deleted: 0, revision: revision + 2 });
    const { results } = await kv.txn({ success: [{ op: "delete-prefix", prefix: "p/" }] });
    expect(results).toEqual([{ op: "delete-prefix", prefix: "p/", deleted: 1, revision: revision + 3 }]);
    expect((await kv.list({ prefix: "p", keysOnly: true })).items.map(({ key }) => key)).toEqual(["p0"]);
  });

  test("a lease takes keys by handle or by id, and one that has ended takes none", async () => {
    const lease = await kv.lease({ ttl: 600 });
    await kv.put("leased/1", "v", { lease });
    await kv.txn({
      success: [lease, lease.id].map((its, i) => ({ op: "put", key: `leased/${i + 2}`, value: "", lease: its })),
    });
    expect((await kv.list({ prefix: "leased/" })).items.map((entry) => entry.lease)).toEqual(Array(3).fill(lease.id));
    expect(await lease.timeLeft()).toBeGreaterThan(300);
    await lease.revoke();
    expect(await codeOf(kv.put("leased/4", "v", { lease }))).toBe("no-lease");
    expect((await kv.count({ prefix: "leased/" })).count).toBe(0);
  });

  test("a call whose signal has aborted rejects with its reason, and does nothing", async () => {
    const { revision } = await kv.count();
    const reason = new Error("enough");
    const options = { signal: AbortSignal.abort(reason) };
    const calls = [
      kv.ready(options),
      kv.put("aborted", "v", options),
      kv.delete("once", options),
      kv.deletePrefix("", options),
      kv.txn({ success: [{ op: "delete", key: "once" }] }, options),
      kv.get("once", options),
      kv.get("once", { ...options, consistency: "local" }),
      kv.list(options),
      kv.count(options),
      kv.status(options),
    ];
    for (const { reason: given } of await Promise.allSettled(calls)) expect(given).toBe(reason);
    expect(await take(kv.watch(options), 1)).toEqual([]);
    expect((await kv.count()).revision).toBe(revision);
  });

  test("a watch is woken by a write, and ends when its signal aborts", async () => {
    const stop = new AbortController();
    const { revision } = await kv.count();
    const changes = kv.watch({ prefix: "woken", from: revision + 1, signal: stop.signal })[Symbol.asyncIterator]();
    const first = changes.next();
    await kv.put("other", "v");
    await kv.put("woken", "v");
    expect((await first).value).toStrictEqual({ type: "put", key: "woken", value: bytes("v"), revision: revision + 2 });
    const second = changes.next();
    stop.abort();
    expect((await second).done).toBe(true);
  });

  // These take seconds, and have nothing to do with keys.
  test.skipIf(kind.includes("key"))("limits: many keys, large answers, and a history that has moved on", async () => {
    const total = PAGE_ITEMS.most + 1;
    await Promise.all(Array.from({ length: total }, (_, i) => kv.put(`many/${i}`, "")));
    expect(total).toBeGreaterThan(PREFIX_DELETES.keys);
    expect(await codeOf(kv.deletePrefix("many/"))).toBe("too-large");
    expect((await kv.count({ prefix: "many/" })).count).toBe(total);

    await Promise.all(Array.from({ length: 36 }, () => kv.put("large", new Uint8Array(MAX_VALUE_BYTES))));
    expect(await codeOf(kv.txn({ success: Array(2).fill({ op: "get", key: "large" }) }))).toBe("too-large");
    expect(await codeOf(take(kv.watch({ from: 1 }), 1))).toBe("compacted");
  });

  test("members are listed, and a change that lacks an approval or is malformed is invalid", async () => {
    const list = await kv.members.list();
    expect(list).toMatchObject({ epoch: 0, learner: null, leaving: null, proposed: [], retiree: null, fastPath: true });
    expect([list.voters.length, list.clients.length]).toEqual([1, Number(kind.includes("key"))]);
    expect([list.verified, await kv.members.wait()]).toEqual([kind !== "createClient", list]);
    const approve = { approve: true };
    const calls = [
      ...[undefined, { keys: [] }, { keys: "a.key" }, { keys: ["a.key"] }, { ...approve, forced: true }].map(
        (options) => kv.members.setFastPath(false, options),
      ),
      kv.members.add({ name: "b" }, approve),
      kv.members.remove(undefined, approve),
      kv.members.setFastPath("off", approve),
      kv.members.raiseVersion(-1, approve),
    ];
    expect(await Promise.all(calls.map(codeOf))).toEqual(calls.map(() => "invalid"));
    await expect(kv.members.list({ signal: AbortSignal.abort("enough") })).rejects.toBe("enough");
    expect(await kv.members.list()).toEqual(list);
  });

  test("close aborts leases and locks at once, ends the watches, and fails later calls", async () => {
    const held = [await kv.lease({ ttl: 600 }), await kv.lock("closing", { ttl: 600 })];
    const watching = take(kv.watch({ prefix: "never" }), 1);
    const closing = kv[Symbol.asyncDispose]();
    expect(held.map(({ signal }) => signal.aborted)).toEqual([true, true]);
    await Promise.all([closing, kv.close()]);
    expect(await watching).toEqual([]);
    const local = { consistency: "local" };
    const calls = [
      kv.put("k", "v"),
      kv.get("k"),
      kv.get("k", local),
      kv.count(),
      kv.status(),
      kv.ready(),
      kv.members.list(),
    ];
    expect(await Promise.all(calls.map(codeOf))).toEqual(calls.map(() => "closed"));
  });
});

describe.each(["openKv", "createClient"])("%s", (kind) => {
  async function kvAt(options) {
    const member = await open({ ...options, http, timeoutMs: 300 });
    return kind === "openKv" ? member : createClient({ endpoints: [member.endpoint], timeoutMs: 300 });
  }

  test("without a quorum, calls are unavailable, and a signal ends the wait", async () => {
    const kv = await kvAt(newCluster({ size: 4 }).options[0]);
    const stop = new AbortController();
    const aborted = kv.get("k", { signal: stop.signal }).catch((error) => error);
    stop.abort("enough");
    expect(await aborted).toBe("enough");
    expect(await Promise.all([kv.ready(), kv.get("k"), kv.put("k", "v")].map(codeOf))).toEqual(
      Array(3).fill("unavailable"),
    );
    await kv.close();
  });

  test("members are changed, once, and the current cluster file serves in place of the first", async () => {
    const { options, text } = newCluster({ maxDelayMs: 50 });
    const member = await open({ ...options[0], http });
    const endpoints = [member.endpoint];
    const kv = kind === "openKv" ? member : createClient({ endpoints, cluster: text("cluster.json") });
    const how = kind === "openKv" ? { approve: true } : { keys: [text("a.key")] };
    const wait = { ...how, wait: true };
    await kv.put("k", "v");
    expect(JSON.parse(await kv.members.clusterFile())).toEqual(JSON.parse(text("cluster.json")));

    const [b, app] = [generateIdentity(), generateIdentity()];
    const learner = { name: "b", publicKey: b.publicKey, address: `127.0.0.1:${box.port(ports++)}` };
    expect(await kv.members.add(learner, how)).toMatchObject({ state: "approved", approvedBy: ["a"], needed: 0 });
    await until("b is a learner", async () => (await kv.members.list()).learner);
    expect(await kv.members.cancel(wait)).toMatchObject({ state: "done", epoch: 2 });
    expect(await kv.members.setFastPath(true, wait)).toMatchObject({ state: "done", epoch: 3, already: false });
    expect(await kv.members.setFastPath(true, how)).toMatchObject({ state: "done", epoch: 3, already: true });
    expect(await codeOf(kv.members.remove("a", { ...how, force: true }))).toBe("change-refused");
    expect(await codeOf(kv.members.raiseVersion(1000, { ...how, force: true }))).toBe("change-refused");
    expect(await codeOf(kv.members.setFastPath(false, { keys: [b.secretKey] }))).toBe("change-refused");
    await kv.put("k", "w");

    await kv.members.addClient({ name: "app", publicKey: app.publicKey }, wait);
    await expect(kv.put("k", "x")).rejects.toThrow(/This cluster (serves|takes) only/);
    const cluster = await kv.members.clusterFile();
    expect(JSON.parse(cluster)).toMatchObject({ epoch: 4, fastPath: true, clients: [{ name: "app" }] });
    const keyed = createClient({ endpoints, cluster, key: app.secretKey });
    expect((await keyed.get("k", { as: "text" })).value).toBe("w");
    await Promise.all([keyed.close(), kv.close()]);
  });

  test("without a key, a write to a cluster that has client keys is refused", async () => {
    const member = await open({ ...withClients().options[0], http });
    const kv = kind === "openKv" ? member : createClient({ endpoints: [member.endpoint] });
    expect(await codeOf(kv.put("k", "v"))).toBe("refused");
    await kv.close();
    expect(await codeOf(kv.put("k", "v"))).toBe("closed");
  });
});
