import { expect, onTestFinished, test } from "vitest";
import { expectProblem, openSocket, send } from "../../../test/harness/http.js";
import { blocksOf } from "../../../test/harness/pages.js";
import { until } from "../../../test/harness/until.js";
import { MAX_CANDIDATE_BYTES } from "../src/api/queues.js";
import { createClient } from "../src/client/client.js";
import { Admission, SLOW_MS, WHILE_SLOW } from "../src/server/http/admission.js";
import { MAX_WAITING_REQUESTS } from "../src/server/http/lock-routes.js";
import { StoreError } from "../src/store/store-error.js";
import { serveInstantly } from "./support/instant-server.js";

/** A server that has granted the leases 1 to `leases`. */
async function serve(leases = 3, options = {}) {
  const served = await serveInstantly(options);
  const { port, store } = served;
  for (let i = 0; i < leases; i++) await store.write({ op: "grant", ttl: 600 });
  const ask = (route: string, body?) => send(port, ...route.split(" "), body);
  const json = async (route: string, body?) => {
    const reply = await ask(route, body);
    expect(reply.status, reply.text).toBe(200);
    return reply.json();
  };
  const queue = async () => (await store.query({ op: "list", prefix: "_", after: "", limit: 9 })).items;
  const queued = (count) => until(`${count} are in the queue`, async () => (await queue()).length === count);
  return { ...served, ask, json, queue, queued };
}

const requestOf = (path) => `POST ${path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: 0\r\n\r\n`;

