import { once } from "node:events";
import { createServer, type ServerResponse } from "node:http";
import { runInNewContext } from "node:vm";
import { expect, onTestFinished, test } from "vitest";
import { send } from "../../../test/harness/http.js";
import { claimPorts } from "../../../test/harness/ports.js";
import { MAX_KEY_BYTES, MAX_VALUE_BYTES } from "../src/api/limits.js";
import { createClient } from "../src/client/index.js";
import { MAX_REPLY_BYTES } from "../src/client/link.js";
import { examine } from "../src/diagnostics/doctor.js";
import { Problem, type ProblemCode } from "../src/server/http/problem.js";
import { serveInstantly } from "./support/instant-server.js";
import { bytes, text } from "./support/machine-driver.js";
import { ODD_KEYS } from "./support/odd-keys.js";
import { IDENTITIES, NAMES } from "./support/simulated-cluster.js";

type Behaviour = (response: ServerResponse) => void;

const problem = (code: ProblemCode): Behaviour => {
  const { status, headers, body } = new Problem(code, "So it goes.");
  return (response) => response.writeHead(status, headers).end(body);
};

/** Passes every call on to the replica at `port`, and spoils the answer to each write. */
async function spoiler(port: number, behave: Behaviour) {
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray());
    const reply = await send(port, "POST", request.url, body);
    if (JSON.parse(String(body)).op === "read") response.end(reply.body);
    else behave(response);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return server.address().port;
}

function clientOf(ports: number[], options = {}) {
  const client = createClient({ endpoints: ports.map((port) => `127.0.0.1:${port}`), timeoutMs: 60_000, ...options });
  onTestFinished(() => client.close());
  return client;
}

test("a call moves on from a closed port, and fails at once if all are closed", async () => {
  const ports = await claimPorts();
  onTestFinished(async () => void (await ports.release()));
  expect(await clientOf([ports.first, (await serveInstantly()).port]).put("k", "v")).toBe(1);
  await expect(clientOf([ports.first], { timeoutMs: 600_000 }).delete("k")).rejects.toMatchObject({
    code: "unavailable",
    message: `Nothing was written. http://127.0.0.1:${ports.first}: connection refused.`,
  });
});

test.each<[string, Behaviour]>([
  ["504", problem("outcome-unknown")],
  ["500", problem("internal")],
  ["a proxy's 503", (response) => response.writeHead(503).end("upstream reset")],
  ["another server's 404", (response) => response.writeHead(404).end("<h1>Not Found</h1>")],
  ["another server's 200", (response) => response.end("<h1>Welcome</h1>")],
  ["a dropped connection", (response) => response.destroy()],
  [
    "half an answer",
    (response) => response.writeHead(200, { "content-length": 99 }).write("{", () => response.destroy()),
  ],
  ["an endless answer", (response) => response.write(Buffer.alloc(MAX_REPLY_BYTES + 1))],
  ["silence", () => {}],
])("after %s a write is tried elsewhere, and applied once", async (_, behaviour) => {
  const { port, store } = await serveInstantly();
  expect(await clientOf([await spoiler(port, behaviour), port]).put("k", "v")).toBe(1);
  expect((await store.query({ op: "head" })).revision).toBe(1);
});

test("a write whose answers are all lost has an unknown outcome", async () => {
  const { port, submitted } = await serveInstantly();
  const client = clientOf([
    await spoiler(port, (response) => {
      response.destroy();
      client.close();
    }),
  ]);
  await expect(client.put("k", "v")).rejects.toMatchObject({ code: "outcome-unknown" });
  expect(submitted).toHaveLength(1);
});

test("a wrong token is final", async () => {
  const token = "0123456789abcdef";
  const { port } = await serveInstantly({ guard: { token, localOnly: false } });
  await expect(clientOf([port], { token: "wrong" }).put("k", "v")).rejects.toMatchObject({ code: "refused" });
  expect(await clientOf([port], { token }).put("k", "v")).toBe(1);
});

test("odd keys and the largest value come back as themselves", async () => {
  const client = clientOf([(await serveInstantly()).port]);
  await Promise.all(ODD_KEYS.map((key) => client.put(key, key)));
  const entries = await Promise.all(ODD_KEYS.map((key) => client.get(key)));
  expect(entries.map(({ value }) => text(value))).toEqual(ODD_KEYS);
  const largest = "\0".repeat(MAX_VALUE_BYTES);
  const { results } = await client.txn({
    success: [
      { op: "put", key: "k", value: largest, ttl: undefined },
      { op: "get", key: "k" },
    ],
  });
  expect(text(results[1].entry.value) === largest).toBe(true);
});

test("the longest answers that a replica gives are within the client's limits", async () => {
  const client = clientOf([(await serveInstantly()).port]);
  const escaped = (i: number) => String(1000 + i).padEnd(MAX_KEY_BYTES, "\u0001");
  await Promise.all(Array.from({ length: 963 }, (_, i) => client.put(escaped(i), "")));
  await client.put(escaped(963), new Uint8Array(MAX_VALUE_BYTES));
  expect((await client.list()).items).toHaveLength(964);

  const puts = (i: number) =>
    Array.from({ length: 128 }, (_, j) => ({ op: "put", key: `s${i}.${j}`, value: "", ttl: 999 }));
  await Promise.all(Array.from({ length: 130 }, (_, i) => client.txn({ success: puts(i) })));
  expect((await client.list({ prefix: "s", limit: 10_000 })).items).toHaveLength(10_000);
});

