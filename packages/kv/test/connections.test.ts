import { EventEmitter } from "node:events";
import { gzipSync } from "node:zlib";
import { ReplicaError } from "@nic/replica";
import { describe, expect, test, vi } from "vitest";
import { expectProblem, openSocket, send } from "../../../test/harness/http.js";
import { until } from "../../../test/harness/until.js";
import { MAX_VALUE_BYTES } from "../src/api/limits.js";
import { Backlog } from "../src/server/http/backlog.js";
import { connectionsThatFit } from "../src/server/http/file-descriptors.js";
import { MAX_PIPELINED, Pipelines } from "../src/server/http/pipeline.js";
import { serveInstantly } from "./support/instant-server.js";
import { put } from "./support/machine-driver.js";

const request = (route: string, body = "", headers = "") =>
  `${route} HTTP/1.1\r\nHost: x\r\n${headers}Content-Length: ${body.length}\r\n\r\n${body}`;
const LAST = request("GET /healthz", "", "Connection: close\r\n");
const statusesIn = (text: string) => [...text.matchAll(/HTTP\/1.1 (\d+) /g)].map(([, status]) => Number(status));

function exchange(port: number, bytes: string) {
  const connection = openSocket(port);
  connection.socket.write(bytes, "latin1");
  return connection;
}

/** Keeps every write waiting until `release` is called. */
function holdWrites(replica) {
  const { submit } = replica;
  const held = { count: 0, release: () => {} };
  const gate = new Promise<void>((resolve) => (held.release = resolve));
  replica.submit = async (command) => {
    held.count++;
    await gate;
    return submit(command);
  };
  return held;
}

describe("pipelined requests", () => {
  test("take effect in order, on every route", async () => {
    const { port, submitted } = await serveInstantly();
    const requests = [
      request("PUT /v1/kv/k", "x".repeat(MAX_VALUE_BYTES)),
      request("DELETE /v1/kv/k"),
      request("POST /v1/txn", '{"success":[{"op":"put","key":"k","value":"second"}]}'),
      request("GET /v1/kv/k?consistency=local"),
      request("PUT /v1/kv/k", "third", "Expect: 100-continue\r\n"),
      request("GET /v1/kv"),
      request("PUT /v1/kv/k", "never", "Expect: magic\r\n"),
      request("DELETE /v1/kv/k"),
      request("GET /v1/kv/k"),
    ];
    const heard = await exchange(port, requests.join("") + LAST).closed;
    expect(statusesIn(heard)).toEqual([200, 200, 200, 200, 100, 200, 200, 417, 200, 404, 200]);
    expect(heard).toMatch(/\r\n\r\nsecond.*"value":"third"/s);
    expect(submitted.map(({ op }) => op)).toEqual(["put", "delete", "txn", "put", "delete"]);
  });

  test.each([request("PUT /v1/kv/k", "v"), request("POST /v1/txn", "{}")])(
    "do not run behind a write that may yet be applied (%#)",
    async (first) => {
      const { port, replica } = await serveInstantly();
      replica.submit = vi.fn(() => Promise.reject(new ReplicaError("OUTCOME_UNKNOWN", "It failed.")));
      expect(statusesIn(await exchange(port, first + request("DELETE /v1/kv/k") + LAST).closed)).toEqual([504]);
      expect(replica.submit).toHaveBeenCalledOnce();
    },
  );

  test("past the limit get 503 in their place, and are not applied", async () => {
    const { port, submitted } = await serveInstantly();
    // They are short enough to arrive in one read.
    const count = MAX_PIPELINED.each + 4;
    const requests = Array.from({ length: count }, (_, i) => `PUT /v1/kv/${i} HTTP/1.1\r\n\r\n`);
    const { socket, heard, closed } = exchange(port, requests.join(""));
    await until("all are answered", () => statusesIn(heard()).length === count);
    socket.write(request("PUT /v1/kv/after") + LAST);
    expect(statusesIn(await closed)).toEqual([...Array(count - 3).fill(200), 503, 503, 503, 200, 200]);
    expect(submitted.map(({ key }) => key)).toEqual([...Array.from({ length: count - 3 }, (_, i) => `${i}`), "after"]);
  });

  test("are dropped when their sender leaves, and hold up no other connection", async () => {
    const { port, replica, submitted, server } = await serveInstantly();
    const held = holdWrites(replica);
    const { socket } = exchange(port, request("PUT /v1/kv/a") + request("PUT /v1/kv/b"));
    await until("the first is submitted", () => held.count);
    expect((await send(port, "GET", "/v1/kv/a")).status).toBe(404);
    socket.destroy();
    await until("the server has noticed", () => server.sockets.size === 0);
    held.release();
    await send(port, "PUT", "/v1/kv/c");
    expect(submitted.map(({ key }) => key)).toEqual(["a", "c"]);
  });

  test("share a limit across connections, whose room comes back when they close", () => {
    const pipelines = new Pipelines();
    function flood(count: number) {
      const socket = Object.assign(new EventEmitter(), { destroyed: false, refused: 0 });
      socket.destroy = () => (socket.destroyed = true);
      for (let i = 0; i < count; i++) pipelines.hold(socket, new EventEmitter(), vi.fn(), () => socket.refused++);
      return socket;
    }
    const full = Array.from({ length: MAX_PIPELINED.all / MAX_PIPELINED.each }, () => flood(MAX_PIPELINED.each));
    expect([...full, flood(1)].map(({ refused }) => refused)).toEqual([0, 0, 0, 0, 1]);
    const endless = flood(20_000);
    expect([endless.destroyed, endless.refused]).toEqual([true, 3 * MAX_PIPELINED.all - 1]);
    for (const socket of [endless, full[0]]) socket.emit("close");
    expect(flood(MAX_PIPELINED.each)).toMatchObject({ destroyed: false, refused: 0 });
  });
});

