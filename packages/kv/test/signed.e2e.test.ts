import { existsSync, writeFileSync } from "node:fs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { DENO, DENO_ENVIRONMENT } from "../../../test/harness/deno.mjs";
import { send } from "../../../test/harness/http.js";
import { blocksOf, commandsOf, promisedBy } from "../../../test/harness/pages.js";
import { createSandbox, ROOT, type Sandbox } from "../../../test/harness/sandbox.js";
import { ALL, type Cluster, createCluster } from "../../../test/harness/serve-cluster.js";
import { until } from "../../../test/harness/until.js";
import { writeCertificate } from "./support/certificates.js";

let box: Sandbox;
let cluster: Cluster;

beforeAll(async () => {
  box = await createSandbox();
  cluster = await createCluster(box, { init: ["--client", "app"] });
  await cluster.startAll();
});
afterAll(() => box.close());

/** The long timeout rides out a stall of the machine. */
const command = (...args: string[]) =>
  box.run(
    ...[...args, "--endpoint", ALL.map(cluster.endpoint).join(), "--timeout", "60"],
    ...["--cluster", box.path("cluster.json"), "--key", box.path("app.key")],
  );

test("the client's manual runs on Node and on Deno, with no server code", async () => {
  const source = blocksOf("docs/kv/client.md", "js")[0]
    .replace(/740(\d)/g, (_, i) => String(cluster.httpPort(Number(i))))
    .replaceAll("conf/", `${box.directory}/`)
    .replace("createClient({", "createClient({ timeoutMs: 60_000,");
  const stdout = promisedBy(source);
  expect(await box.evaluate(source).done).toMatchObject({ status: 0, stderr: "", stdout });

  // lmdb and ws would not even load with these permissions.
  writeFileSync(box.path("sample.js"), source);
  const line = `exec "$0" run --allow-net=127.0.0.1 --allow-read="$1" - < "$1/sample.js"`;
  const deno = box.launch("sh", ["-c", line, DENO, box.directory], ROOT, DENO_ENVIRONMENT);
  expect(await deno.done).toMatchObject({ status: 0, stderr: "", stdout });
});

test("the first commands of docs/kv/access-control.md make a client key, and write with one", async () => {
  const [init, put] = commandsOf(blocksOf("docs/kv/access-control.md", "sh")[0]);
  const run = (line: string) => box.run(...line.split(/\s+/).slice(1));
  // This one only writes files.
  expect(await run(init.replace("conf", box.path("conf")))).toMatchObject({ status: 0 });
  expect(existsSync(box.path("conf/app.key"))).toBe(true);

  const local = put
    .replace(/--endpoint \S+/, `--timeout 60 --endpoint ${ALL.map(cluster.endpoint).join()}`)
    .replaceAll("conf/", `${box.directory}/`);
  expect(local).not.toContain("10.0.0.");
  expect(await run(local)).toMatchObject({ status: 0, stdout: expect.stringMatching(/^revision \d+\n$/) });
});

test("with a replica dead the commands work, and a backup restores into a new cluster behind TLS and a token", async () => {
  await cluster.kill(0);
  expect((await send(cluster.httpPort(1), "PUT", "/v1/kv/k", "v")).status).toBe(401);
  const { revision } = JSON.parse((await command("put", "queue/alice", "a\nb", "--if-absent", "--json")).stdout);

  const [manual] = blocksOf("docs/reference/http-api.md", "json");
  writeFileSync(box.path("txn.json"), `\uFEFF${manual.replace('"ttl": 30', '"ttl": 3000')}`, "utf16le");
  expect(await command("txn", box.path("txn.json"))).toMatchObject({ status: 0 });
  const [lost, stale, watched, saved] = await Promise.all([
    command("txn", box.path("txn.json")),
    command("del", "lock", "--if-revision", `${revision}`),
    command("watch", "queue/", "--from", `${revision}`, "--limit", "2"),
    command("backup", box.path("backup"), "--json"),
  ]);
  expect(lost).toMatchObject({
    status: 1,
    stdout: `get "lock" "alice" at ${revision + 1}\nrevision ${revision + 2}\n`,
  });
  expect(stale).toMatchObject({ status: 1, stderr: expect.stringContaining("does not hold") });
  expect(watched.stdout).toBe(`${revision} put "queue/alice" "a\\nb"\n${revision + 2} delete "queue/alice"\n`);
  expect(JSON.parse(saved.stdout).stateHash).toBe((await cluster.status(1)).stateHash);
  await cluster.kill(1, 2, 3);

  await box.run("init", "--dir", box.path("new"), "--member", `solo=127.0.0.1:${box.port(8)}`);
  await writeCertificate(box, "http");
  writeFileSync(box.path("token"), "0123456789abcdef\r\n");
  const token = ["--token-file", box.path("token")];
  const solo = box.start(
    ...[
      "serve",
      "--cluster",
      box.path("new/cluster.json"),
      "--key",
      box.path("new/solo.key"),
      "--data",
      box.path("solo"),
    ],
    ...[
      "--http",
      `127.0.0.1:${box.port(9)}`,
      "--http-cert",
      box.path("http.crt"),
      "--http-key",
      box.path("http.pem"),
      ...token,
    ],
  );
  await until("it is ready", () => solo.output().stderr.includes('"ready"'));
  const at = ["--endpoint", `https://127.0.0.1:${box.port(9)}`, "--timeout", "60"];
  const ca = ["--ca", box.path("http.crt")];
  expect((await box.run("restore", box.path("backup"), "--json", ...at, ...ca, ...token)).stdout).toBe(saved.stdout);

  const [listed, tokenless, untrusted] = await Promise.all([
    box.run("list", "lo", "--json", ...at, ...ca, ...token),
    box.run("list", ...at, ...ca),
    box.run("list", ...at, ...token),
  ]);
  expect(JSON.parse(listed.stdout)).toEqual({ key: "lock", value: "alice", ttl: 3000, revision: revision + 1 });
  expect(tokenless).toMatchObject({ status: 1, stderr: expect.stringContaining("bearer token") });
  expect(untrusted).toMatchObject({ status: 1, stderr: expect.stringContaining("certificate") });
});
