// Whatever an endpoint, a client or a file holds, checking it does not throw, and its cost is bounded beforehand.

import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { oddVariantsOf } from "../../../test/harness/odd-values.js";
import { MAX_CALL_ITEMS, parseCall } from "../src/api/calls.js";
import { parseTxn } from "../src/api/documents.js";
import { fromUntrustedJson, toJson } from "../src/api/json.js";
import { describeCluster } from "../src/cli/status-view.js";
import { Endpoint, trustIn } from "../src/client/endpoint.js";
import { createClient } from "../src/client/index.js";
import { askStatus } from "../src/client/status.js";
import { readClusterFile } from "../src/config/cluster-file.js";
import { parseClusterReport } from "../src/diagnostics/ask-cluster.js";
import { judgeDelay } from "../src/diagnostics/delay.js";
import { examine } from "../src/diagnostics/doctor.js";
import { judgeDrift } from "../src/diagnostics/drift.js";
import { judgeSteadiness } from "../src/diagnostics/members.js";
import { surveyed } from "./support/cluster-reports.js";
import { bytes } from "./support/machine-driver.js";
import { IDENTITIES, NAMES } from "./support/simulated-cluster.js";

const HASH = "0".repeat(64);
const [nonce, signature] = ["n".repeat(16), new Uint8Array(64)];
const entry = { key: "k", revision: 1, value: bytes("v"), ttl: 5 };
const NO_DROPS = { handshakes: {}, frames: {}, messages: {} };
const clock = { schedule: () => () => {} };
const { signal } = new AbortController();

/** `takes` must take `valid`, never throw, and refuse something in every field. */
async function expectEveryFieldChecked(valid, takes) {
  expect(await takes(valid)).toBeTruthy();
  const [paths, refused] = [new Set(), new Set()];
  for (const { path, value } of oddVariantsOf(valid)) {
    paths.add(path);
    if (!(await takes(value))) refused.add(path);
  }
  expect(refused).toEqual(paths);
}

const ask = (status, text) =>
  new Endpoint({ call: async () => ({ status, text }) }, trustIn(undefined, undefined)).ask(bytes(""), HASH, signal);
const statusFrom = (text) => askStatus([{ name: "e", status: async () => ({ status: 200, text }) }], clock, 1, signal);
const falseIf = (expected) => (error) => void expect(error).toMatchObject(expected);