describe("a body in a coding", () => {
  const packed = gzipSync("{}").toString("latin1");
  const chunks = `${packed.length.toString(16)}\r\n${packed}\r\n0\r\n\r\n`;

  test.each([
    "Transfer-Encoding: gzip, chunked",
    "Transfer-Encoding: gzip\r\nTransfer-Encoding: chunked",
    "Transfer-Encoding: chunked, chunked",
    "Transfer-Encoding: chunked, gzip",
    "Transfer-Encoding: gzip",
    "Transfer-Encoding: chunked\r\nContent-Encoding: gzip",
  ])("is refused, and changes nothing: %j", async (headers) => {
    const { port, submitted } = await serveInstantly();
    for (const route of ["PUT /v1/kv/k", "DELETE /v1/kv/k", "POST /v1/txn", "POST /v1/call"]) {
      const heard = await exchange(port, `${route} HTTP/1.1\r\nConnection: close\r\n${headers}\r\n\r\n${chunks}`)
        .closed;
      expect(heard).toMatch(/^HTTP\/1.1 400 .*(-Encoding|not valid HTTP)/s);
    }
    expect(submitted).toEqual([]);
  });

  test("is taken if that is only chunked, however it is spelled", async () => {
    const { port } = await serveInstantly();
    await send(port, "PUT", "/v1/kv/k", [Buffer.from("v")], { "transfer-encoding": "Chunked" });
    expect((await send(port, "GET", "/v1/kv/k")).text).toBe("v");
  });
});

test("an offer to upgrade to h2c is passed over, and the connection goes on", async () => {
  const { port } = await serveInstantly();
  const offer = "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABk\r\n";
  const { socket, heard } = openSocket(port);
  const requests = [
    request("PUT /v1/kv/k", "x".repeat(200_000), offer),
    `PUT /v1/kv/k HTTP/1.1\r\n${offer}Transfer-Encoding: chunked\r\n\r\n5\r\nvalue\r\n0\r\n\r\n`,
    request("POST /v1/txn", "{}", offer),
    request("GET /v1/kv/k", "", offer),
    request("GET /v1/watch?from=2", "", offer),
  ];
  for (const [i, each] of requests.entries()) {
    socket.write(each);
    await until("it is answered", () => statusesIn(heard()).length > i);
  }
  await until("the event comes", () => heard().includes('"value":"value"'));
  expect(statusesIn(heard())).toEqual([200, 200, 200, 200, 200]);
  expect(heard()).toContain("\r\n\r\nvalue");
});

test("answers that nobody reads share a bounded memory, and the longest stuck is cut off", async () => {
  const { port, server, store } = await serveInstantly();
  // In JSON this takes 6 MiB, which is more than the buffers of a socket hold.
  await store.write(put("k", "\0".repeat(MAX_VALUE_BYTES)));
  server.backlog = new Backlog(9 * MAX_VALUE_BYTES);
  const readers = [];
  for (let i = 0; i < 2; i++) {
    const add = vi.spyOn(server.backlog, "add").mockClear();
    readers.push(exchange(port, request("GET /v1/kv", "", "Connection: close\r\n")));
    readers[i].socket.pause();
    await until("its answer is stuck", () => add.mock.calls.length > 0);
  }
  for (const { socket } of readers) socket.resume();
  const heard = await Promise.all(readers.map(({ closed }) => closed));
  expect(heard.map((text) => text.endsWith('"more":false}\n'))).toEqual([false, true]);
  await until("nothing is counted", () => server.backlog.bytes === 0);
});

describe("descriptors", () => {
  test("are left for the mesh and the disk", () => {
    expect([0, 100, 1000, 4000].map((free) => connectionsThatFit(free))).toEqual([1, 50, 500, 3488]);
  });

  test("that run out at an accept do not end the server", async () => {
    const { port, server } = await serveInstantly();
    server.server.emit("error", Object.assign(new Error("accept EMFILE"), { code: "EMFILE" }));
    expect((await send(port, "GET", "/healthz")).status).toBe(200);
  });

  test("that run out after a write was submitted do not give 503", async () => {
    const { port, replica } = await serveInstantly();
    replica.submit = () => Promise.reject(Object.assign(new Error("open EMFILE"), { code: "EMFILE" }));
    expectProblem(await send(port, "POST", "/v1/txn", "{}"), 500, "internal");
  });
});
