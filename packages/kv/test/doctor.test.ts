import { chmodSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { afterEach, beforeEach, expect, onTestFinished, test } from "vitest";
import { createSandbox, type Sandbox } from "../../../test/harness/sandbox.js";
import { createCluster } from "../src/config/cluster-directory.js";
import { examine } from "../src/diagnostics/doctor.js";
import { checkCluster, readCluster } from "../src/diagnostics/files.js";

let box: Sandbox;
const init = (dir: string) => {
  const members = ["a", "b", "c", "d"].map((name, i) => ({ name, address: `127.0.0.1:${box.port(i)}` }));
  // A d so high that no stall of this machine makes a round trip too slow.
  createCluster(box.path(dir), { prefix: "kv-", members, maxDelayMs: 60_000, frames: "signed" });
};
beforeEach(async () => {
  box = await createSandbox();
  init("conf");
});
afterEach(() => box.close());

async function problems(more = {}) {
  const found: string[] = [];
  const given = { clusterPath: box.path("conf/cluster.json"), endpoints: [], access: { timeoutMs: 60_000 } };
  for await (const { level, text, advice } of examine({ ...given, measureMs: 0, ...more })) {
    if (level === "problem") found.push(`${text} ${advice}`);
  }
  return found;
}

async function answerAt(i: number, status: number, body = "") {
  const tokens: unknown[] = [];
  const server = createServer((request, response) => {
    tokens.push(request.headers.authorization);
    response.writeHead(status).end(body);
  });
  await new Promise((resolve) => server.listen(box.port(i), "127.0.0.1", resolve));
  onTestFinished(() => new Promise((resolve) => server.close(resolve)));
  return { url: new URL(`http://127.0.0.1:${box.port(i)}`), tokens };
}

const clusterFile = () => JSON.parse(readFileSync(box.path("conf/cluster.json"), "utf8"));
const matching = (...patterns: RegExp[]) => patterns.map((pattern) => expect.stringMatching(pattern));

test("a cluster that is yet to start has no problem", async () => {
  expect(await problems()).toEqual([]);
});

test("files that others can read or change, and a key of another cluster", async () => {
  chmodSync(box.path("conf/b.key"), 0o640);
  chmodSync(box.path("conf/cluster.json"), 0o666);
  expect(await problems()).toEqual(matching(/chmod o-w/, /mode 640.*chmod 600 .*b\.key/));
  init("other");
  expect((await problems({ keyPath: box.path("other/a.key") })).at(-1)).toMatch(/key of no member/);
});

test("a slip in a public key, and a file that is none", async () => {
  const cluster = clusterFile();
  cluster.members[1].publicKey = cluster.members[1].publicKey.replace(/.$/, (last) => (last === "0" ? "1" : "0"));
  writeFileSync(box.path("slip.json"), JSON.stringify(cluster), { mode: 0o644 });
  expect(await problems({ clusterPath: box.path("slip.json") })).toEqual(matching(/of b fails its checksum/));
  const swapped = { clusterPath: box.path("conf/a.key"), keyPath: box.path("conf/cluster.json") };
  const found = await problems(swapped);
  expect(found).toEqual(matching(/^The cluster file/, /^The key file/));
  expect(found.join()).not.toContain(readFileSync(swapped.clusterPath, "utf8").slice(11, 20));
});

test("once one member listens, each other address must be a mesh port, and none is sent the token", async () => {
  const { tokens } = await answerAt(0, 426);
  await answerAt(1, 200);
  expect(await problems({ access: { token: "secret", timeoutMs: 60_000 } })).toEqual(
    matching(/^b .*no mesh port/, /^c .*Start c/, /^d .*Start d/),
  );
  expect(new Set(tokens)).toEqual(new Set([undefined]));
});

test("endpoints that want a token, are no replica, are closed, or serve another cluster", async () => {
  const report = { cluster: "other", self: "a", maxDelayMs: 9, frames: "signed", f: 0, wantsKeys: false, members: [] };
  const servers = [
    await answerAt(4, 401, JSON.stringify({ code: "unauthorized", detail: "No." })),
    await answerAt(5, 200, "<html>"),
    { url: new URL(`http://127.0.0.1:${box.port(6)}`) },
    await answerAt(7, 200, JSON.stringify(report)),
  ];
  expect(await problems({ endpoints: servers.map(({ url }) => url) })).toEqual(
    matching(/--token-file/, /not nic-kv's/, /refused.*Start the replica/, /serves the cluster other/),
  );
  const { url } = await answerAt(8, 200, JSON.stringify({ ...report, cluster: clusterFile().cluster }));
  expect(await problems({ endpoints: [url] })).toEqual(expect.arrayContaining(matching(/maxDelayMs 9, .* says 60000/)));
});

test("a file that mixes loopback with other hosts, and crowds one host, draws warnings", async () => {
  const cluster = clusterFile();
  for (const i of [1, 2, 3]) cluster.members[i].address = `${i < 3 ? "one" : "two"}.invalid:${7500 + i}`;
  writeFileSync(box.path("spread.json"), JSON.stringify(cluster), { mode: 0o644 });
  // This check alone dials nothing.
  const { cluster: read } = await readCluster(box.path("spread.json"));
  const findings = await checkCluster(read, box.path("spread.json"));
  expect(findings.slice(1).map(({ level, text }) => `${level}: ${text}`)).toEqual(
    matching(/^warning: .* reach a at a loopback/, /^warning: b and c share/, /^note: .*not encrypted/),
  );
});
