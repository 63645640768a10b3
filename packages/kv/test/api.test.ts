import { ReplicaError, type ReplicaErrorCode } from "@nic/replica";
import { describe, expect, onTestFinished, test } from "vitest";
import { expectProblem, keyPath, openSocket, send } from "../../../test/harness/http.js";
import { until } from "../../../test/harness/until.js";
import { MAX_VALUE_BYTES } from "../src/api/limits.js";
import { serveInstantly } from "./support/instant-server.js";
import { put, SMALL } from "./support/machine-driver.js";
import { ODD_KEYS } from "./support/odd-keys.js";

const failWith = (code: ReplicaErrorCode) => () => {
  throw new ReplicaError(code, "It failed.");
};

describe("a write", () => {
  test("with a condition gets 412 unless that holds", async () => {
    const { port } = await serveInstantly();
    const status = async (method: string, headers) => (await send(port, method, "/v1/kv/k", undefined, headers)).status;
    for (const tag of ["*", '"0"', '"1"']) expect(await status("PUT", { "if-match": tag })).toBe(412);
    expect(await status("PUT", { "if-none-match": "*" })).toBe(200);
    expectProblem(await send(port, "PUT", "/v1/kv/k", "v", { "if-none-match": "*" }), 412, "condition-failed");
    expect(await status("PUT", { "if-match": '"1"' })).toBe(200);
    expect(await status("DELETE", { "if-match": '"1"' })).toBe(412);
    expect(await status("PUT", { "if-match": "*" })).toBe(200);
    expect(await status("DELETE", { "if-match": '"3"' })).toBe(200);
  });

  test.each([
    ...["", ",", "1", 'w/"1"', '"1" "2"', '"1', '"1", *', '"a b"'].flatMap((value) => [
      ["If-Match", value],
      ["If-None-Match", value],
    ]),
    ["Idempotency-Key", '""'],
    ["Idempotency-Key", ""],
    ["Idempotency-Key", "k".repeat(257)],
  ])("with a bad %s is refused (%#)", async (header, value) => {
    const { port, submitted } = await serveInstantly();
    const reply = await send(port, "PUT", "/v1/kv/k", "v", { [header]: value });
    expectProblem(reply, 400, "bad-request");
    expect([reply.json().detail, submitted]).toEqual([expect.stringContaining(header), []]);
  });

  test("with an Idempotency-Key is applied once", async () => {
    const { port } = await serveInstantly();
    const headers = { "idempotency-key": "one" };
    for (let i = 0; i < 2; i++) {
      expect((await send(port, "PUT", "/v1/kv/k", "v", headers)).headers.etag).toBe('"1"');
      expect((await send(port, "DELETE", "/v1/kv/k", undefined, headers)).json()).toEqual({ revision: 2 });
      const txn = '{"success":[{"op":"put","key":"t","value":""}]}';
      expect((await send(port, "POST", "/v1/txn", txn, headers)).json().revision).toBe(3);
    }
  });
});

test.each([
  ["one", '"one"', "'one'"],
  ['a"b\\c', '"a\\"b\\\\c"', '"a"b\\c"'],
  ["k".repeat(256), `"${"k".repeat(256)}"`, "k"],
])("an Idempotency-Key in quotes equals the bare one (%#)", async (bare, quoted, other) => {
  const { port } = await serveInstantly();
  const txn = '{"success":[{"op":"put","key":"t","value":""}]}';
  const revisions = [];
  for (const route of ["PUT /v1/kv/k", "POST /v1/txn"])
    for (const id of [bare, quoted, other])
      revisions.push((await send(port, ...route.split(" "), txn, { "idempotency-key": id })).json().revision);
  expect(revisions).toEqual([1, 1, 2, 3, 3, 4]);
});

