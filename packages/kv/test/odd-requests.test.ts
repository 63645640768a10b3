import { expect, test, vi } from "vitest";
import { expectProblem, send } from "../../../test/harness/http.js";
import { oddVariantsOf } from "../../../test/harness/odd-values.js";
import { toJson } from "../src/api/json.js";
import { MAX_JSON_BYTES, MAX_TXN_ITEMS, MAX_VALUE_BYTES, MAX_WRITE_BYTES } from "../src/api/limits.js";
import { serveInstantly } from "./support/instant-server.js";

const ROUTES = [
  ...["PUT", "GET", "DELETE"].map((method) => `${method} /v1/kv/k`),
  ...["POST /v1/txn", "POST /v1/call", "GET /v1/kv", "HEAD /v1/watch", "GET /v1/status", "GET /"],
].map((route) => route.split(" "));
const ODD_TEXTS = [
  "",
  "-1",
  "9".repeat(400),
  `"${"9".repeat(400)}"`,
  "__proto__",
  "%",
  '"',
  '"\\',
  "\xff",
  "[",
  ",".repeat(8000),
  '"'.repeat(8001),
];

test("no header, parameter or path is a bug", async () => {
  const { port, bugs } = await serveInstantly();
  const headers = ["if-match", "if-none-match", "idempotency-key", "last-event-id", "accept", "host", "origin"];
  const parameters = ["ttl", "prefix", "after", "limit", "from", "consistency"];
  const statuses = new Set<number>();
  for (const text of ODD_TEXTS) {
    const escaped = text.replace("\xff", "%ff");
    const replies = ROUTES.flatMap(([method, path]) => [
      ...headers.map((name) => send(port, method, path, method === "POST" ? "{}" : undefined, { [name]: text })),
      ...parameters.map((name) => send(port, method, `${path}?${name}=${escaped}`)),
      send(port, method, path + escaped),
    ]);
    for (const { status } of await Promise.all(replies)) statuses.add(status);
  }
  expect(bugs).toEqual([]);
  expect([...statuses].sort()).toEqual([200, 400, 403, 404, 412]);
});

const nonce = "n".repeat(16);
const compare = [
  { key: "k", revision: 1 },
  { key: "k", exists: true },
];
const success = [
  { op: "put", key: "k", valueBase64: "AA==", ttl: 5 },
  { op: "delete", key: "k" },
];
const queries = [{ op: "list", prefix: "", after: "", limit: 1 }];
const writes = [{ op: "put", key: "k", value: new Uint8Array(1), id: "i" }];

test.each([
  ["/v1/txn", { compare: [...compare, { key: "k", value: "v" }], success, failure: [{ op: "get", key: "k" }] }],
  ["/v1/call", { op: "read", request: { nonce, queries }, consistency: "local" }],
  ["/v1/call", { op: "write", request: { client: null, nonce, since: 0, writes }, signature: null }],
])("no field of a body for %s is a bug (%#)", async (path, valid) => {
  const { port, bugs } = await serveInstantly();
  expect((await send(port, "POST", path, toJson(valid))).status).toBe(200);
  for (const { path: field, value } of oddVariantsOf(valid))
    expect((await send(port, "POST", path, toJson(value))).status, field).toBeOneOf([200, 400, 409]);
  expect(bugs).toEqual([]);
});

test.each([
  ["items", `{"success":[${"{},".repeat(2_000_000)}{}]}`, 400, "bad-request"],
  ["depth", "[".repeat(MAX_JSON_BYTES), 400, "bad-request"],
  ["items behind an escaped quote", `["\\"",${"0,".repeat(2_000_000)}0]`, 400, "bad-request"],
  ["blanks", `${" ".repeat(MAX_JSON_BYTES - 2)}{}`, 413, "value-too-large"],
  ["escapes", JSON.stringify("\n".repeat(4_000_000)), 413, "value-too-large"],
])("a body with too much in %s is refused before it is parsed", async (_, body, status, code) => {
  const { port } = await serveInstantly();
  for (const path of ["/v1/txn", "/v1/call"]) {
    const parse = vi.spyOn(JSON, "parse");
    const reply = await send(port, "POST", path, body);
    const parsed = parse.mock.calls.some(([text]) => text.length === body.length);
    parse.mockRestore();
    expectProblem(reply, status, code);
    expect([parsed, reply.json().detail]).toEqual([false, expect.stringContaining("more than")]);
  }
});

test("the fullest valid bodies are taken", async () => {
  const { port } = await serveInstantly();
  const post = async (path: string, body: string) => (await send(port, "POST", path, body)).status;
  for (const text of ["\0", ",", '"']) {
    const largest = { op: "put", key: "k", value: text.repeat(MAX_VALUE_BYTES) };
    expect(await post("/v1/txn", JSON.stringify({ success: [largest] }))).toBe(200);
  }
  const full = (item: object) => Array(MAX_TXN_ITEMS).fill(item);
  const txnOf = (value: unknown) => {
    const puts = full({ op: "put", key: "k", value, ttl: 1 });
    return { compare: full({ key: "absent", value }), success: puts, failure: full({ ...puts[0], key: "j" }) };
  };
  expect(await post("/v1/txn", JSON.stringify(txnOf(""), null, 8))).toBe(200);
  const count = Math.floor(MAX_WRITE_BYTES / (3 * MAX_TXN_ITEMS * 65));
  const request = {
    client: null,
    nonce,
    since: 0,
    writes: Array(count).fill({ op: "txn", ...txnOf(new Uint8Array()) }),
  };
  expect(await post("/v1/call", toJson({ op: "write", request, signature: null }))).toBe(200);
});

test("an error quotes only the start of a long field", async () => {
  const { port } = await serveInstantly();
  const reply = await send(port, "POST", "/v1/txn", `{"${"x".repeat(100_000)}":1}`);
  expectProblem(reply, 400, "bad-request");
  expect(reply.text.length).toBeLessThan(2200);
});
