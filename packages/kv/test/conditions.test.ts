import { ReplicaError } from "@nic/replica";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { expectProblem, send } from "../../../test/harness/http.js";
import { MAX_ROUNDS } from "../src/server/http/conditional-writes.js";
import { serveInstantly } from "./support/instant-server.js";
import { put } from "./support/machine-driver.js";

/** A server whose key `k` has the revision 2, while the store has 3. */
async function serve() {
  const served = await serveInstantly();
  for (const key of ["other", "k", "other"]) await served.store.write(put(key, "old"));
  const ask = (method: string, match?: string, noneMatch?: string, more = {}, path = "/v1/kv/k") =>
    send(served.port, method, path, method === "PUT" ? "new" : undefined, {
      ...(match && { "if-match": match }),
      ...(noneMatch && { "if-none-match": noneMatch }),
      ...more,
    });
  return { ...served, ask };
}

test.each([
  // If-Match, If-None-Match, then the status of a read and of a write.
  ['"2"', undefined, 200, 200],
  ['"1", "2","9"', undefined, 200, 200],
  [', "a,b" ,, W/"1", "2",', undefined, 200, 200],
  ['"1", "3"', undefined, 412, 412],
  ['"02", "2.0", "", "9999999999999999"', undefined, 412, 412],
  ['W/"2"', undefined, 412, 412],
  ["*", undefined, 200, 200],
  [undefined, "*", 304, 412],
  [undefined, '"2"', 304, 412],
  [undefined, 'W/"2"', 304, 412],
  [undefined, '"1", W/"2"', 304, 412],
  [undefined, '"1"', 200, 200],
  [undefined, '"x", "0"', 200, 200],
  [undefined, '"1", "998", "999"', 200, 200],
  ['"1"', '"2"', 412, 412],
  ['"2"', '"2"', 304, 412],
  ['"1", "2"', "*", 304, 412],
  ["*", '"1"', 200, 200],
])("If-Match %s with If-None-Match %s gives a read %i and a write %i", async (match, noneMatch, read, write) => {
  for (const method of ["GET", "HEAD", "PUT", "DELETE"]) {
    const { ask } = await serve();
    const isRead = method === "GET" || method === "HEAD";
    const reply = await ask(method, match, noneMatch);
    expect([method, reply.status]).toEqual([method, isRead ? read : write]);
    if (reply.status === 304) expect([reply.headers.etag, reply.text]).toEqual(['"2"', ""]);
    expect((await ask("GET")).text === "old").toBe(isRead || write === 412);
  }
});

test.each([
  ["*", undefined, 412, 412],
  ['"0", "1", "2"', undefined, 412, 412],
  [undefined, '"0"', 200, 404],
  [undefined, '"1"', 200, 404],
  [undefined, '"1", "9"', 200, 404],
  ["*", '"1"', 412, 412],
])(
  "on a missing key, If-Match %s with If-None-Match %s gives PUT %i and DELETE %i",
  async (match, noneMatch, ...rest) => {
    const { ask } = await serve();
    const status = async (method: string) => (await ask(method, match, noneMatch, {}, "/v1/kv/absent")).status;
    const [read, deleted, written] = [await status("GET"), await status("DELETE"), await status("PUT")];
    expect([read, written, deleted]).toEqual([404, ...rest]);
  },
);

test("a tag that a compressing proxy made is explained", async () => {
  const { ask } = await serve();
  for (const method of ["GET", "PUT", "DELETE"]) {
    for (const tag of ['W/"2"', '"2-gzip"'])
      expect((await ask(method, tag)).json().detail).toMatch(/proxy that compresses/);
    expect((await ask(method, '"1"')).json().detail).not.toMatch(/proxy/);
  }
});

test("a date gives way to If-Match, and a read survives a malformed If-None-Match", async () => {
  const { ask } = await serve();
  expect((await ask("GET", undefined, "2")).text).toBe("old");
  expect((await ask("PUT", '"2"', undefined, { "if-unmodified-since": new Date(0).toUTCString() })).status).toBe(200);
});

test.each(["/v1/kv", "/v1/status", "/v1/watch", "/"])("%s has no tag to match", async (path) => {
  const { ask } = await serve();
  expectProblem(await ask("GET", '"3"', undefined, {}, path), 412, "condition-failed");
  expect(await ask("GET", undefined, "*", {}, path)).toMatchObject({ status: 304, text: "" });
  expect((await ask("HEAD", "*", '"3"', {}, path)).status).toBe(200);
  expect((await ask("GET", '"3"', undefined, {}, `${path}x`)).status).toBe(404);
});

