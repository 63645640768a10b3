import { randomBytes } from "node:crypto";
import { ReplicaError, type ReplicaErrorCode } from "@nic/replica";
import { beforeEach, describe, expect, test } from "vitest";
import { expectProblem, keyPath, openSocket, send } from "../../../test/harness/http.js";
import { until } from "../../../test/harness/until.js";
import { MAX_VALUE_BYTES } from "../src/api/limits.js";
import { MAX_UPLOAD_BYTES } from "../src/server/http/uploads.js";
import { serveInstantly } from "./support/instant-server.js";
import { ODD_KEYS } from "./support/odd-keys.js";

let server;
let port: number;
let replica;
let submitted;
let bugs: Error[];

beforeEach(async () => {
  ({ server, port, replica, submitted, bugs } = await serveInstantly());
});

const failWith = (code: ReplicaErrorCode) => () => Promise.reject(new ReplicaError(code, "It failed."));

describe("keys", () => {
  test("are put, got and deleted, with revisions that rise across the store", async () => {
    const first = await send(port, "PUT", "/v1/kv/a", "1");
    expect([first.status, first.json(), first.headers.etag]).toEqual([200, { revision: 1 }, '"1"']);
    expect((await send(port, "PUT", "/v1/kv/b", "2")).json()).toEqual({ revision: 2 });
    expect(await send(port, "GET", "/v1/kv/a")).toMatchObject({ status: 200, text: "1", headers: { etag: '"1"' } });
    expect(await send(port, "HEAD", "/v1/kv/b")).toMatchObject({
      text: "",
      headers: { etag: '"2"', "content-length": "1" },
    });
    expect((await send(port, "DELETE", "/v1/kv/a")).json()).toEqual({ revision: 3 });
    expectProblem(await send(port, "GET", "/v1/kv/a"), 404, "no-such-key");
    expectProblem(await send(port, "DELETE", "/v1/kv/a"), 404, "no-such-key");
    expect((await send(port, "PUT", "/v1/kv/a", "4")).json()).toEqual({ revision: 4 });
  });

  test("never turn into one another, however they are spelled", async () => {
    for (const key of ODD_KEYS)
      await send(port, "PUT", `/v1/kv/${encodeURIComponent(key).replaceAll(".", "%2E")}`, key);
    expect(submitted.map(({ key }) => key)).toEqual(ODD_KEYS);
    for (const key of ODD_KEYS) {
      const bare = keyPath(key).replaceAll("%2F", "/").replaceAll("%2B", "+").replaceAll("%5C", "\\");
      for (const path of [keyPath(key), bare, `http://127.0.0.1:${port}${bare}`]) {
        expect((await send(port, "GET", path)).body, path).toEqual(Buffer.from(key));
      }
    }
  });

  test.each(["", "%", "%2", "%zz", "a#b", "%FF", "%C3", "%C0%AF", "%ED%A0%80", "k".repeat(1025), "%C3%A9".repeat(513)])(
    "are refused when they are not well-formed (%#)",
    async (encoded) => {
      for (const method of ["PUT", "GET", "DELETE"])
        expectProblem(await send(port, method, `/v1/kv/${encoded}`), 400, "bad-key");
      expect(submitted).toEqual([]);
    },
  );
});

