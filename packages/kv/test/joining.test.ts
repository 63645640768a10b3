import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { existsSync, writeFileSync } from "node:fs";
import { nextConfiguration } from "@nic/replica/membership";
import { generateIdentity } from "@nic/transport-ws";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { send } from "../../../test/harness/http.js";
import { createSandbox } from "../../../test/harness/sandbox.js";
import { until } from "../../../test/harness/until.js";
import { readClusterFile } from "../src/config/cluster-file.js";
import { openKv } from "../src/index.js";
import { approvalsOf, changeAt, postApprovals, reportAt } from "./support/approvals.js";
import { clusterIn, codeOf } from "./support/embedded.js";

let box;
const opened = [];

async function open(options) {
  const log = [];
  const kv = await openKv({ http: "127.0.0.1:0", timeoutMs: 60_000, log: (entry) => log.push(entry), ...options });
  opened.push(kv);
  return Object.assign(kv, { log, said: (event: string) => log.filter((entry) => entry.event === event) });
}

async function setUp() {
  box = await createSandbox();
}

async function tearDown() {
  await Promise.all(opened.splice(0).map((kv) => kv.close()));
  await box.close();
}

/** A new key in a file, and its holder as a member at the sandbox's port `port`. */
function newcomer(name: string, port: number) {
  const { publicKey, secretKey } = generateIdentity();
  const key = box.path(`${name}.key`);
  writeFileSync(key, secretKey);
  return { key, data: box.path(name), member: { name, publicKey, address: `127.0.0.1:${box.port(port)}` } };
}

const statusAt = async (kv) => (await reportAt(kv.endpoint)).status;
const inEpoch = (kv, epoch: number) =>
  until(`epoch ${epoch} has begun`, async () => (await statusAt(kv)).configuration.epoch >= epoch);
const text = async (kv, key: string) => (await kv.get(key, { as: "text" }))?.value;

