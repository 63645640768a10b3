import { EventEmitter } from "node:events";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { expectProblem, send } from "../../../test/harness/http.js";
import { fromEscapes, plainTextOf, utf8, withEscapes } from "../src/dashboard/browser/escapes.js";
import { summarize } from "../src/dashboard/browser/summary.js";
import { Activity } from "../src/server/http/recent-activity.js";
import { serveInstantly } from "./support/instant-server.js";

describe("the page's files", () => {
  const token = "a-token-of-some-length";

  test("load without a token, under a policy that allows nothing inline or from outside", async () => {
    const { port } = await serveInstantly({ guard: { token, localOnly: false } });
    const { status, headers, text } = await send(port, "GET", "/");
    expect([status, headers["content-type"]]).toEqual([200, "text/html; charset=utf-8"]);
    expect(headers["content-security-policy"]).toMatch(/^default-src 'none'; script-src 'self';/);
    expect(headers["content-security-policy"]).not.toMatch(/unsafe|http|\*/);
    const files = [...text.matchAll(/(?:src|href)="(?:\.\/)?([^"]+)"/g)].map(([, path]) => `/${path}`);
    expect(files).toContain("/assets/dashboard/browser/main.js");
    for (const path of files) expect((await send(port, "GET", path)).status, path).toBe(200);
  });

  test("are all that loads without it", async () => {
    const { port } = await serveInstantly({ guard: { token, localOnly: false } });
    for (const path of ["/v1/activity", "/assets/../v1/status"]) {
      expectProblem(await send(port, "GET", path), 401, "unauthorized");
    }
    const others = [
      "dashboard/browser/..%2Ffiles.js",
      "dashboard/browser/main.d.ts",
      "dashboard/files.js",
      "demo/browser/main.js",
    ];
    for (const path of others) expectProblem(await send(port, "GET", `/assets/${path}`), 404, "no-such-route");
  });

  test("are refused to a domain that was pointed at an open replica", async () => {
    const { port } = await serveInstantly();
    expectProblem(await send(port, "GET", "/", undefined, { host: "rebound.example" }), 403, "unknown-host");
  });
});

test("the page may write through a proxy that changes Host, and no other page may", async () => {
  const [open, local] = [await serveInstantly({ guard: { localOnly: false } }), await serveInstantly()];
  const origin = "https://kv.example";
  const cases = [
    [{ origin, "sec-fetch-site": "same-origin" }, 200, 403],
    [{ origin, "x-forwarded-host": "kv.example, inner" }, 200, 403],
    [{ origin: "http://localhost:8080", "sec-fetch-site": "same-origin" }, 200, 200],
    [{ origin }, 403, 403],
    [{ origin, "x-forwarded-host": "other.example" }, 403, 403],
    [{ origin, "x-forwarded-host": "kv.example", "sec-fetch-site": "same-site" }, 403, 403],
    [{ origin: "null", "sec-fetch-site": "same-origin" }, 403, 403],
  ] as const;
  for (const [headers, ...wanted] of cases) {
    const replies = await Promise.all([open, local].map(({ port }) => send(port, "POST", "/v1/txn", "{}", headers)));
    expect([headers, ...replies.map(({ status }) => status)]).toEqual([headers, ...wanted]);
  }
});