describe("values", () => {
  test.each([0, 1, 70_000, MAX_VALUE_BYTES])("of %i bytes come back exactly, whole or chunked", async (size) => {
    const value = randomBytes(size);
    await send(port, "PUT", "/v1/kv/whole", value);
    await send(port, "PUT", "/v1/kv/chunked", [value.subarray(0, 1), value.subarray(1, 9), value.subarray(9)]);
    for (const key of ["whole", "chunked"]) {
      const reply = await send(port, "GET", `/v1/kv/${key}`);
      expect([reply.status, reply.body.equals(value)]).toEqual([200, true]);
    }
  });

  test.each([
    ["a length", `Content-Length: ${MAX_VALUE_BYTES + 1}\r\n\r\n`],
    ["a length and a wish to continue", `Content-Length: ${2 ** 40}\r\nExpect: 100-continue\r\n\r\n`],
    ["chunks", `Transfer-Encoding: chunked\r\n\r\nfffffff\r\n${"x".repeat(MAX_VALUE_BYTES + 1)}`],
  ])("that are too large, with %s, get 413 though the rest never comes", async (_, rest) => {
    const { socket, heard } = openSocket(port);
    socket.write(`PUT /v1/kv/k HTTP/1.1\r\nHost: x\r\n${rest}`);
    await until("it answers", () => heard().includes("value-too-large"));
    expect(heard()).toMatch(/^HTTP\/1.1 413 /);
    expect(submitted).toEqual([]);
  });

  test.each([
    ["PUT", 413],
    ["GET", 200],
  ])("that never end cost a %s its connection, and no others do", async (method, status) => {
    expect((await send(port, "PUT", "/v1/kv/k", "v")).headers.connection).toBe("keep-alive");
    expect((await send(port, "GET", "/v1/kv/k?consistency=local")).headers.connection).toBe("keep-alive");
    const { socket, closed } = openSocket(port);
    socket.write(`${method} /v1/kv/k HTTP/1.1\r\nHost: x\r\nContent-Length: ${2 ** 33}\r\n\r\nsome`);
    expect(await closed).toMatch(new RegExp(`^HTTP/1.1 ${status} .*connection: close`, "s"));
  });

  test("that are too large get their 413 also to a client that reads only once it has sent them", async () => {
    const body = Buffer.alloc(8 * MAX_VALUE_BYTES);
    const { socket, closed } = openSocket(port);
    socket.pause().write(`PUT /v1/kv/k HTTP/1.1\r\nConnection: close\r\nContent-Length: ${body.length}\r\n\r\n`);
    socket.write(body, () => socket.resume());
    expect(await closed).toMatch(/^HTTP\/1.1 413 /);
  });

  test("that are cut short are not written", async () => {
    const { socket, closed } = openSocket(port);
    socket.end("PUT /v1/kv/k HTTP/1.1\r\nHost: x\r\nContent-Length: 10\r\n\r\nhalf");
    await closed;
    expect((await send(port, "GET", "/v1/kv/k")).status).toBe(404);
    expect([submitted, bugs]).toEqual([[], []]);
  });

  test("that are still arriving share a bounded memory, which comes back when their senders leave", async () => {
    // Chunks declare no length, so nothing is refused before its bytes arrive.
    const chunk = MAX_VALUE_BYTES.toString(16);
    const head = `PUT /v1/kv/slow HTTP/1.1\r\nHost: x\r\nTransfer-Encoding: chunked\r\n\r\n${chunk}\r\n`;
    const almost = Buffer.alloc(MAX_VALUE_BYTES - 1);
    const senders = Array.from({ length: MAX_UPLOAD_BYTES / MAX_VALUE_BYTES + 1 }, () => openSocket(port));
    for (const { socket } of senders) socket.write(head, () => socket.write(almost));
    await until("one is turned away", () => senders.some(({ heard }) => /^HTTP\/1.1 503 .*overloaded/s.test(heard())));
    for (const { socket } of senders) socket.destroy();
    const whole = Buffer.alloc(MAX_VALUE_BYTES);
    await until("there is room again", async () => (await send(port, "PUT", "/v1/kv/k", whole)).status === 200);
    expect(submitted.map(({ key }) => key)).toEqual(["k"]);
  });

  test("are served so that a browser never runs or caches them", async () => {
    await send(port, "PUT", "/v1/kv/page.html", "<script>alert(1)</script>", { "content-type": "text/html" });
    expect((await send(port, "GET", "/v1/kv/page.html")).headers).toMatchObject({
      "content-type": "application/octet-stream",
      "x-content-type-options": "nosniff",
      "content-security-policy": expect.stringMatching(/default-src 'none'.*sandbox/),
      "cache-control": "no-store",
    });
  });
});

describe("what the store would not honour", () => {
  test.each(["If-Unmodified-Since", "Content-Encoding", "Content-Range"])(
    "is refused on a write: %s",
    async (header) => {
      for (const [method, value] of [
        ["PUT", '"1"'],
        ["PUT", ""],
        ["DELETE", "*"],
      ]) {
        const reply = await send(port, method, "/v1/kv/k", undefined, { [header]: value });
        expectProblem(reply, 400, "unsupported");
        expect(reply.json().detail).toContain(header);
      }
      expect(submitted).toEqual([]);
    },
  );

  test("is found behind thousands of other headers", async () => {
    const { socket, closed } = openSocket(port);
    socket.write(`DELETE /v1/kv/k HTTP/1.1\r\nConnection: close\r\n${"a:b\r\n".repeat(2500)}Content-Range: *\r\n\r\n`);
    expect(await closed).toMatch(/^HTTP\/1.1 400 .*Content-Range/s);
  });

  test.each([
    ["DELETE", "ttl=5", "unsupported"],
    ...["0", "-1", "1.5", "1e3", "", "5s", "31536001"].map((ttl) => ["PUT", `ttl=${ttl}`, "bad-request"]),
    ["PUT", "consistency=local", "unsupported"],
    ["DELETE", "prefix", "unsupported"],
    ["GET", "consistancy=local", "unsupported"],
    ["GET", "consistency=eventual", "bad-request"],
    ["GET", "consistency=local&consistency=linearizable", "bad-request"],
  ])("is refused as a parameter: %s ?%s", async (method, query, code) => {
    expectProblem(await send(port, method, `/v1/kv/k?${query}`), 400, code);
    expect(submitted).toEqual([]);
  });
});