describe("with an odd value in any field", () => {
  const results = [
    { op: "put", key: "k", revision: 1 },
    { op: "delete", key: "k", revision: null },
    { op: "get", key: "k", entry },
  ];
  const outcomes = [
    { kind: "changed", revision: 1 },
    { kind: "txn", succeeded: true, revision: 1, results },
    { kind: "missing" },
    { kind: "restore", phase: "loading", loaded: 1 },
  ];
  const findings = [
    { kind: "entry", entry },
    { kind: "page", revision: 1, stateHash: HASH, items: [entry], more: false },
    { kind: "head", revision: 1 },
    { kind: "mark", mark: 1 },
    { kind: "restoring" },
  ];
  const changes = [
    { type: "put", ...entry, continues: true },
    { type: "expire", key: "k", revision: 2 },
  ];

  test.each([
    { kind: "written", mark: 0, outcomes },
    { kind: "found", findings },
    { kind: "changes", changes, through: 2 },
    { kind: "compacted", oldest: 1 },
  ])("an answer of the kind $kind is taken or refused", (answer) =>
    expectEveryFieldChecked(
      { member: "a", answer, signature },
      async (reply) => "answer" in (await ask(200, toJson(reply))),
    ),
  );

  test("a problem is taken or refused", () =>
    expectEveryFieldChecked(
      { code: "denied", detail: "No." },
      async (body) => (await ask(403, toJson(body))).kind === "refused",
    ));

  const compare = [
    { key: "k", revision: 1 },
    { key: "k", exists: true },
    { key: "k", value: bytes("v") },
  ];
  const operations = [
    { op: "put", key: "k", value: bytes("v"), ttl: 1 },
    { op: "delete", key: "k" },
  ];
  const writing = (...writes) => ({
    op: "write",
    request: { client: IDENTITIES.n0.publicKey, nonce, since: 0, writes },
    signature,
  });
  const backup = { id: HASH, revision: 1, stateHash: HASH, records: 2 };
  const queries = [
    { op: "get", key: "k" },
    { op: "list", prefix: "", after: "", limit: 1 },
    { op: "head" },
    { op: "mark" },
  ];

  test.each([
    { op: "read", request: { nonce, queries }, consistency: "local" },
    { op: "read-in-log", request: { nonce, queries } },
    writing(...operations.map((operation) => ({ ...operation, compare, id: "i" }))),
    writing({ op: "txn", compare, success: operations, failure: [{ op: "get", key: "k" }], id: "i" }),
    writing({ op: "restore", backup, offset: 0, records: [entry, { key: "k" }] }),
    { op: "witness", digest: HASH },
    { op: "watch", nonce, prefix: "", from: 1 },
  ])("a call to $op is taken or refused (%#)", (call) =>
    expectEveryFieldChecked(call, (odd) => parseCall(toJson(odd))),
  );

  test("a transaction is taken, or refused in a sentence of ours", () => {
    const valid = {
      compare: [...compare.slice(0, 2), { key: "k", value: "v" }],
      success: [{ op: "put", key: "k", valueBase64: "AA==", ttl: 1 }],
      failure: [{ op: "get", key: "k" }],
    };
    const refused = falseIf({ message: expect.stringMatching(/^(is wrong at \w|must be an|has an unknown)/) });
    return expectEveryFieldChecked(valid, (odd) => Promise.resolve(JSON.stringify(odd)).then(parseTxn).catch(refused));
  });

  const members = [{ name: "a", address: "127.0.0.1:1", publicKey: IDENTITIES.n0.publicKey }];

  test("a cluster file is taken, or refused in a sentence of ours", async () => {
    const directory = mkdtempSync(join(tmpdir(), "nic-test-"));
    onTestFinished(() => rmSync(directory, { recursive: true }));
    const path = join(directory, "cluster.json");
    const clients = [{ name: "app", publicKey: IDENTITIES.n1.publicKey }];
    const valid = { format: 1, cluster: "c", maxDelayMs: 99, frames: "signed", snapshotBytes: 1, members, clients };
    await expectEveryFieldChecked(valid, (odd) => {
      writeFileSync(path, JSON.stringify(odd));
      return readClusterFile(path).catch(
        falseIf({ message: expect.stringMatching(/json (is|has|lacks|must|holds) /) }),
      );
    });
  });

  test("a client's options are taken, or refused as invalid", () => {
    const cluster = { cluster: "c", members: members.map(({ name, publicKey }) => ({ name, publicKey })) };
    const valid = {
      endpoints: ["127.0.0.1:1"],
      cluster,
      key: IDENTITIES.n1.secretKey,
      token: "t",
      ca: "",
      timeoutMs: 1,
    };
    return expectEveryFieldChecked(valid, (odd) =>
      Promise.resolve(odd)
        .then(createClient)
        .catch(falseIf({ code: "invalid" })),
    );
  });

  const transfer = { reason: "behind", height: 1, doneBytes: 0, totalBytes: 1 };

  test("a status is taken or refused", () => {
    const valid = {
      ...{ name: "a", ready: true, height: 1, revision: 1, stateHash: HASH, restoring: false, voting: true, transfer },
      ...{ firstHeight: 0, stalledMs: 0, certifiedHeight: 1, attempt: 0, pendingWrites: 0, unsent: { x: 1 } },
      peers: [{ name: "b", connected: true, reachable: true, trusted: true, height: 1, problem: "p" }],
      dropped: { ...NO_DROPS, frames: { x: 1 } },
    };
    return expectEveryFieldChecked(valid, (odd) => statusFrom(toJson(odd)).catch(falseIf({ code: "unavailable" })));
  });

  test("a cluster's report is refused, or can be shown and judged", async () => {
    const survey = await (await surveyed()).take();
    const [{ name, report }, ...others] = survey.members;
    const peers = [{ ...report.peers[0], problem: "p" }];
    const valid = {
      ...survey,
      members: [
        { name, report: { ...report, transfer, peers } },
        { ...others[0], report: null },
      ],
    };
    await expectEveryFieldChecked(valid, (odd) => {
      const taken = parseClusterReport(toJson(odd));
      const surveys = [taken, survey, taken];
      return (
        taken && [
          describeCluster(taken, NO_DROPS),
          judgeSteadiness(surveys),
          judgeDelay(surveys, 9),
          judgeDrift(surveys),
        ]
      );
    });
  });

  test("a message of the survey does not stop a member, or the survey", async () => {
    let odd;
    const { take, sim, members, surveys } = await surveyed({}, (from, body) =>
      from === "n3" && body[0] === "report" && odd ? body.with(2, odd.value) : body,
    );
    const { report } = (await take()).members[3];
    for (const valid of [
      ["ping", 1],
      ["pong", 1, 2],
      ["ask", 1],
      ["report", 1, null],
    ]) {
      for (const { value } of oddVariantsOf(valid)) members.n3.host.transport.send("n0", ["survey", value]);
    }
    await sim.run(1000);
    expect(surveys.n0.dropped.malformed).toBeGreaterThan(200);
    // A report is checked once in a survey, so only the values that make zod throw are tried in every field.
    const hasOddLength = ({ path, value }) =>
      !/peers.[12]/.test(path) && toJson(value).includes('"length":{"toString":0,');
    const variants = [...oddVariantsOf(report)].filter(hasOddLength);
    expect(variants.length).toBeGreaterThan(20);
    for (odd of variants) {
      expect((await take()).members.map(({ report }) => report !== null)).toEqual([true, true, true, false]);
    }
  });
});

