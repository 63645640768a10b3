// Runs the shell blocks of the pages on nic-kv, with loopback in place of their addresses.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter } from "node:path";
import { afterEach, beforeEach, expect, test } from "vitest";
import { send } from "./harness/http.js";
import { blocksOf, commandsOf } from "./harness/pages.js";
import { BIN, createSandbox, type Sandbox } from "./harness/sandbox.js";
import { until } from "./harness/until.js";

const commandsOn = (page: string) => blocksOf(page, "sh").flatMap(commandsOf);
const [, init, serve] = commandsOn("docs/kv/overview.md");
const [checkFiles, checkCluster] = commandsOn("docs/operating/monitoring.md");
const [upload, download] = commandsOn("docs/reference/http-api.md");
const [backup, checkBackup, restore] = commandsOn("docs/operating/backup.md");
// The first two need a cluster with client keys, which packages/kv/test/signed.e2e.test.ts has.
const [, , makeToken, serveWithToken, askStatus] = commandsOn("docs/kv/access-control.md");

let box: Sandbox;
beforeEach(async () => {
  box = await createSandbox();
  mkdirSync(box.path("bin"));
  writeFileSync(box.path("bin/nic-kv"), `#!/bin/sh\nexec "${process.execPath}" "${BIN}" "$@"\n`, { mode: 0o755 });
});
afterEach(() => box.close());

function start(command: string, variables = {}) {
  const local = command
    .replace(/10\.0\.0\.(\d):7500/g, (_, host) => `127.0.0.1:${box.port(7 + Number(host))}`)
    .replace(/(?:10|127)\.0\.0\.1:740(\d)/g, (_, i) => `127.0.0.1:${box.port(Number(i))}`);
  for (const address of local.match(/\d+(\.\d+){3}/g) ?? []) expect(address).toBe("127.0.0.1");
  const PATH = box.path("bin") + delimiter + process.env.PATH;
  // The long timeout rides out a stall of the machine.
  const environment = { PATH, no_proxy: "*", NIC_TIMEOUT: "60", ...variables };
  return box.launch("sh", ["-c", `exec ${local}`], box.directory, environment);
}

async function run(command: string, variables = {}) {
  const { status, stdout, stderr } = await start(command, variables).done;
  expect(status, `${command}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

/** Starts a replica as on host `i`, with data and an HTTP port of its own. */
async function serveOn(i: number, command: string) {
  const replica = start(command.replace("--data data", `--data data${i}`).replace("7400", `740${i}`));
  await until(`replica ${i} is ready`, async () => {
    if (!replica.running()) throw new Error(`Replica ${i} has ended: ${replica.output().stderr}`);
    return (await send(box.port(i), "GET", "/readyz").catch(() => undefined))?.status === 200;
  });
}

test("a cluster is made, checked, used with curl, backed up, and restored into one with a token", async () => {
  await Promise.all([run(init), run(makeToken), run("nic-kv init --dir new --member a=10.0.0.5:7500")]);
  await run(checkFiles);
  await Promise.all([
    ...["a", "b", "c"].map((name, i) => serveOn(i, serve.replace("a.key", `${name}.key`))),
    serveOn(4, serveWithToken.replaceAll("conf/", "new/")),
  ]);
  const doctor = start(checkCluster, { NIC_SECONDS: "1" });

  const photo = Buffer.from([0xff, 0xd8, 0x00, 0x0d, 0x0a]);
  writeFileSync(box.path("photo.jpg"), photo);
  // A stall of the machine can rightly give 503 or 504.
  await until("the photo is stored", async () => (await run(upload)).includes('"revision"'));
  await until("the photo is read", async () => {
    await run(download);
    return readFileSync(box.path("copy.jpg")).equals(photo);
  });

  const saved = await run(backup, { NIC_ENDPOINT: `127.0.0.1:${box.port(0)}` });
  const target = { NIC_ENDPOINT: `127.0.0.1:${box.port(4)}`, NIC_TOKEN_FILE: "token" };
  const loaded = await Promise.all([run(checkBackup, target), run(restore, target)]);
  const { stateHash } = JSON.parse(await run(askStatus.replace("7400", "7404")));
  for (const output of [saved, ...loaded]) expect(output).toContain(stateHash);
  // Member d was never started.
  expect(await doctor.done).toMatchObject({ status: 1, stdout: expect.stringMatching(/problem.*\bd\b/) });
});