describe("a member", () => {
  beforeEach(setUp);
  afterEach(tearDown);

  function founder(plan = {}) {
    const { options, path, text } = clusterIn(box, "c", { maxDelayMs: 50, ...plan });
    return { options: options[0], file: JSON.parse(text("cluster.json")), path };
  }

  test("waits for its approval, takes its name from it, and joins by an endpoint once the founder is gone", async () => {
    const { options, file } = founder();
    const { cluster } = options;
    const [b, c] = [newcomer("b", 1), newcomer("c", 2)];
    const a = await open(options);
    await a.put("k", "v");
    await expect(open({ cluster, key: b.key, data: b.data })).rejects.toThrow("--join");

    const joinB = { cluster, key: b.key, data: b.data, join: true };
    let second = await open(joinB);
    expect(second.said("joining")).toMatchObject([{ msg: expect.stringContaining(b.member.publicKey) }]);
    await expect(second.ready({ timeoutMs: 50 })).rejects.toThrow("not been approved");
    await second.close();
    second = await open(joinB);
    await changeAt(a.endpoint, file, { remove: "a", add: b.member }, [options.key]);
    expect(await text(second, "k")).toBe("v");
    await until("a may stop", async () => (await statusAt(a)).mayStop);
    await a.close();
    await until("b logs by its name", () => second.log.at(-1).member === "b");

    const dead = `127.0.0.1:${box.port(9)}`;
    const third = await open({ cluster, key: c.key, data: c.data, join: true, endpoints: [dead, second.endpoint] });
    await changeAt(second.endpoint, file, { add: c.member }, [b.key]);
    expect(await text(third, "k")).toBe("v");
    expect(third.said("chain-unavailable")).toMatchObject([{ msg: expect.stringContaining(dead) }]);

    // Its data directory is enough from now on.
    await third.close();
    await (await open({ cluster, key: c.key, data: c.data })).put("k", "w");
    expect(await text(second, "k")).toBe("w");
  }, 120_000);

  test("restarts on its first file after its address, the clients and fastPath have changed", async () => {
    const { options, file, path } = founder({ clients: [{ name: "old" }] });
    const fresh = newcomer("fresh", 0);
    let a = await open({ ...options, clientKey: path("old.key") });
    await a.put("k", "v");
    const settings = { clients: [{ name: "fresh", publicKey: fresh.member.publicKey }] };
    const address = `127.0.0.1:${box.port(5)}`;
    await changeAt(a.endpoint, file, { addresses: { a: address }, fastPath: true, settings }, [options.key]);
    await inEpoch(a, 1);
    expect(await codeOf(a.put("k", "revoked"))).toBe("refused");
    await a.close();

    // Another program has the first address now.
    await open({ data: box.path("other"), http: file.members[0].address });
    a = await open({ ...options, clientKey: fresh.key });
    await a.put("k", "w");
    expect(await a.status()).toMatchObject({ fastPath: true });
    expect(a.said("file-edited")).toEqual([]);
    expect((await fetch(`http://${address}`)).status).toBe(426);
    await a.close();

    writeFileSync(options.cluster, JSON.stringify({ ...file, clients: undefined }));
    a = await open(options);
    expect(a.said("file-edited")).toMatchObject([{ level: "warn", msg: expect.stringContaining("clients differ") }]);
    expect((await fetch(`${a.endpoint}/v1/kv/k`)).status).toBe(401);
    await a.close();

    const kept = `${options.data}/latest-cluster.json`;
    writeFileSync(kept, "damaged");
    a = await open({ ...options, join: true });
    expect(await text(a, "k")).toBe("w");
    await a.close();
    expect((await readClusterFile(kept)).later.shown).toMatchObject({ epoch: 1, members: [{ address }], ...settings });
  }, 120_000);

  test("whose port relied on client keys serves only loopback while there are none", async () => {
    const { options, file } = founder({ clients: [{ name: "app" }] });
    const a = await open(options);
    await a.ready();
    // The traffic stays on loopback, and the server is told that it came in at another address.
    let localAddress = "127.0.0.1";
    const disguise = ({ socket }) => Object.defineProperty(socket, "localAddress", { get: () => localAddress });
    subscribe("net.server.socket", disguise);
    onTestFinished(() => void unsubscribe("net.server.socket", disguise));
    const statuses = async (address: string, host = "localhost") => {
      localAddress = address;
      const requests = ["PUT /v1/kv/k", "GET /v1/kv", "POST /v1/call", "GET /v1/members", "GET /readyz"];
      const ask = ([method, path]) => send(Number(new URL(a.endpoint).port), method, path, undefined, { host });
      return (await Promise.all(requests.map((each) => ask(each.split(" "))))).map(({ status }) => status);
    };
    expect(await statuses("192.0.2.1", "kv.example")).toEqual([401, 401, 401, 200, 200]);

    await changeAt(a.endpoint, file, { settings: { clients: [] } }, [options.key]);
    await inEpoch(a, 1);
    await a.put("k", "v");
    expect(await statuses("::ffff:127.0.0.1")).toEqual([200, 200, 400, 200, 200]);
    expect(await statuses("127.0.0.1", "kv.example")).toEqual([403, 403, 403, 403, 200]);
    expect(await statuses("192.0.2.1", "kv.example")).toEqual([403, 403, 403, 200, 200]);

    await changeAt(a.endpoint, file, { settings: { clients: file.clients } }, [options.key]);
    await inEpoch(a, 2);
    expect(await statuses("127.0.0.1")).toEqual([401, 401, 401, 200, 200]);
    expect(await codeOf(a.put("k", "unsigned"))).toBe("refused");
  }, 120_000);

  test("that began without files gets an address and grows to four, with its data", async () => {
    const data = box.path("lone");
    let first = await open({ data });
    await first.put("k", "v");
    const [voter] = (await statusAt(first)).configuration.voters;
    const file = { cluster: `kv-${voter.publicKey.slice(11, 27)}`, members: [voter] };
    const keys = [`${data}/lone-member.key`];
    await changeAt(first.endpoint, file, { addresses: { first: `127.0.0.1:${box.port(0)}` } }, keys);
    const cluster = `${data}/latest-cluster.json`;
    await until("there is a cluster file", () => existsSync(cluster));

    const others = [];
    for (const [i, name] of ["b", "c", "d"].entries()) {
      const { key, data, member } = newcomer(name, 1 + i);
      others.push(await open({ cluster, key, data, join: true }));
      await until(`${name} is approved`, async () => {
        return (await changeAt(first.endpoint, file, { add: member }, keys)).status === 200;
      });
      await inEpoch(first, 3 + 2 * i);
      keys.push(key);
    }
    expect(await text(others[2], "k")).toBe("v");
    await first.close();
    await others[0].put("k", "without the first");
    for (const options of [{ data }, { data, cluster, key: keys[0] }]) {
      first = await open(options);
      expect(await text(first, "k")).toBe("without the first");
      await first.close();
    }
  }, 180_000);
});

