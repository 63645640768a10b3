import { generateIdentity } from "@nic/transport-ws";
import { describe, expect, test } from "vitest";
import { expectProblem, send } from "../../../test/harness/http.js";
import { digestOf } from "../src/api/commands.js";
import { isPublicKey, Signatures } from "../src/api/signatures.js";
import { readHttpAccess } from "../src/server/http-access.js";
import { digestOfClients, readPolicy } from "../src/state-machine/policy.js";
import { Access } from "../src/state-machine/records.js";
import { serveInstantly } from "./support/instant-server.js";
import { createDriver, put, SMALL } from "./support/machine-driver.js";
import { connectTo, replyOf } from "./support/sessions.js";
import { IDENTITIES, NAMES, simulate } from "./support/simulated-cluster.js";

const [alice, bob] = [generateIdentity(), generateIdentity()];
const TOKEN = "0123456789abcdef";

describe("the machine, with client keys", () => {
  const [ours, theirs] = ["ours", "theirs"].map((cluster) => new Signatures({ cluster, members: [] }));
  const verify = (key, digest, signature) => ours.verify(key, "write", digest, signature);
  const driver = (keys = [alice.publicKey]) => createDriver({ keys, verify, retention: SMALL });
  let nonces = 0;

  function signed({ by = alice, as = by, at = ours, statement = "write", since = 0 } = {}) {
    const request = { client: as.publicKey, nonce: String(++nonces).padStart(16, "0"), since, writes: [put("k", "v")] };
    return { op: "write", request, signature: at.signer(by.secretKey).sign(statement, digestOf("write", request)) };
  }

  function withHighS(command) {
    const order = 2n ** 252n + 27742317777372353535851937790883648493n;
    const s = BigInt(`0x${Buffer.from(command.signature.slice(32)).reverse().toString("hex")}`) + order;
    command.signature.set(Buffer.from(s.toString(16).padStart(64, "0"), "hex").reverse(), 32);
    return command;
  }

  test.each([
    ["no request", () => put("k", "v", { id: "1" })],
    ["no signature", () => ({ ...signed(), signature: null })],
    ["an unlisted key", () => signed({ by: bob })],
    ["another's signature", () => signed({ by: bob, as: alice })],
    ["a signature for another cluster", () => signed({ at: theirs })],
    ["a signature of another kind", () => signed({ statement: "call" })],
    ["a signature that only some runtimes take", () => withHighS(signed())],
    ["other bytes", (good = signed()) => ({ ...good, request: { ...good.request, writes: [put("k", "forged")] } })],
  ])("refuses a write with %s, which takes no room", (_, make) => {
    const { apply, state } = driver();
    const before = new Map(state.records);
    expect(apply(make(), "d")).toEqual({ kind: "denied" });
    expect(state.records).toEqual(before);
  });

  test("never applies a signed write twice, however late it is replayed", () => {
    const { apply, head } = driver();
    const write = signed();
    const first = apply(write);
    expect(first.outcomes).toEqual([{ kind: "changed", revision: 1 }]);
    for (let since = 1; since < 20; since++) {
      apply(signed({ since }));
      expect(apply(write, "d")).toEqual(since < SMALL.window.count ? first : { kind: "stale" });
    }
    expect(apply(signed({ since: 21 }))).toEqual({ kind: "stale" });
    expect(head().revision).toBe(20);
  });

  test("takes no write before the members have agreed on who may", () => {
    const { apply } = createDriver({ keys: null });
    apply({ op: "clients", epoch: 0, keys: [] }, "d");
    expect(apply(put("k", "v"), "d")).toEqual({ kind: "denied" });
  });

  test("changes its list only on the word of 2f+1 members, given for the list in force", () => {
    const { apply } = driver();
    const wish = (epoch: number, author: string) => apply({ op: "clients", epoch, keys: [bob.publicKey] }, author);
    for (const [epoch, author] of [
      [1, "d"],
      [1, "d"],
      [1, "b"],
      [0, "c"],
    ])
      wish(epoch, author);
    expect([apply(signed({ by: bob })).kind, apply(signed()).kind]).toEqual(["denied", "written"]);
    wish(1, "c");
    expect([apply(signed({ by: bob })).kind, apply(signed()).kind]).toEqual(["written", "denied"]);
  });

  test("reads keys as the mesh writes them", () => {
    expect(ours.signer(alice.secretKey).publicKey).toBe(alice.publicKey);
    const slip = alice.publicKey.slice(0, -1) + (alice.publicKey.endsWith("0") ? 1 : 0);
    expect([alice.publicKey, slip, alice.secretKey].map(isPublicKey)).toEqual([true, false, false]);
  });
});