describe("a transaction", () => {
  test("takes text and base64, under curl's content type", async () => {
    const { port } = await serveInstantly();
    const success = [
      { op: "put", key: "a", valueBase64: "/wA=", ttl: 60 },
      { op: "get", key: "a" },
    ];
    const body = JSON.stringify({
      compare: [{ key: "a", exists: false }],
      success,
      failure: [{ op: "delete", key: "a" }],
    });
    const post = async () =>
      (await send(port, "POST", "/v1/txn", body, { "content-type": "application/x-www-form-urlencoded" })).json();
    expect((await post()).results[1].entry).toEqual({ key: "a", revision: 1, ttl: 60, valueBase64: "/wA=" });
    expect(await post()).toEqual({ succeeded: false, revision: 2, results: [{ op: "delete", key: "a", revision: 2 }] });
  });

  test.each([
    ["", "is empty"],
    ["[]", "must be an object"],
    ['{"compare":[],"compare":[]}', "twice"],
    ['{"comprae":[]}', '"comprae"'],
    ['{"compare":null}', "at compare"],
    ['{"compare":[{"key":"k"}]}', "compare[0]"],
    ['{"compare":[{"key":"k","revision":1,"exists":true}]}', "compare[0]"],
    ['{"success":[{"op":"put","key":"k","value":1}]}', "success[0].value"],
    ['{"success":[{"op":"put","key":"k","value":"\\ud800"}]}', "not Unicode"],
    ['{"success":[{"op":"put","key":"k","valueBase64":"a b"}]}', "not base64"],
    ['{"success":[{"op":"put","key":"k","value":"","tll":1}]}', "tll"],
    ['{"failure":[{"op":"get","key":""}]}', "The key is empty"],
    ["[".repeat(100_000), "nests"],
  ])("that is malformed is refused with the place (%#)", async (body, cause) => {
    const { port, submitted } = await serveInstantly();
    const reply = await send(port, "POST", "/v1/txn", body);
    expectProblem(reply, 400, "bad-request");
    expect([reply.json().detail, submitted]).toEqual([expect.stringContaining(cause), []]);
  });

  test("takes the largest value, but not two, and no condition in a header", async () => {
    const { port } = await serveInstantly();
    const largest = { op: "put", key: "k", value: "x".repeat(MAX_VALUE_BYTES) };
    const post = (success, headers = {}) => send(port, "POST", "/v1/txn", JSON.stringify({ success }), headers);
    expect((await post([largest])).status).toBe(200);
    expectProblem(await post([largest, largest]), 413, "value-too-large");
    expectProblem(await post([], { "if-match": "*" }), 400, "unsupported");
  });
});

describe("a list", () => {
  test("pages through the keys in byte order", async () => {
    const { port, store } = await serveInstantly();
    for (const key of ODD_KEYS) await store.write(put(key, key));
    for (const prefix of ["", "a/", "b", "é", "a+", "none"]) {
      const seen = [];
      for (let more = true; more && seen.length <= ODD_KEYS.length; ) {
        const query = new URLSearchParams({ prefix, after: seen.at(-1) ?? "", limit: "3" });
        const page = (await send(port, "GET", `/v1/kv?${query}`)).json();
        expect(page.revision).toBe(ODD_KEYS.length);
        expect(page.items.every(({ key, value }) => key === value)).toBe(true);
        expect(page.items.length).toBeGreaterThanOrEqual(page.more ? 3 : Math.min(1, seen.length));
        seen.push(...page.items.map(({ key }) => key));
        more = page.more;
      }
      const wanted = ODD_KEYS.filter((key) => key.startsWith(prefix));
      expect(seen).toEqual(wanted.sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b))));
    }
  });

  test("of large values ends its page early", async () => {
    const { port, store } = await serveInstantly();
    for (const key of "abc") await store.write(put(key, "x".repeat(MAX_VALUE_BYTES / 2)));
    const { items, more } = (await send(port, "GET", "/v1/kv")).json();
    expect([items.length, more]).toEqual([2, true]);
  });

  test.each(["limit=0", "limit=x", "prefix=%FF", "prefix=%", "prefix=a&prefix=b"])("refuses %s", async (query) => {
    expectProblem(await send((await serveInstantly()).port, "GET", `/v1/kv?${query}`), 400, "bad-request");
  });
});