describe("a write with lists of tags", () => {
  test("is applied once and only while they hold, whatever others write and whichever answers are lost", async () => {
    const { ask, replica, store, bugs } = await serve();
    const { submit } = replica;
    const revisionOf = async (key: string) => (await store.query({ op: "get", key })).entry?.revision;
    const tags = fc.oneof(
      fc.constantFrom(undefined, "*"),
      fc.array(fc.integer({ min: -1, max: 4 }), { minLength: 1, maxLength: 4 }),
    );
    const step = fc.record({ other: fc.constantFrom("none", "put", "delete", "elsewhere"), lost: fc.boolean() });
    const reached = new Set<string>();
    let run = 0;

    const property = fc.asyncProperty(tags, tags, fc.array(step, { maxLength: 6 }), async (match, noneMatch, steps) => {
      replica.submit = submit;
      const key = `k${run++}`;
      const { revision: base } = await store.write(put(key, "old"));
      const headerOf = (list) => (Array.isArray(list) ? list.map((offset) => `"${base + offset}"`).join() : list);
      const has = (list, revision) => revision !== undefined && (list === "*" || list.includes(revision - base));
      const holds = (revision) => (!match || has(match, revision)) && !(noneMatch && has(noneMatch, revision));
      const others = { put: put(key, "theirs"), delete: { op: "delete", key }, elsewhere: put("other", "") };
      const [applied, seen, left] = [[], [], [...steps]];
      replica.submit = async (command) => {
        const { other = "none", lost = false } = left.shift() ?? {};
        if (other !== "none") await submit(others[other]);
        const before = await revisionOf(key);
        seen.push(holds(before));
        const result = await submit(command);
        const after = await revisionOf(key);
        if (after !== before) applied.push({ held: holds(before), revision: after });
        if (lost) throw new ReplicaError("OUTCOME_UNKNOWN", "The answer is lost.");
        return result;
      };

      const answers = [];
      for (let tries = 0; tries < steps.length + 2; tries++) {
        const reply = await ask(
          "PUT",
          headerOf(match),
          headerOf(noneMatch),
          { "idempotency-key": key },
          `/v1/kv/${key}`,
        );
        if (reply.status !== 504) answers.push({ status: reply.status, revision: reply.json().revision });
      }
      const [first] = answers;
      expect(answers).toEqual(answers.map(() => first));
      if (first.status === 200) expect(applied).toEqual([{ held: true, revision: first.revision }]);
      else expect([first.status, applied, seen.includes(false)]).toEqual([412, [], true]);
      reached.add(`${first.status} ${Array.isArray(match)} ${Array.isArray(noneMatch)}`);
    });
    await fc.assert(property, { seed: 9110, numRuns: 300 });
    expect([reached.size, bugs]).toEqual([8, []]);
  });

  test("is another write with another value or other tags, under the same Idempotency-Key", async () => {
    const { port } = await serve();
    const write = async (value: string, tags: string) =>
      (await send(port, "PUT", "/v1/kv/k", value, { "idempotency-key": "same", "if-match": tags })).json().revision;
    expect([await write("a", '"2","4"'), await write("b", '"2","4"'), await write("b", '"2","5"')]).toEqual([4, 5, 6]);
  });

  test("takes two commands however many tags it has, and a bounded number on a key that keeps changing", async () => {
    const { ask, replica, submitted } = await serve();
    const { submit } = replica;
    let commands = 0;
    const before = submitted.length;
    expect((await ask("PUT", Array.from({ length: 2000 }, (_, i) => `"${i}"`).join())).status).toBe(200);
    expect(submitted.length - before).toBe(2);

    replica.submit = async (command) => {
      commands++;
      await submit(put("k", "theirs"));
      return submit(command);
    };
    expect((await ask("PUT", undefined, '"1", "2"')).status).toBe(200);
    expect((await ask("PUT", undefined, '"999"')).status).toBe(200);
    expect(commands).toBe(3);
    expectProblem(await ask("PUT", undefined, '"998", "999"'), 409, "contended");
    expect([commands, (await ask("GET")).text]).toEqual([3 + 2 * MAX_ROUNDS, "theirs"]);
  });
});

test("a single tag makes the command that stored first answers are filed under", async () => {
  const { ask, submitted } = await serve();
  for (const [match, noneMatch] of [['"7"'], ['"0"'], ["*", "*"]]) await ask("DELETE", match, noneMatch);
  expect(submitted.slice(-3).map(({ compare }) => compare)).toEqual([
    [{ key: "k", revision: 7 }],
    [
      { key: "k", exists: true },
      { key: "k", revision: 0 },
    ],
    [
      { key: "k", exists: true },
      { key: "k", exists: false },
    ],
  ]);
});
