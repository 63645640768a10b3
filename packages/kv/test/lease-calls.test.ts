import { randomUUID } from "node:crypto";
import { generateIdentity } from "@nic/transport-ws";
import { describe, expect, test } from "vitest";
import { expectProblem, send } from "../../../test/harness/http.js";
import { blocksOf } from "../../../test/harness/pages.js";
import { fromJson, toJson } from "../src/api/json.js";
import { LEASE_HOLDS, PAGE_ITEMS } from "../src/api/limits.js";
import { serveInstantly } from "./support/instant-server.js";
import { put } from "./support/machine-driver.js";
import { callIn, connectTo, signedReply } from "./support/sessions.js";
import { NAMES, simulate } from "./support/simulated-cluster.js";

async function serve() {
  const served = await serveInstantly();
  const ask = (route: string, body?: string, headers = {}) => send(served.port, ...route.split(" "), body, headers);
  const json = async (route: string, body?: string, headers = {}) => {
    const reply = await ask(route, body, headers);
    expect(reply.status, reply.text).toBe(200);
    return reply.json();
  };
  return { ...served, ask, json };
}

describe("over HTTP", () => {
  test("a lease is granted, shared, renewed, shown and revoked", async () => {
    const { ask, json } = await serve();
    expect(await json("POST /v1/leases?ttl=600")).toEqual({ id: 1, ttl: 600 });
    await json("PUT /v1/kv/b?lease=1", "1");
    await json("POST /v1/txn", '{"success":[{"op":"put","key":"a","value":"2","lease":1}]}');
    expect(await json("POST /v1/leases/1/renew")).toEqual({ id: 1, ttl: 600 });
    const { timeLeft, ...lease } = await json("GET /v1/leases/1");
    expect(lease).toEqual({ id: 1, ttl: 600, keys: ["a", "b"] });
    expect(timeLeft).toSatisfy((seconds) => seconds > 500 && seconds <= 600);
    expect(await json("GET /v1/leases")).toEqual({ items: [{ id: 1, ttl: 600 }], more: false });
    expect((await json("GET /v1/kv?prefix=a")).items).toEqual([
      { key: "a", revision: 2, ttl: 600, lease: 1, value: "2" },
    ]);
    expect(await json("DELETE /v1/leases/1")).toEqual({ deleted: 2, revision: 4 });

    for (const route of [
      "GET /v1/leases/1",
      "POST /v1/leases/1/renew",
      "DELETE /v1/leases/1",
      "PUT /v1/kv/a?lease=1",
    ]) {
      expectProblem(await ask(route), 404, "no-such-lease");
    }
    for (const tags of ["*", '"7"', '"7", "9"']) {
      expectProblem(await ask("PUT /v1/kv/a?lease=1", "v", { "if-none-match": tags }), 404, "no-such-lease");
    }
    const txn = '{"success":[{"op":"put","key":"c","value":""},{"op":"put","key":"a","value":"","lease":1}]}';
    expectProblem(await ask("POST /v1/txn", txn), 404, "no-such-lease");
    expect(await json("GET /v1/count")).toEqual({ revision: 4, count: 0, more: false });
  });

  test("the manual's requests get the answers that it shows", async () => {
    const { ask } = await serve();
    const lines = blocksOf("docs/reference/http-api.md", "sh")[1].trim().split("\n");
    expect(lines).toHaveLength(4);
    for (const line of lines) {
      const [, method, body, path, answer] = /^curl -X (\w+) (?:-d (\S+) )?\S+:7400([^' ]+)'? +# (.*)$/.exec(line);
      expect((await ask(`${method} ${path}`, body)).text.trim()).toBe(answer);
    }
  });

  test("a retry under an idempotency key grants one lease, and another lease makes another put", async () => {
    const { json } = await serve();
    const ids = [];
    for (const key of "aab") ids.push((await json("POST /v1/leases?ttl=600", "", { "idempotency-key": key })).id);
    expect(ids).toEqual([1, 1, 2]);
    const headers = { "idempotency-key": "c", "if-none-match": '"8", "9"' };
    for (const lease of [1, 2]) await json(`PUT /v1/kv/k?lease=${lease}`, "v", headers);
    expect((await json("GET /v1/leases/2")).keys).toEqual(["k"]);
  });

  test("keys are counted, listed without values, and deleted by prefix", async () => {
    const { json, store } = await serve();
    for (const key of ["a/1", "a/2", "a+", "b/1"]) await store.write(put(key, "v"));
    expect(await json("GET /v1/count?prefix=a/")).toEqual({ revision: 4, count: 2, more: false });
    expect(await json("GET /v1/kv?keysOnly=true&limit=1")).toEqual({
      revision: 4,
      items: [{ key: "a+", revision: 3 }],
      more: true,
    });
    expect(await json("DELETE /v1/kv?prefix=a/")).toEqual({ deleted: 2, revision: 6 });
    expect(await json("DELETE /v1/kv?prefix=a/")).toEqual({ deleted: 0, revision: 6 });
    expect((await json("POST /v1/txn", '{"success":[{"op":"delete-prefix","prefix":""}]}')).results).toEqual([
      { op: "delete-prefix", prefix: "", deleted: 2, revision: 8 },
    ]);
  });

  test("a refusal names the limit, and a long count says where to go on", async () => {
    const { ask, json, store } = await serve();
    const { id: lease } = await json("POST /v1/leases?ttl=600");
    for (let i = 0; i <= PAGE_ITEMS.most; i++) await store.write(put(`k${i}`, "", i < LEASE_HOLDS.keys && { lease }));
    for (const [route, limit] of [
      ["DELETE /v1/kv?prefix=k", "4096 keys"],
      ["PUT /v1/kv/more?lease=1", "1024 keys"],
    ]) {
      const reply = await ask(route);
      expectProblem(reply, 409, "over-limit");
      expect(reply.json().detail).toContain(limit);
    }
    expect(await json("GET /v1/count")).toMatchObject({ count: PAGE_ITEMS.most, more: true, last: "k9998" });
    expect(await json("GET /v1/count?after=k9998")).toMatchObject({ count: 1, more: false });
  });

  test("a malformed request reaches no log", async () => {
    const { ask, submitted } = await serve();
    const malformed = [
      ...["", "?ttl=0", "?ttl=1.5", "?ttl=31536001"].map((query) => `POST /v1/leases${query}`),
      ...["0", "x", "-1", "%zz", "9".repeat(17)].map((id) => `DELETE /v1/leases/${id}`),
      ...["PUT /v1/kv/k?lease=", "PUT /v1/kv/k?lease=1&ttl=1", "GET /v1/kv?keysOnly=1"],
      ...["DELETE /v1/kv", "DELETE /v1/kv?prefix="],
    ];
    for (const route of malformed) expectProblem(await ask(route), 400, "bad-request");
    const both = await ask("POST /v1/txn", '{"success":[{"op":"put","key":"k","value":"","ttl":1,"lease":1}]}');
    expect(both.json().detail).toContain("success[0]. A put may have a ttl or a lease, but not both.");
    for (const route of ["DELETE /v1/kv?prefix=a", "DELETE /v1/leases/1", "POST /v1/leases/1/renew"]) {
      expectProblem(await ask(route, "", { "if-match": '"1"' }), 400, "unsupported");
    }
    expectProblem(await ask("DELETE /v1/kv?prefix=a&limit=1"), 400, "unsupported");
    expectProblem(await ask("PUT /v1/leases/1"), 405, "wrong-method");
    expect(submitted).toEqual([]);
  });

  test("a call of the first release's client is answered without the field that it would drop", async () => {
    const { ask, json } = await serve();
    await json("POST /v1/leases?ttl=600");
    await json("PUT /v1/kv/k?lease=1", "v");
    const nonce = randomUUID();
    const call = async (body) => fromJson((await ask("POST /v1/call", toJson(body))).text).answer;
    const read = await call({
      op: "read",
      request: { nonce, queries: [{ op: "get", key: "k" }] },
      consistency: "local",
    });
    const watched = await call({ op: "watch", nonce, prefix: "", from: 1 });
    const entry = { key: "k", revision: 1, value: put("k", "v").value, ttl: 600 };
    expect([read.findings[0].entry, watched.changes]).toEqual([entry, [{ type: "put", ...entry }]]);
  });
});

describe("in signed calls", () => {
  test.each([0, 9e12, null])("the time left is a correct member's, though a liar at every turn says %s", async (ms) => {
    const { publicKey, secretKey: key } = generateIdentity();
    const testCluster = await simulate({ clients: [publicKey] });
    const { sim } = testCluster;
    const lie = (body) => signedReply(testCluster, "n0", body, { kind: "time-left", ms });
    const liar = (body, pass) => (callIn(body).op === "time-left" ? lie(body) : pass());
    const { session } = connectTo(testCluster, { key, doctor: { n0: liar } });
    const { id: lease } = await sim.settle(session.write({ op: "grant", ttl: 10 }));
    await sim.settle(session.write(put("k", "v", { lease })));
    expect((await sim.settle(session.changes("", 1))).changes).toMatchObject([{ key: "k", lease }]);
    await sim.run(3000);
    expect(await sim.settle(session.timeLeft(lease))).toSatisfy((left) => left > 6700 && left <= 7000);

    // Two endpoints that both give the liar's word are one member.
    const doubled = connectTo(testCluster, { key, doctor: { n0: liar, n1: liar, n2: liar }, timeoutMs: 1000 });
    await expect(sim.settle(doubled.session.timeLeft(lease))).rejects.toMatchObject({ code: "unavailable" });
    await sim.settle(session.write({ op: "revoke", lease }));
    expect(await sim.settle(session.timeLeft(lease))).toBeUndefined();
  });
});

test("a lease outlasts a snapshot and a restart of all, and then ends on the word of the member that fetched it", async () => {
  const { sim, members, write, crash, start, valueAt, headAt } = await simulate({ snapshotBytes: 20_000 });
  await write("n0", put("first", "v"));
  crash("n3");
  const { id: lease } = await write("n0", { op: "grant", ttl: 8 });
  await write("n0", put("k", "v", { lease }));
  for (let i = 0; i < 100 && members.n0.replica.status().firstHeight < 8; i++)
    await write("n0", { op: "renew", lease });
  crash("n0", "n1", "n2");
  await start(NAMES);
  await sim.runUntil(() => headAt("n3").leaseStamp === headAt("n0").leaseStamp);
  expect([members.n3.replica.status().firstHeight >= 8, valueAt("n3", "k")]).toEqual([true, "v"]);
  for (const name of ["n1", "n2"]) members[name].store.close();
  await sim.runUntil(() => valueAt("n0", "k") === undefined, 10_000);
  expect((await write("n0", { op: "grant", ttl: 8 })).id).toBe(lease + 1);
});

test("a write waits for few deletions while many leases end together", async () => {
  const { sim, members, headAt, write } = await simulate();
  await write("n0", put("first", "v"));
  const ids = Array.from({ length: 1000 }, (_, i) => i + 1);
  await sim.settle(Promise.all(ids.map(() => members.n0.store.write({ op: "grant", ttl: 1 }))));
  await sim.settle(Promise.all(ids.map((lease) => members.n0.store.write(put(`${lease}`, "", { lease })))));
  await sim.run(900);
  const ended: number[] = [];
  for (let last = ids.length; last > 0 && ended.length < 200; last = headAt("n1").leases) {
    await write("n1", put("k", "v"));
    ended.push(last - headAt("n1").leases);
  }
  expect(headAt("n1").leases).toBe(0);
  expect(Math.max(...ended)).toBeLessThanOrEqual(192);
});