describe("costly JSON", () => {
  const list = (count, item) => Array.from({ length: count }, (_, i) => item(i)).join();
  const COSTLY = {
    "many items": `[${"{},".repeat(300_000)}{}]`,
    "deep nesting": "[".repeat(300_000) + "]".repeat(300_000),
    "many fields": `{${list(140_000, (i) => `"${i}":0`)}}`,
    "long names": `{${list(40, (i) => `"${"a".repeat(17_000)}${i}":0`)}}`,
    "items after an escaped backslash": `["\\\\",${"{},".repeat(300_000)}{}]`,
  };

  test.each(Object.keys(COSTLY))("with %s is refused before it is parsed", async (kind) => {
    const text = COSTLY[kind];
    const parse = vi.spyOn(JSON, "parse");
    onTestFinished(() => parse.mockRestore());
    for (const status of [200, 403]) expect(await ask(status, text)).toMatchObject({ kind: "unclear" });
    await expect(statusFrom(text)).rejects.toMatchObject({ code: "unavailable" });
    expect([parseCall(text), parseClusterReport(text)]).toEqual([undefined, undefined]);
    expect(() => parseTxn(text)).toThrow(/more than 8192 values/);
    expect(parse.mock.calls.filter(([given]) => given === text)).toHaveLength(0);
  });

  test("is told by its items alone, whatever its strings hold", () => {
    const string = fc.string({ unit: fc.constantFrom(...'"\\,:[{a') });
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof({ maxDepth: 3 }, string, fc.array(tie("value")), fc.dictionary(string, tie("value"))),
    }));
    const itemsIn = (given) =>
      typeof given === "string"
        ? 0
        : Math.max(
            1,
            Object.values(given).reduce((sum, each) => sum + 1 + itemsIn(each), 0),
          );
    fc.assert(
      fc.property(value, (given) => {
        const text = JSON.stringify([given]);
        expect(fromUntrustedJson(text, itemsIn([given]))).toEqual([given]);
        expect(fromUntrustedJson(text, itemsIn([given]) - 1)).toBeUndefined();
      }),
      { seed: 1, numRuns: 300 },
    );
    expect(fromUntrustedJson(`"${",".repeat(MAX_CALL_ITEMS)}"`, 0)).toHaveLength(MAX_CALL_ITEMS);
  });

  test("a long transaction is as strict as a short one", () => {
    for (const padding of ["", " ".repeat(600_000)]) {
      const parse = (text) => () => parseTxn(text + padding);
      expect(parse('{"success":[{"op":"get","key":"a:b"}]}')().success).toEqual([{ op: "get", key: "a:b" }]);
      expect(parse('{"success":[{"op":"get","key":"a","key":"b"}]}')).toThrow(/twice/);
      expect(parse('{"success":[secret]}')).toThrow(/^is not JSON(?!.*secret)/);
      expect(parse("[".repeat(17) + "]".repeat(17))).toThrow(/nests/);
      expect(parse(`[${"0,".repeat(8192)}0]`)).toThrow(/more than 8192 values/);
      expect(parse(`{"${"a".repeat(300)}":0}`)).toThrow(/very long name/);
    }
  });

  test("the report of a hundred members is taken, but not with a name twice, and doctor keeps only a few", async () => {
    const survey = await (await surveyed()).take();
    const { report } = survey.members[0];
    const names = Array.from({ length: 100 }, (_, i) => `m${i}`);
    const reportOf = (members, peers) => {
      const links = peers.map((name) => ({ ...report.peers[0], name, problem: "p" }));
      return toJson({
        ...survey,
        members: members.map((name) => ({ name, report: { ...report, name, peers: links } })),
      });
    };
    expect(parseClusterReport(reportOf(["a", "a"], NAMES))).toBeUndefined();
    expect(parseClusterReport(reportOf(NAMES, ["a", "a"]))).toBeUndefined();

    const body = reportOf(names, names.slice(1));
    let asked = 0;
    const server = createServer((_request, response) => (++asked > 10 ? response.destroy() : response.end(body)));
    await once(server.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => server.close());
    const endpoints = [new URL(`http://127.0.0.1:${server.address().port}`)];
    const texts = [];
    for await (const { text } of examine({ endpoints, access: { timeoutMs: 60_000 }, measureMs: 60_000 }))
      texts.push(text);
    expect(texts).toContainEqual(expect.stringContaining("100 of 100 members are ready"));
    expect(asked).toBe(6);
  });
});