describe("a cluster with client keys", () => {
  const clients = [alice.publicKey];

  test("serves a listed key, and neither a stranger, a member, nor a client of another cluster", async () => {
    const testCluster = await simulate({ clients });
    expect(await testCluster.sim.settle(connectTo(testCluster, { key: alice.secretKey }).client.put("k", "v"))).toBe(1);
    const elsewhere = { key: alice.secretKey, cluster: { ...testCluster.cluster, cluster: "another" } };
    for (const options of [{}, { key: bob.secretKey }, { key: IDENTITIES.n0.secretKey }, elsewhere]) {
      const { client } = connectTo(testCluster, options);
      for (const call of [() => client.get("k"), () => client.put("k", "w"), () => client.watch({ from: 1 }).next()]) {
        await expect(testCluster.sim.settle(call())).rejects.toMatchObject({ code: "refused" });
      }
    }
  });

  test("answers an overheard read only at its replica, unchanged, and for at most a minute", async () => {
    const testCluster = await simulate({ clients, maxDelayMs: 2000 });
    const { client, calls } = connectTo(testCluster, { key: alice.secretKey });
    await testCluster.sim.settle(client.get("k"));
    const { body, credential } = calls.findLast(({ name }) => name === "n0");
    const replay = async (name: string, sent = body) =>
      (await testCluster.sim.settle(replyOf(testCluster, name, sent, credential))).status;
    const other = Buffer.from(String(body).replace('"key":"k"', '"key":"x"'));
    expect([await replay("n0"), await replay("n1"), await replay("n0", other)]).toEqual([200, 401, 403]);
    await testCluster.sim.run(60_000);
    expect(await replay("n0")).toBe(401);
    expect(await testCluster.sim.settle(client.get("k"))).toBeUndefined();
  });

  test("changes its list by a restart, and a replica that replays the old blocks under the new list agrees", async () => {
    const testCluster = await simulate({ clients });
    const write = ({ secretKey }) =>
      testCluster.sim.settle(connectTo(testCluster, { key: secretKey }).client.put("k", "v"));
    await write(alice);
    testCluster.crash("n3");
    await write(alice);
    testCluster.crash(...NAMES.slice(0, 3));
    await testCluster.start(NAMES, [bob.publicKey]);
    expect(await write(bob)).toBe(3);
    await expect(write(alice)).rejects.toMatchObject({ code: "refused" });
    await testCluster.sim.runUntil(() => testCluster.headAt("n3").revision === 3);
    expect(testCluster.headAt("n3")).toEqual(testCluster.headAt("n0"));
  });

  test("is not laid open by one replica whose file lists none", async () => {
    const testCluster = await simulate({ clients });
    await testCluster.sim.settle(connectTo(testCluster, { key: alice.secretKey }).client.put("k", "v"));
    testCluster.crash("n0");
    await testCluster.start(["n0"], []);
    await expect(testCluster.members.n0.store.query({ op: "get", key: "k" }, "local")).rejects.toThrow("lists none");
    await expect(testCluster.write("n0", put("k", "w"))).rejects.toMatchObject({ code: "unavailable" });
    expect(testCluster.valueAt("n1", "k")).toBe("v");
  });

  test("is not laid open by a faulty member and the votes that others cast while their files were wrong", async () => {
    const testCluster = await simulate({ clients });
    await testCluster.sim.settle(connectTo(testCluster, { key: alice.secretKey }).client.put("k", "v"));
    testCluster.members.n3.store.close();
    const policy = () => testCluster.members.n2.replica.readLocal(readPolicy);
    for (const name of ["n0", "n1"]) {
      for (const keys of [[], clients]) {
        testCluster.crash(name);
        await testCluster.start([name], keys);
        await testCluster.sim.run(1000);
        expect(policy().votes).toContainEqual([name, digestOfClients(keys)]);
        await testCluster.forge("n3", { op: "clients", epoch: policy().epoch, keys: [] });
        expect(testCluster.headAt("n3").access).toBe(Access.signed);
      }
    }
  });

  test("has no route to the data without a signature", async () => {
    const { port, submitted } = await serveInstantly({ clients });
    const routes = [
      "GET /v1/kv/k",
      "PUT /v1/kv/k",
      "GET /v1/kv",
      "GET /%761/kv",
      "GET /v1/watch",
      "POST /v1/txn",
      "POST /v1/call",
    ];
    for (const route of routes) expectProblem(await send(port, ...route.split(" ")), 401, "unauthorized");
    for (const path of ["/v1/status", "/healthz"]) expect((await send(port, "GET", path)).status).toBe(200);
    expect(submitted).toEqual([]);
  });
});