describe("failures", () => {
  test.each([
    ["OUTCOME_UNKNOWN", 504, "outcome-unknown"],
    ["UNAVAILABLE", 503, "unavailable"],
    ["OVERLOADED", 503, "overloaded"],
    ["CLOSED", 503, "unavailable"],
    ["STORAGE_FAILED", 503, "unavailable"],
  ] as const)("of the log with %s give %i", async (cause, status, code) => {
    replica.submit = failWith(cause);
    for (const method of ["PUT", "DELETE"]) {
      const reply = await send(port, method, "/v1/kv/k");
      expectProblem(reply, status, code);
      expect(reply.headers["retry-after"]).toBe(status === 503 ? "1" : undefined);
    }
  });

  test("that nobody foresaw give 500, and go to the log and not to the client", async () => {
    replica.submit = () => Promise.reject(new TypeError("inner detail"));
    const reply = await send(port, "PUT", "/v1/kv/k");
    expectProblem(reply, 500, "internal");
    expect(reply.text).not.toContain("inner detail");
    expect(bugs.map(({ message }) => message)).toEqual(["inner detail"]);
  });

  test("of the quorum stop every read but a local one", async () => {
    await send(port, "PUT", "/v1/kv/k", "v");
    replica.read = failWith("UNAVAILABLE");
    for (const key of ["k", "absent", "k?consistency=linearizable"]) {
      expectProblem(await send(port, "GET", `/v1/kv/${key}`), 503, "unavailable");
    }
    expect((await send(port, "GET", "/v1/kv/k?consistency=local")).text).toBe("v");
  });

  test("of the request itself are problems too", async () => {
    expectProblem(await send(port, "GET", "/v2/kv/k"), 404, "no-such-route");
    expectProblem(await send(port, "GET", `/v1/kv/${"k".repeat(17_000)}`), 431, "headers-too-large");
    expectProblem(await send(port, "GET", "/healthz", undefined, { host: "a b" }), 400, "bad-request");
    expectProblem(await send(port, "PUT", "/v1/kv/k", "v", { expect: "magic" }), 417, "unmet-expectation");
    const posted = await send(port, "POST", "/v1/kv/k");
    expectProblem(posted, 405, "wrong-method");
    expect(posted.headers.allow).toBe("DELETE, GET, HEAD, PUT");

    const { socket, closed } = openSocket(port);
    socket.write("not http\r\n\r\n");
    expect(await closed).toMatch(/^HTTP\/1.1 400 .*application\/problem\+json.*"bad-request"/s);
  });

  test("of the bytes after a write are not passed off as that write's answer", async () => {
    replica.submit = () => new Promise(() => {});
    const { socket, closed } = openSocket(port);
    socket.write("PUT /v1/kv/k HTTP/1.1\r\nHost: x\r\nContent-Length: 1\r\n\r\nvnot http\r\n\r\n");
    expect(await closed).toBe("");
  });

  test("cannot reach a key through another path", async () => {
    for (const path of ["/x/../v1/kv/k", "/x/../v1/kv/", "/v1/%6Bv/"]) {
      expect((await send(port, "PUT", path, "v")).status).toBeOneOf([400, 404]);
    }
    expect(submitted).toEqual([]);
  });
});

describe("the replica's state", () => {
  test("shows in /v1/status", async () => {
    await send(port, "PUT", "/v1/kv/k", "v");
    await send(port, "DELETE", "/v1/kv/absent");
    expect((await send(port, "GET", "/v1/status")).json()).toEqual({
      membership: {
        ...{ epoch: 0, role: "voter", version: 0, maxVersion: 0, voters: ["a"] },
        ...{ proposed: [], learner: null, leaving: null, promotion: null, retiree: null },
      },
      name: "a",
      ready: true,
      height: 2,
      revision: 1,
      restoring: false,
      voting: true,
      transfer: null,
      firstHeight: 0,
      stalledMs: 0,
      stateHash: expect.stringMatching(/^[0-9a-f]{64}$/),
      peers: [
        {
          name: "b",
          connected: false,
          reachable: false,
          trusted: false,
          height: null,
          problem: "refused",
          throttled: 2,
        },
      ],
      dropped: { handshakes: { malformed: 3 }, frames: { "bad-signature": 1 }, messages: { malformed: 2 } },
      unsent: { "not-connected": 5 },
    });
  });

  test("decides /readyz, and not /healthz", async () => {
    expect((await send(port, "GET", "/readyz")).status).toBe(200);
    replica.canCommit = false;
    expectProblem(await send(port, "GET", "/readyz"), 503, "unavailable");
    expect((await send(port, "GET", "/healthz")).status).toBe(200);
  });

  test("while it starts is 503", async () => {
    server.routes = undefined;
    expectProblem(await send(port, "PUT", "/v1/kv/k", "v"), 503, "unavailable");
  });

  test("while it stops still lets an open write have its answer", async () => {
    let commit;
    replica.submit = () => new Promise((resolve) => (commit = resolve));
    const reply = send(port, "PUT", "/v1/kv/k", "v");
    await until("the write is submitted", () => commit);
    const closing = server.close(60_000);
    await expect(send(port, "GET", "/healthz")).rejects.toThrow("ECONNREFUSED");
    commit({ verdict: { kind: "changed", revision: 7 } });
    expect((await reply).json()).toEqual({ revision: 7 });
    await closing;
  });
});