test("bytes from another realm are taken wherever bytes are", async () => {
  const client = clientOf([(await serveInstantly()).port]);
  const value = runInNewContext("Uint8Array.of(0, 97, 98).subarray(1)");
  expect(value).not.toBeInstanceOf(Uint8Array);
  await client.put("plain", value);
  await client.put("with options", value, { ttl: 99 });
  const transaction = `({
    compare: [{ key: "plain", value }],
    success: [{ op: "put", key: "success", value }],
    failure: [{ op: "put", key: "failure", value }],
  })`;
  await client.txn(runInNewContext(transaction, { value }));
  const { items } = await client.list();
  expect(items.map(({ key, value }) => `${key}=${text(value)}`)).toEqual(["plain=ab", "success=ab", "with options=ab"]);
  await expect(client.put("k", runInNewContext("Uint16Array.of(1)"))).rejects.toMatchObject({ code: "invalid" });
});

test("every route is asked under an endpoint's path prefix, and two prefixes of one host are two endpoints", async () => {
  const { port } = await serveInstantly();
  const asked = new Set();
  const proxy = createServer(async (request, response) => {
    asked.add(request.url);
    const body = Buffer.concat(await request.toArray());
    const reply = await send(port, request.method, request.url.replace("/kv/a", ""), body);
    response.writeHead(reply.status).end(reply.body);
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => proxy.close().closeAllConnections());
  const host = `127.0.0.1:${proxy.address().port}`;

  for (const endpoint of [`${host}/kv/a`, `http://${host}/kv/a/`, new URL(`http://${host}/kv/a`)]) {
    const client = clientOf([], { endpoints: [endpoint] });
    expect(await client.put("k", "v")).toBeGreaterThan(0);
    await client.status().catch(() => {});
  }
  const endpoints = [new URL(`http://${host}/kv/a/`)];
  const findings = [];
  for await (const { text } of examine({ endpoints, access: { timeoutMs: 60_000 } })) findings.push(text);
  expect(findings).toEqual([expect.stringContaining(`http://${host}/kv/a: `)]);
  expect([...asked]).toEqual(["/kv/a/v1/call", "/kv/a/v1/status", "/kv/a/v1/cluster"]);
  expect(() => clientOf([], { endpoints: [`${host}/a`, `${host}/b`], cluster })).not.toThrow();
});

test("a value may be changed as soon as the call returns", async () => {
  const client = clientOf([(await serveInstantly()).port]);
  const value = bytes("a");
  const writing = client.put("k", value);
  value.fill(0);
  await writing;
  expect(text((await client.get("k")).value)).toBe("a");
});

test.each([
  ["an empty key", (client) => client.put("", "v")],
  ["half a surrogate pair", (client) => client.put("k", "\uD800")],
  ["a number as a value", (client) => client.put("k", 5)],
  ["a value that is too long", (client) => client.put("k", new Uint8Array(MAX_VALUE_BYTES + 1))],
  ["a misspelt condition", (client) => client.put("k", "v", { ifMatch: 1 })],
  ["a condition without its revision", (client) => client.txn({ compare: [{ key: "k", revision: undefined }] })],
  ["a time to live in fractions", (client) => client.put("k", "v", { ttl: 0.5 })],
])("a call with %s is refused, and spoils no other", async (_, call) => {
  const client = clientOf([(await serveInstantly()).port]);
  const [bad, good] = await Promise.allSettled([call(client), client.put("other", "v")]);
  expect([bad.reason, good.value]).toMatchObject([{ code: "invalid" }, 1]);
});

const cluster = { cluster: "c", members: NAMES.map((name) => ({ name, publicKey: IDENTITIES[name].publicKey })) };
const two = ["127.0.0.1:1", "127.0.0.1:2"];

test.each([
  [{ endpoints: [] }, "endpoints"],
  [{ endpoints: ["ftp://127.0.0.1"] }, "http://HOST:PORT"],
  [{ endpoints: ["http://127.0.0.1/kv?x"] }, "path prefix"],
  [{ endpoints: ["http://127.0.0.1/kv#x"] }, "path prefix"],
  [{ endpoints: ["http://me@127.0.0.1/kv"] }, "path prefix"],
  [{ endpoints: [`${two[0]}/kv`, `http://${two[0]}/kv/`], cluster }, "signatures of 2 replicas"],
  [{ endpoints: two, clusterFile: cluster }, "clusterFile"],
  [{ endpoints: two, cluster: "conf/cluster.json" }, "not its path"],
  [{ endpoints: two, key: IDENTITIES.n0.secretKey }, "needs the cluster"],
  [{ endpoints: two, cluster, key: IDENTITIES.n0.publicKey }, "secret key"],
  [{ endpoints: [two[0], `http://${two[0]}`], cluster }, "signatures of 2 replicas"],
  [
    { endpoints: two, cluster: { ...cluster, members: [...cluster.members, { ...cluster.members[0], name: "x" }] } },
    "twice",
  ],
])("bad options are refused with the cause (%#)", (options, cause) => {
  expect(() => createClient(options)).toThrow(
    expect.objectContaining({ code: "invalid", message: expect.stringContaining(cause) }),
  );
});
