import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { identityFromSecretKey } from "@nic/transport-ws";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { occupy, release } from "../../../test/harness/ports.js";
import { BIN, createSandbox, type Running, type Sandbox } from "../../../test/harness/sandbox.js";
import { until } from "../../../test/harness/until.js";

let box: Sandbox;
const local = (i: number) => `127.0.0.1:${box.port(i)}`;

beforeAll(async () => {
  box = await createSandbox();
  const init = (dir: string) => box.run("init", "--dir", box.path(dir), "--member", `a=${local(0)}`, `b=${local(1)}`);
  for (const result of await Promise.all([init("ours"), init("theirs")])) expect(result.status).toBe(0);
});
afterAll(() => box.close());

function serve(change: Record<string, string> = {}) {
  const { http = local(2), listen, ...files } = change;
  const paths = { cluster: "ours/cluster.json", key: "ours/a.key", data: "data", ...files };
  const flags = Object.entries(paths).flatMap(([flag, path]) => [`--${flag}`, box.path(path)]);
  return box.start("serve", ...flags, "--http", http, ...(listen ? ["--listen", listen] : []));
}

async function expectOneLine(running: Running, status: number, ...causes: string[]) {
  const result = await running.done;
  expect(result).toMatchObject({ status, stdout: "", stderr: expect.stringMatching(/^nic-kv: [^\n]+\n$/) });
  for (const cause of causes) expect(result.stderr).toContain(cause);
}

describe("wrong usage gives one line and status 2", () => {
  // In each line, DIR and CLOSED stand for a path and a port of this test's own.
  test.each([
    ["serv", "Did you mean serve?"],
    ["serve --cluster DIR --key DIR", "--data"],
    ["serve --cluster DIR --key DIR --data DIR --http 7400", "HOST:PORT"],
    ["init --dir DIR --member a=CLOSED --frames plain", "signed, sealed"],
    ["init --dir DIR --member a=CLOSED --max-delay-ms 1e3", "whole number"],
    ["init --dir DIR --member a", "NAME=HOST:PORT"],
    ["init --dir DIR --member ../a=CLOSED", '--member "../a": its name'],
    ["init --dir DIR --member a=CLOSED --member b=CLOSED", "its address is already taken"],
    ["init --dir DIR --member a=nic_public_00@CLOSED", "its publicKey must be"],
    ["demo --nodes 0", "--nodes"],
    ["put k v --file DIR --endpoint CLOSED", "VALUE or --file"],
    ["put k v --endpoint CLOSED --ttl 0", "--ttl"],
    ["put k -V --endpoint CLOSED", "-V"],
    ["get k --endpoint http://CLOSED/v1?x", "nothing after the port"],
    ["get k --endpoint CLOSED --\u001b[31m\n", "--\\u001b[31m\\u000a"],
  ])("%j", async (line, cause) => {
    const args = line.split(" ").map((word) => word.replace("DIR", box.path("unmade")).replace("CLOSED", local(9)));
    await expectOneLine(box.start(...args), 2, cause);
    expect(existsSync(box.path("unmade"))).toBe(false);
  });

  test("a key that is not UTF-8", async () => {
    const line = `"${process.execPath}" "${BIN}" del "$(printf 'k\\377')" --endpoint ${local(9)}`;
    await expectOneLine(box.shell(line), 2, "not UTF-8");
  });
});

describe("a failure gives one line and status 1", () => {
  test("no cluster file", () => expectOneLine(serve({ cluster: "absent.json" }), 1, "absent.json", "no such file"));
  test("a directory as the key", () => expectOneLine(serve({ key: "ours" }), 1, "The key file", "directory"));
  test("another cluster's key", () => expectOneLine(serve({ key: "theirs/a.key" }), 1, "theirs/a.key is not in"));
  test("a file as the data directory", () =>
    expectOneLine(serve({ data: "ours/b.key" }), 1, "b.key is not a directory"));
  test("nobody at the endpoint", () =>
    expectOneLine(box.start("status", "--endpoint", local(9)), 1, local(9), "refused"));

  test("a slip in a public key", async () => {
    const text = readFileSync(box.path("ours/cluster.json"), "utf8");
    const { publicKey } = JSON.parse(text).members[1];
    writeFileSync(
      box.path("slip.json"),
      text.replace(publicKey, publicKey.slice(0, -1) + (publicKey.endsWith("0") ? 1 : 0)),
    );
    await expectOneLine(serve({ cluster: "slip.json" }), 1, "slip.json", 'publicKey of member "b"', "checksum");
  });

  test.each([
    ["HTTP", 2],
    ["mesh", 0],
  ])("the %s port in use", async (_, i) => {
    const squatter = await occupy(box.port(i));
    onTestFinished(async () => void (await release(squatter)));
    await expectOneLine(serve(), 1, local(i), "in use");
  });

  test("a data directory that is in use, or another member's, or another cluster's", async () => {
    const owner = serve({ data: "owned" });
    await until("it has started", () => owner.output().stderr.includes('"started"'));
    await expectOneLine(serve({ data: "owned", http: local(3), listen: local(4) }), 1, "owned", "in use");
    owner.kill("SIGTERM");
    expect((await owner.done).status).toBe(0);
    await expectOneLine(serve({ data: "owned", key: "ours/b.key" }), 1, "owned", 'member "a"');
    const theirs = { data: "owned", cluster: "theirs/cluster.json", key: "theirs/a.key" };
    await expectOneLine(serve(theirs), 1, "owned", "another cluster");
  });

  test.each([
    ["member add-client SECRET", 2],
    ["member cancel --cluster CLUSTER --key SECRET --json", 1],
  ])("a secret key in %j, which is not repeated", async (line, status) => {
    const secret = readFileSync(box.path("ours/a.key"), "utf8").trim();
    const words = { SECRET: secret, CLUSTER: box.path("ours/cluster.json") };
    const result = await box.run(...line.split(" ").map((word) => words[word] ?? word), "--endpoint", local(9));
    expect(result).toMatchObject({ status, stderr: expect.stringContaining("(a secret key)") });
    expect(result.stderr).not.toContain(secret.slice(-16));
  });

  test("a key that exists, which keygen keeps", async () => {
    const path = box.path("made.key");
    const { stdout } = await box.run("keygen", "--out", path);
    await expectOneLine(box.start("keygen", "--out", path), 1, "exists already");
    expect(stdout).toBe(`${identityFromSecretKey(readFileSync(path, "utf8")).publicKey}\n`);
    expect(statSync(path).mode & 0o777).toBe(0o600);
  });
});