describe("the route for approvals", () => {
  let [a, file, keys, current, e] = [];
  beforeAll(async () => {
    await setUp();
    const { options, text } = clusterIn(box, "c", { size: 4, clients: [{ name: "app" }] });
    [a] = await Promise.all(options.slice(0, 3).map(open));
    await a.ready();
    [file, keys, e] = [JSON.parse(text("cluster.json")), options.map(({ key }) => key), newcomer("e", 4)];
    current = (await statusAt(a)).configuration;
  }, 120_000);
  afterAll(tearDown);

  const signed = (next, holders = keys.slice(0, 3)) => approvalsOf(file, next, holders);
  const adding = (member = e.member) => ({ ...current, epoch: 1, learner: member });
  const withKeyOf = ({ publicKey }) => adding({ ...e.member, publicKey });
  /** On a busy machine, late beacons can make b or c seem unreachable for a while. */
  const post = (approvals) =>
    until("b and c are reachable", async () => {
      const answer = await postApprovals(a.endpoint, approvals);
      return !/lose the quorum, since .*"[bc]"/.test(answer.detail) && answer;
    });

  test.each([
    ["was made for epoch 1", () => signed({ ...adding(), epoch: 2 })],
    ['already in use by the member "b"', () => signed(withKeyOf(file.members[1]))],
    ['already in use by the client "app"', () => signed(withKeyOf(file.clients[0]))],
    ['the address of "e" must be', () => signed(adding({ ...e.member, address: "nowhere" }))],
    ['the name of "../e" must be', () => signed(adding({ ...e.member, name: "../e" }))],
    ["its settings must be", () => signed({ ...adding(), settings: null })],
    ["upgrade every replica first", () => signed({ ...adding(), version: 1 })],
    ["at least one approval", () => []],
    ['"a" approves twice', () => signed(adding(), [keys[0], keys[1], keys[0]])],
    ['"e" is not a voter', () => signed(adding()).with(2, { ...signed(adding())[2], voter: "e" })],
    ['of "d" is not signed with its key', () => signed(adding()).with(2, { ...signed(adding())[2], voter: "d" })],
    // The signature comes before the keys, which are slow to check.
    ['of "d" is not signed', () => [{ ...signed(withKeyOf(file.clients[0]))[0], voter: "d" }]],
    ["would lose the quorum", () => signed(nextConfiguration(current, { remove: "c", force: true }))],
  ])("changes nothing, and says: %s", async (reason, approvals) => {
    const detail = expect.stringContaining(reason);
    expect(await post(approvals())).toMatchObject({ status: 409, code: "change-refused", detail });
    expect(await statusAt(a)).toMatchObject({ configuration: current, proposed: [] });
  });

  test.each([
    ["POST", "/approvals", "{", 400],
    ["POST", "/approvals", '{"approvals":[{}]}', 400],
    ["POST", "/approvals", `{"approvals":[${"[],".repeat(200_000)}[]]}`, 400],
    ["POST", "/approvals", " ".repeat(768 * 1024 + 1), 413],
    ["GET", "?after=-1", undefined, 400],
    ["GET", "?epoch=1", undefined, 400],
    ["GET", "?after=99", undefined, 200],
    ["DELETE", "", undefined, 405],
  ])("answers %s %s (%#)", async (method, rest, body, status) => {
    expect((await fetch(`${a.endpoint}/v1/members${rest}`, { method, body })).status).toBe(status);
  });

  test("counts approvals that come one at a time, and a repeated one once", async () => {
    const [one, two, three] = signed(adding());
    for (const _ of [1, 2]) expect(await post([one])).toMatchObject({ status: 200, needed: 2 });
    expect(await post([two])).toMatchObject({ needed: 1, approvedBy: ["a", "b"] });
    expect((await statusAt(a)).configuration.epoch).toBe(0);
    expect(await post([three])).toMatchObject({ needed: 0 });
    await inEpoch(a, 1);
    expect(await post([one])).toMatchObject({
      status: 409,
      detail: expect.stringContaining("made for epoch 0"),
    });
    expect((await reportAt(a.endpoint)).handovers).toHaveLength(1);
  }, 60_000);
});