describe("the record of activity", () => {
  function record() {
    const events = new EventEmitter();
    const time = { ms: 100_000 };
    const activity = new Activity(events, () => time.ms);
    const after = (ms: number, event: object, name = "trace") => {
      time.ms += ms;
      events.emit(name, event);
    };
    const join = (id: string, subject: unknown, runId = "run") =>
      after(1, { type: "joined", id, runId, initiator: id, subject });
    const end = (stage: string, id: string, outcome = "delivered") => after(1, { type: "ended", stage, id, outcome });
    return { activity, time, after, join, end };
  }

  test("follows merged instances from initiation to their one verdict and block", () => {
    const { activity, time, after, join, end } = record();
    after(0, { type: "echoed", id: "a", initiator: "a" });
    for (const id of ["a", "b", "late", "refused"]) join(id, [7, 0]);
    end("gate", "a");
    end("gate", "b");
    end("gate", "refused", "declined");
    after(0, { type: "round", stage: "gate", id: "b", round: 1, timedOut: true });
    end("main", "run");
    end("gate", "late");
    for (const waitedMs of [10, 14]) after(0, { type: "committed", commands: 1, waitedMs });
    after(11, { height: 7, commands: [1, 2, 3] }, "block");
    time.ms += 1000;

    const { instances, seconds } = activity.report();
    expect(instances).toMatchObject([
      { initiator: "a", height: 7, joinedMs: 1, gateMs: 5, verdictMs: 8, appliedMs: 20, timedOut: false },
      { initiator: "b", outcome: "delivered", verdictMs: 6, timedOut: true },
      { initiator: "late", outcome: "delivered" },
      { initiator: "refused", outcome: "declined", verdictMs: null, appliedMs: null },
    ]);
    expect(seconds.at(-1)).toEqual({ blocks: 1, commands: 3, meanMs: 20, commitMs: 12 });
  });

  test("is bounded, copes with any subject, and forgets after a minute", () => {
    const { activity, time, after, join } = record();
    for (let i = 0; i < 1000; i++) join(`i${i}`, ["<b>"]);
    after(0, { height: 1, commands: [] }, "block");
    time.ms += 60_000;
    expect(activity.report().seconds[0]).toEqual({ blocks: 1, commands: 0, meanMs: null, commitMs: null });
    time.ms += 2000;
    const { instances, seconds } = activity.report();
    expect(instances).toHaveLength(32);
    expect(instances.at(-1)).toMatchObject({ initiator: "i999", height: null });
    expect(seconds.map(({ blocks }) => blocks)).toEqual(Array(60).fill(0));
  });
});

describe("escapes", () => {
  const tricky = fc.constantFrom("\\", "x", "u{", "}", "4", "1", "n", "\r", "\n", "\uFEFF", "\u202E", "\0", "🔑");
  const texts = fc.oneof(fc.string({ unit: "binary" }), fc.string({ unit: tricky }));

  test("give back any bytes, and hold nothing that a text box changes or hides", () => {
    fc.assert(
      fc.property(fc.oneof(fc.uint8Array(), texts.map(utf8)), (bytes) => {
        const text = withEscapes(bytes);
        expect(fromEscapes(text)).toEqual(bytes);
        expect(text.replaceAll("\n", "")).not.toMatch(/\p{C}/u);
        const plain = plainTextOf(bytes);
        if (plain !== undefined) expect([utf8(plain), plain.includes("\r")]).toEqual([bytes, false]);
      }),
      { numRuns: 1000 },
    );
  });

  test.each(["\\", "\\q", "\\x4", "\\xzz", "\\u{110000}", "\\u{d800}", "\\u00e9"])("refuse %s", (text) => {
    expect(() => fromEscapes(text)).toThrow(/not an escape|half of a character/);
  });
});

test("the summary names members whose hashes differ at one revision, and not one that is only behind", () => {
  const summaryOf = (...states: [number, string, boolean?][]) => {
    const members = states.map(([revision, stateHash, restoring = false], i) => ({
      name: `n${i}`,
      report: { ready: true, revision, stateHash, restoring },
    }));
    return summarize({ self: "n0", f: 0, members });
  };
  expect(summaryOf([2, "aa"], [2, "aa"], [1, "bb"]).tone).toBe("good");
  expect(summaryOf([0, "aa"], [0, "bb", true]).tone).toBe("good");
  expect(summaryOf([0, "aa", true], [0, "bb", true]).text).toMatch(/^A backup is being restored/);
  expect(summaryOf([2, "aa"], [2, "cc"], [1, "bb"])).toEqual({
    tone: "bad",
    text: expect.stringMatching(/^n0 and n1 /),
  });
});