describe("a watch", () => {
  function watch(port: number, query: string, header = "") {
    const { socket, heard, closed } = openSocket(port);
    onTestFinished(() => void socket.destroy());
    // HTTP/1.0 has no chunks, so what arrives is the stream itself.
    socket.write(`GET /v1/watch?${query} HTTP/1.0\r\n${header}\r\n`);
    const events = () =>
      [...heard().matchAll(/^id: (\d+)\ndata: (.*)\n\n/gm)].map(([, id, data]) => [Number(id), JSON.parse(data)]);
    return {
      socket,
      heard,
      closed,
      events,
      sees: (count: number) => until("events come", () => events().length >= count && events()),
    };
  }

  test("gives past and new changes under its prefix, and text stays text", async () => {
    const { port } = await serveInstantly();
    const key = "a\n\nid: 99\ndata: x";
    await send(port, "PUT", keyPath(key), "\r\nevent: x");
    await send(port, "PUT", "/v1/kv/other", "v");
    const [past, now] = [watch(port, "prefix=a&from=1"), watch(port, "prefix=a")];
    await until("it has begun", () => now.heard().includes(": from revision 3"));
    await send(port, "DELETE", keyPath(key));
    const deleted = [3, { type: "delete", key, revision: 3 }];
    expect(await past.sees(2)).toEqual([[1, { type: "put", key, revision: 1, value: "\r\nevent: x" }], deleted]);
    expect(await now.sees(1)).toEqual([deleted]);
    expect(past.heard()).toMatch(/content-type: text\/event-stream/);
  });

  test("resumes after Last-Event-ID, also within a transaction", async () => {
    const { port, store } = await serveInstantly();
    await store.write({ op: "txn", compare: [], success: [..."abc"].map((key) => put(key, "")), failure: [] });
    const events = await watch(port, "from=1", "Last-Event-ID: 1\r\n").sees(2);
    expect(events.map(([id]) => id)).toEqual([2, 3]);
  });

  test.each([
    ["", "", 2],
    ["from=2", "", 1],
    ["from=1", "Last-Event-ID: 2\r\n", 2],
  ])("opens with the id to resume from (%#)", async (query, header, id) => {
    const { port, store } = await serveInstantly();
    for (const key of "ab") await store.write(put(key, ""));
    const { heard } = watch(port, `prefix=c&${query}`, header);
    await until("it has begun", () => heard().includes(": from revision"));
    expect(heard().split("\r\n\r\n")[1]).toBe(`id: ${id}\n\n: from revision ${id + 1}\n\n`);
  });

  test.each([
    ["starting", "unavailable", ({ server }) => (server.routes = undefined)],
    ["out of touch", "unavailable", ({ replica }) => (replica.read = replica.readLocal = failWith("UNAVAILABLE"))],
    ["overloaded", "overloaded", ({ replica }) => (replica.read = replica.readLocal = failWith("OVERLOADED"))],
  ])("at a replica that is %s tells an EventSource to come back, and others get 503", async (_, code, spoil) => {
    const served = await serveInstantly();
    spoil(served);
    const ask = (path: string, headers) => send(served.port, "GET", path, undefined, headers);
    const accept = "text/event-stream";
    const event = `retry: 1000\nevent: error\ndata: \\{.*"${code}".*\\}\n\n$`;
    expect(await ask("/v1/watch", { accept })).toMatchObject({
      status: 200,
      headers: { "content-type": accept },
      text: expect.stringMatching(`^${event}`),
    });
    expect((await ask("/v1/watch?prefix=a", { accept, "last-event-id": "7" })).text).toMatch(
      RegExp(`^id: 7\n\n${event}`),
    );
    for (const headers of [{}, { accept: "*/*" }, { accept: `${accept}; q=0` }])
      expectProblem(await ask("/v1/watch", headers), 503, code);
    expectProblem(await ask("/v1/kv", { accept }), 503, code);
  });

  test("from a revision that is gone gets 410", async () => {
    const { port, store } = await serveInstantly({ retention: SMALL });
    for (let i = 0; i < 10; i++) await store.write(put("k", "v"));
    expectProblem(await send(port, "GET", "/v1/watch?from=2"), 410, "compacted");
    // Anything else would have an EventSource ask again for ever.
    expectProblem(await send(port, "GET", "/v1/watch?from=2", "", { accept: "text/event-stream" }), 410, "compacted");
    expect((await watch(port, "from=3").sees(8))[0][0]).toBe(3);
  });

  test("that the store finds to be from before a restore ends with an error, also once it has begun", async () => {
    const { port, store } = await serveInstantly();
    const { changes } = store;
    store.changes = (...call) => (call[2] === 0 ? changes.apply(store, call) : { kind: "compacted", oldest: 2 ** 52 });
    const heard = await watch(port, "", `Last-Event-ID: ${2 ** 52 + 9}\r\n`).closed;
    expect(heard).toMatch(/\nid: 4503599627370505\n.*\nevent: error\ndata: \{.*"compacted".*4503599627370496.*\n\n$/s);
  });

  test("that is not read holds up nobody, and is told when it has missed something", async () => {
    const { port, store } = await serveInstantly({ retention: SMALL });
    const [slow, quick] = [watch(port, "from=1"), watch(port, "prefix=small&from=1")];
    await until("both have begun", () => slow.heard() && quick.heard());
    slow.socket.pause();
    // Far more than the sockets' buffers hold.
    for (let i = 0; i < 24; i++) {
      await store.write(put("large", "x".repeat(MAX_VALUE_BYTES)));
      await store.write(put("small", "v"));
      await quick.sees(i + 1);
    }
    slow.socket.resume();
    expect((await slow.closed).slice(-400)).toMatch(/\nevent: error\ndata: \{.*"compacted".*\n\n$/);
    const ids = slow.events().map(([id]) => id);
    expect(ids).toEqual(ids.map((_, i) => i + 1));
  });

  test("ends when the replica stops", async () => {
    const { port, store, bugs } = await serveInstantly();
    const { heard, closed } = watch(port, "");
    await until("it has begun", heard);
    store.close();
    expect([await closed, bugs]).toEqual([expect.stringContaining('"unavailable"'), []]);
  });
});