describe("the HTTP port", () => {
  test("with a token needs it for all but the probes", async () => {
    const { port } = await serveInstantly({ guard: { token: TOKEN, localOnly: false } });
    for (const headers of [{}, { authorization: `Bearer ${TOKEN}x` }, { authorization: TOKEN }]) {
      for (const path of ["/v1/kv/k", "/v1/status"])
        expectProblem(await send(port, "GET", path, undefined, headers), 401, "unauthorized");
    }
    expect((await send(port, "PUT", "/v1/kv/k", "v", { authorization: `bearer ${TOKEN}` })).status).toBe(200);
    for (const path of ["/healthz", "/readyz"]) expect((await send(port, "GET", path)).status).toBe(200);
  });

  test("takes writes from its own page, and from no other", async () => {
    const { port, submitted } = await serveInstantly();
    const foreign = ["https://evil.example", "null", "http://127.0.0.1:1"].map((origin) => ({ origin }));
    for (const headers of [...foreign, { "sec-fetch-site": "cross-site" }, { "sec-fetch-site": "same-site" }]) {
      for (const route of ["PUT /v1/kv/k", "DELETE /v1/kv/k", "POST /v1/txn", "POST /v1/call"]) {
        expectProblem(await send(port, ...route.split(" "), undefined, headers), 403, "cross-origin");
      }
    }
    expect(submitted).toEqual([]);
    const own = { origin: `http://127.0.0.1:${port}`, "sec-fetch-site": "same-origin" };
    expect((await send(port, "PUT", "/v1/kv/k", "v", own)).status).toBe(200);
  });

  test("does not answer to a domain that was pointed at it", async () => {
    const { port } = await serveInstantly();
    const list = (host: string) => send(port, "GET", "/v1/kv", undefined, { host });
    for (const host of ["evil.example:7400", "localhost.evil.example", "127.0.0.1.evil.example"]) {
      expectProblem(await list(host), 403, "unknown-host");
    }
    for (const host of ["localhost:7400", "[::1]:7400", "127.0.0.1", "a.localhost"])
      expect((await list(host)).status).toBe(200);
  });

  test("is open beyond loopback only with keys, a token or the flag", async () => {
    const plan = (host: string, options = {}, keys = false) =>
      readHttpAccess({ http: { host, port: 1 }, ...options }, keys);
    for (const host of ["0.0.0.0", "::", "192.0.2.1", "127.example"])
      await expect(plan(host)).rejects.toThrow("--allow-open");
    for (const host of ["127.0.0.2", "::1", "localhost"]) expect((await plan(host)).guard.localOnly).toBe(true);
    for (const front of [plan("::", { token: TOKEN }), plan("::", { allowOpen: true })]) {
      expect((await front).guard).toMatchObject({ localOnly: false, reliesOnKeys: false });
    }
    expect((await plan("::", {}, true)).guard.reliesOnKeys).toBe(true);
  });
});