test("the manual's requests get the answers that it shows", async () => {
  const { ask } = await serve(0);
  const requests = [...blocksOf("docs/kv/leases.md", "sh")[0].matchAll(/-X (\w+) 'http:\/\/[^/]+(.*)' +# (.*)/g)];
  expect(requests).toHaveLength(4);
  for (const [, method, path, answer] of requests) expect((await ask(`${method} ${path}`)).text).toBe(`${answer}\n`);
});

test("callers over HTTP and the client share one queue, and a repeat keeps its place", async () => {
  const { port, json, queued } = await serve();
  const kv = createClient({ endpoints: [`127.0.0.1:${port}`] });
  onTestFinished(() => kv.close());
  const first = await json("POST /v1/lock?name=a%2Fb&lease=3");
  expect(first).toEqual({ key: "_locks/a%2Fb/3", token: 1 });
  const second = kv.lock("a/b");
  await queued(2);
  const third = [1, 2].map(() => json("POST /v1/lock?name=a%2Fb&lease=1"));
  await queued(3);
  expect(await json("POST /v1/lock?name=a%2Fb&lease=3")).toEqual(first);

  expect(await json("POST /v1/unlock?name=a%2Fb&token=2")).toEqual({ released: false });
  expect(await json("POST /v1/unlock?name=a%2Fb&token=1")).toEqual({ released: true });
  expect(await json("POST /v1/unlock?name=a%2Fb&token=1")).toEqual({ released: false });
  const lock = await second;
  expect((await json("GET /v1/lock?name=a%2Fb")).holder).toMatchObject({ key: lock.key, token: 2 });
  await lock.release();
  expect(await Promise.all(third)).toEqual(Array(2).fill({ key: "_locks/a%2Fb/1", token: 3 }));
});

test("an election shows its leader's value", async () => {
  const { json, queued } = await serve();
  expect(await json("GET /v1/leader?name=primary")).toEqual({ revision: 0, holder: null });
  await json("POST /v1/elect?name=primary&lease=2", "b");
  const next = json("POST /v1/elect?name=primary&lease=1", "a");
  await queued(2);
  const holder = { token: 1, key: "_elections/primary/2", value: "b", lease: 2, ttl: 600 };
  expect(await json("GET /v1/leader?name=primary")).toEqual({ revision: 2, holder });
  expect(await json("POST /v1/resign?name=primary&token=1")).toEqual({ released: true });
  expect((await next).token).toBe(2);
});

test("a caller that will not wait, hangs up, or loses its lease or its key, leaves the queue", async () => {
  const { port, ask, json, queue, queued } = await serve();
  await json("POST /v1/lock?name=a&lease=1&wait=false");
  expectProblem(await ask("POST /v1/lock?name=a&lease=2&wait=false"), 409, "held");
  expect(await queue()).toHaveLength(1);

  const { socket } = openSocket(port);
  socket.write(requestOf("/v1/lock?name=a&lease=2"));
  await queued(2);
  socket.destroy();
  await queued(1);

  const [revoked, deleted] = [2, 3].map((lease) => ask(`POST /v1/lock?name=a&lease=${lease}`));
  await queued(3);
  await json("DELETE /v1/kv/_locks/a/3");
  expectProblem(await deleted, 409, "contended");
  await json("DELETE /v1/leases/2");
  expectProblem(await revoked, 404, "no-such-lease");
});

test("a request that gives up does not take away a place that has become first", async () => {
  const { store, json } = await serve();
  await json("POST /v1/lock?name=a&lease=1");
  const write = store.write.bind(store);
  store.write = async (given) => {
    if (given.op === "txn") await write({ op: "revoke", lease: 1 });
    return write(given);
  };
  const { token } = await json("POST /v1/lock?name=a&lease=2&wait=false");
  expect((await json("GET /v1/lock?name=a")).holder.token).toBe(token);
});

test("a failure after the place was taken is no 503", async () => {
  const { store, ask, json } = await serve();
  await json("POST /v1/lock?name=a&lease=1");
  store.changes = () => Promise.reject(new StoreError("unavailable", "This replica is stopping."));
  expectProblem(await ask("POST /v1/lock?name=a&lease=2"), 504, "outcome-unknown");
});

test("bad requests take no place", async () => {
  const { ask, json, queue, bugs } = await serve();
  for (const query of ["lease=1", "name=&lease=1", `name=${"x".repeat(257)}&lease=1`, "name=%ff&lease=1", "name=a"]) {
    expectProblem(await ask(`POST /v1/lock?${query}`), 400, "bad-request");
  }
  for (const route of ["POST /v1/elect?name=a&lease=0", "POST /v1/lock?name=a&lease=1&wait=1", "GET /v1/leader"]) {
    expectProblem(await ask(route), 400, "bad-request");
  }
  expectProblem(await ask("POST /v1/unlock?name=a&lease=1"), 400, "unsupported");
  expectProblem(await ask("POST /v1/lock?name=a&lease=9"), 404, "no-such-lease");
  expectProblem(
    await ask("POST /v1/elect?name=a&lease=1", "x".repeat(MAX_CANDIDATE_BYTES + 1)),
    413,
    "value-too-large",
  );
  expect([await queue(), bugs]).toEqual([[], []]);

  await json("PUT /v1/kv/_locks/a/1", "not attached");
  expectProblem(await ask("POST /v1/lock?name=a&lease=1"), 409, "contended");
});

test("only so many requests wait, and they do not count as slow writes", async () => {
  const { port, store, ask, json } = await serve();
  await json("POST /v1/lock?name=a&lease=1");
  const waits = [];
  store.changes = () => new Promise((resolve) => waits.push(resolve));
  for (let i = 0; i < MAX_WAITING_REQUESTS; i++) openSocket(port).socket.write(requestOf("/v1/lock?name=a&lease=2"));
  await until("all wait", () => waits.length === MAX_WAITING_REQUESTS);
  expectProblem(await ask("POST /v1/lock?name=b&lease=3"), 503, "overloaded");
  await json("DELETE /v1/leases/2");
  for (const wake of waits) wake({ kind: "compacted" });
  await until("there is room", async () => (await ask("POST /v1/lock?name=b&lease=3")).status === 200);

  let now = 0;
  const admission = new Admission({ now: () => now });
  const admit = (url) => admission.admit({ method: "POST", url, headers: {}, complete: true });
  for (let i = 0; i < WHILE_SLOW.requests; i++) admit(`/v1/${i % 2 ? "lock" : "elect"}?name=a&lease=1`);
  now += SLOW_MS;
  expect(Array.from({ length: WHILE_SLOW.requests }, () => admit("/v1/txn"))).not.toContain(false);
});
